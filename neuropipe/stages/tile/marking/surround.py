"""The perisynaptic ring: the membrane within some distance of a cleft, along the surface."""

import numpy as np
from scipy.sparse import csr_array
from scipy.sparse.csgraph import dijkstra

from neuropipe.core.arrays import Floats, Ints
from neuropipe.core.model import Mesh


def faces_around(mesh: Mesh, centres: Floats, patch: Ints, width: float) -> Ints:
    """The faces within `width` of a patch, and those of the patch itself. `centres` are those of all faces.

    Paths step between faces that share a vertex. That gives a dozen directions to choose from, so that they
    are hardly longer than the shortest way over the surface.
    """
    outline = mesh.vertices[mesh.faces[patch].ravel()]
    low, high = outline.min(axis=0) - width, outline.max(axis=0) + width
    near = np.flatnonzero((centres[:, 2] >= low[2]) & (centres[:, 2] <= high[2]))
    near = near[((centres[near] >= low) & (centres[near] <= high)).all(axis=1)]
    corners = np.unique(mesh.faces[near].ravel(), return_inverse=True)[1]
    incidence = csr_array((np.ones(len(corners)), corners, np.arange(0, len(corners) + 1, 3)))
    steps = incidence @ incidence.T
    starts, ends = np.repeat(near, np.diff(steps.indptr)), near[steps.indices]
    origins = centres[starts]
    # Distance counts from the middles of the patch's edges, which even out the teeth of its outline.
    leaving = np.flatnonzero((steps.data == 2) & np.isin(starts, patch))
    inner, outer = mesh.faces[starts[leaving]], mesh.faces[ends[leaving]]
    shared = inner[(inner[:, :, None] == outer[:, None, :]).any(axis=2)]
    origins[leaving] = mesh.vertices[shared.reshape(-1, 2)].mean(axis=1)
    steps.data = np.linalg.norm(origins - centres[ends], axis=1)
    distances = dijkstra(steps, indices=np.searchsorted(near, patch), limit=width, min_only=True)
    return near[np.isfinite(distances)]
