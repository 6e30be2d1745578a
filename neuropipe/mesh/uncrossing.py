"""The last part of heal: makes a solid of closed surfaces that cross themselves.

Vertices are moved where that is enough, and the rest is rebuilt from the winding number. A mesh that crosses
itself was simplified with no care for its topology. So where it was pinched to an edge, a point or a flat
strip, that was a thin neck and not a mere touch, and a strut joins the pieces again.
"""

from typing import NamedTuple

import numpy as np
from scipy.sparse import coo_array
from scipy.sparse.csgraph import minimum_spanning_tree
from scipy.spatial import KDTree

from neuropipe.core.arrays import NOTHING, Floats
from neuropipe.core.model import Mesh
from neuropipe.core.text import significant
from neuropipe.geometry.topology import edges_of, find_topology
from neuropipe.geometry.winding import measure_components
from neuropipe.mesh.outcome import Changes
from neuropipe.mesh.simplifying import simplified
from neuropipe.tissue.faces import concatenated, median_edge, own_faults
from neuropipe.tissue.faults import Position
from neuropipe.tissue.offenders import position_of
from neuropipe.tissue.solids import swollen_mesh
from neuropipe.tissue.untangling.rebuilding import rebuilt
from neuropipe.tissue.untangling.self_crossings import eased

_STRUT = 0.2
"""The radius of a strut, as a share of the median edge."""
_SLIVER = 0.05
"""The edges that a cut leaves are collapsed if they are shorter than this share of it."""
_SAME_PLACE = 1e-3
"""Of it too, besides the distance by which a pinched vertex was parted."""


class Uncrossed(NamedTuple):
    mesh: Mesh
    changes: Changes
    rebuilt_at: Position | None = None
    strut_at: Position | None = None
    """These two are the first such places."""


def uncrossed(mesh: Mesh, given: Mesh, tolerance: float) -> Uncrossed:
    """`mesh` is what heal has made of the `given` one so far. It stays as it is if it has other faults."""
    faults = {fault.kind for fault in own_faults(mesh)}
    if "self-intersection" not in faults or faults - {"self-intersection", "degenerate face"}:
        return Uncrossed(mesh, {})
    edge, solid, rebuilt_at = median_edge([mesh]), eased(mesh), None
    moves, changes = np.linalg.norm(solid.vertices - mesh.vertices, axis=1), Changes()
    if moves.any():
        changes |= {"vertices_moved": int((moves > 0).sum()), "largest_move_nm": significant(moves.max(), 3)}
    known = KDTree(solid.vertices)
    if left := own_faults(solid):
        if (fused := rebuilt(solid)) is None:
            return Uncrossed(mesh, {})
        solid, rebuilt_at, changes["objects_rebuilt"] = fused, left[-1].position, 1
    if not len(solid.faces):
        return Uncrossed(solid, changes)
    necks = _necks(given, solid, 2 * tolerance + _SAME_PLACE * edge)
    # Two struts of one size that met would have faces in common.
    radii = _STRUT * edge * np.random.default_rng(0).uniform(0.7, 1.3, len(necks))
    struts = list(map(swollen_mesh, necks, radii))
    if struts and (joined := rebuilt(concatenated([solid, *struts]))):
        solid, changes["struts_added"] = joined, len(struts)
    is_new = known.query(solid.vertices)[0] > 0
    if is_new.any():
        solid, _ = simplified(solid, _SLIVER * edge, is_new)
    return Uncrossed(solid, changes, rebuilt_at, position_of(necks[0]) if "struts_added" in changes else None)


def _necks(given: Mesh, solid: Mesh, reach: float) -> Floats:
    """The fewest edges and points of `given` that join the pieces of `solid` again, shape (n, 2, 3)."""
    topology = find_topology(solid.faces, len(solid.vertices))
    is_piece = measure_components(solid.vertices, solid.faces, topology.component).volumes > 0
    piece = np.full(len(solid.vertices), NOTHING)
    piece[solid.faces] = np.where(is_piece[topology.component], topology.component, NOTHING)[:, None]
    points, place = np.unique(given.vertices, axis=0, return_inverse=True)
    near = KDTree(points).sparse_distance_matrix(KDTree(solid.vertices), reach, output_type="ndarray")
    on = np.unique(np.column_stack([near["i"], piece[near["j"]]]), axis=0)
    on = on[on[:, 1] != NOTHING]

    # The nodes are the points and then the pieces. To go from a point to a piece that it lies on costs least.
    edges = edges_of(place.ravel()[given.faces])
    links = np.concatenate([edges.ends, on + np.array([0, len(points)])])
    costs = np.concatenate([2 + edges.lengths(points), np.ones(len(on))])
    size = len(points) + topology.components
    tree = minimum_spanning_tree(coo_array((costs, tuple(links.T.astype(np.int32))), (size, size))).tocoo()
    links = np.sort(np.column_stack([tree.row, tree.col]), axis=1)
    while True:
        is_twig = np.bincount(links.ravel(), minlength=size) == 1
        is_twig[len(points) :] = False
        if not is_twig.any():
            break
        links = links[~is_twig[links].any(axis=1)]
    along = links[links[:, 1] < len(points)]
    pinches = np.setdiff1d(links[:, 0], along)
    return points[np.concatenate([along, np.column_stack([pinches, pinches])])]
