"""Carries named regions over from one triangulation of a surface to another."""

import numpy as np
from scipy.spatial import KDTree

from neuropipe.arrays import Floats, Ints
from neuropipe.model import Mesh

_SIDES_APART = 10.0
"""Nanometres. Normals scaled to this length tell the two sides of a thin sheet apart."""


def carry_regions(old: Mesh, new: Mesh) -> Mesh:
    """A new face is in the regions of the old face most like it. No region is left without a face."""
    if not old.regions:
        return new
    before, after = _signatures(old), _signatures(new)
    source = KDTree(before).query(after)[1]
    regions: dict[str, Ints] = {}
    for name, faces in old.regions.items():
        carried = np.flatnonzero(np.isin(source, faces))
        if len(faces) and not len(carried):
            carried = np.unique(KDTree(after).query(before[faces])[1])
        regions[name] = carried.astype(np.int32)
    return Mesh(new.vertices, new.faces, regions)


def _signatures(mesh: Mesh) -> Floats:
    corners = mesh.vertices[mesh.faces]
    normals = np.cross(corners[:, 1] - corners[:, 0], corners[:, 2] - corners[:, 0])
    sizes = np.maximum(np.linalg.norm(normals, axis=1, keepdims=True), 1e-300)
    return np.hstack([corners.mean(axis=1), _SIDES_APART * (normals / sizes)])
