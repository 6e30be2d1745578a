"""Rebuilds a surface that crosses itself, as the boundary of the space where its winding number is positive.

The faces that cross are cut along the curves where they meet, and the patches between those curves are kept
if they have the outside before them. Parts that overlap are thus fused, and what was inside out goes. Every
other face stays as it was.
"""

import numpy as np

from neuropipe.core.arrays import Bools, Ints
from neuropipe.core.model import Mesh
from neuropipe.geometry.arrangement import Arrangement, DegenerateError, arrange
from neuropipe.geometry.bvh import index_surface
from neuropipe.geometry.groups import connected_components
from neuropipe.geometry.topology import edges_of, face_components, find_topology
from neuropipe.geometry.triangles import angle_weighted_normals, area_normals, measure_faces, unit_rows
from neuropipe.geometry.winding import measure_components, winding_numbers
from neuropipe.tissue.faces import (
    compacted,
    concatenated,
    median_edge,
    own_crossings,
    own_faults,
    remade,
    take_faces,
)
from neuropipe.tissue.faults import Position, placed
from neuropipe.tissue.pinches import unpinched
from neuropipe.tissue.solids import swollen_mesh

_SHAKES = 1e-4, 1e-3, 3e-4, 3e-3, 1e-3, 1e-2
"""For each attempt, how far the faces that cross are shaken, as a share of the median edge."""
_JUST_BEFORE = 1e-5
"""Of a shake."""
_PLUG = 0.05
"""The radius of a plug, as a share of the median edge."""
_CRUMB = 0.01
"""A piece that a cut leaves is dropped if it is thinner than this share of the median edge."""


def rebuilt(mesh: Mesh) -> Mesh | None:
    """A valid solid from closed surfaces, or None. It has no faces if they enclose nothing."""
    edge = median_edge([mesh])
    for attempt, share in enumerate(_SHAKES):
        shaken = _shaken(mesh, share * edge, np.random.default_rng(attempt))
        try:
            cut = arrange(shaken.vertices, shaken.faces, own_crossings(shaken))
        except DegenerateError:
            continue
        kept = np.flatnonzero(_on_outside(shaken, cut, _JUST_BEFORE * share * edge))
        result = remade(mesh, cut.vertices, cut.faces[kept], cut.source[kept])
        if not len(kept):
            return compacted(result)
        pinches = cut.vertices[find_topology(result.faces, len(cut.vertices)).fans > 1]
        result = without_crumbs(unpinched(result, share * edge)[0], len(mesh.vertices), edge)
        faults = {fault.kind for fault in own_faults(result)}
        if not faults:
            return result
        if faults <= {"self-intersection", "degenerate face"}:
            # The fans at a pinch can be so wound that no move parts them. A plug around it always mends it.
            crossing = result.vertices[result.faces[own_crossings(result)]].reshape(-1, 3)
            stuck = [at for at in pinches if (np.abs(crossing - at).max(axis=1) < 2 * share * edge).any()]
            mesh = concatenated([result, *(swollen_mesh(at[None], _PLUG * edge) for at in stuck)])
    return None


def rebuilt_warning(name: str, position: Position) -> str:
    return (
        f"{name} crosses itself too far to be moved back, first near {placed(position, None)}, "
        "and is rebuilt there from its winding number"
    )


def _shaken(mesh: Mesh, distance: float, random: np.random.Generator) -> Mesh:
    """The shake is more outward than not, so that parts that only touch are fused."""
    lengths, areas = measure_faces(mesh.vertices, mesh.faces)
    thin = np.flatnonzero(areas < _JUST_BEFORE * distance * lengths.max(axis=1))
    chosen = np.unique(mesh.faces[np.union1d(own_crossings(mesh), thin)])
    normals, vertices = angle_weighted_normals(mesh.vertices, mesh.faces), mesh.vertices.copy()
    vertices[chosen] += distance * (normals[chosen] + random.uniform(-0.3, 0.3, (len(chosen), 3)))
    return Mesh(vertices, mesh.faces)


def _on_outside(mesh: Mesh, cut: Arrangement, lift: float) -> Bools:
    """Each patch is judged at its stoutest face."""
    first, second = edges_of(cut.faces).halfedge_pairs()
    patch = connected_components(len(cut.faces), first // 3, second // 3)
    lengths, areas = measure_faces(cut.vertices, cut.faces)
    by_height = np.argsort(-areas / np.maximum(lengths.max(axis=1), 1e-300), kind="stable")
    judged = by_height[np.unique(patch[by_height], return_index=True)[1]]
    normals = unit_rows(area_normals(mesh.vertices[mesh.faces[cut.source[judged]]]))
    points = cut.vertices[cut.faces[judged]].mean(axis=1) + lift * normals
    surface = index_surface(mesh.vertices, mesh.faces, np.zeros(len(mesh.faces), np.int32))
    return (winding_numbers(surface, points) == 0)[patch]


def without_crumbs(mesh: Mesh, first_new: int, edge: float) -> Mesh:
    """Drop the thinnest pieces and voids that have a vertex from `first_new` on, unless that is all."""
    component = face_components(mesh.faces, len(mesh.vertices))[0]
    is_thin = measure_components(mesh.vertices, mesh.faces, component).thinner_than(_CRUMB * edge)
    was_cut: Ints = np.bincount(component, (mesh.faces >= first_new).any(axis=1))
    is_crumb = (was_cut > 0) & is_thin
    if is_crumb.all():
        return compacted(mesh)
    return take_faces(mesh, np.flatnonzero(~is_crumb[component]))
