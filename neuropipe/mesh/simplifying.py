"""The verb simplify: collapse short edges, as far as that makes no fault.

Each round takes the shortest edges first, and no two that touch the same face, so that it coarsens evenly.
The merged vertex is placed to keep the volume (Lindstrom and Turk 1998). An edge whose collapse would make
faces intersect, or pass over a small component, is not tried again.
"""

from collections.abc import Sequence
from dataclasses import replace
from functools import partial

import numpy as np

from neuropipe.core.arrays import NOTHING, Bools, Floats, Ints
from neuropipe.core.execution import report_progress
from neuropipe.core.model import Mesh, Model, join_meshes
from neuropipe.geometry.edge_ops import keeps_shape, propose_collapse, volume_keeping_lift
from neuropipe.geometry.edit_guard import apply_if_valid
from neuropipe.geometry.edit_index import Components, EditGuard, build_guarded_mesh, component_boxes
from neuropipe.geometry.halfedge import (
    NEW,
    Edit,
    HalfedgeMesh,
    empty_edit,
    from_vertex,
    interior_vertices,
    is_deleted,
    to_vertex,
)
from neuropipe.geometry.jit import kernel
from neuropipe.geometry.topology import edge_keys, edges_of, find_topology, proper_faces
from neuropipe.geometry.vectors import add, add_scaled, length, load, scale, store, subtract
from neuropipe.geometry.winding import measure_components
from neuropipe.mesh.outcome import Changes, Outcome, change_each, size_warnings, with_objects
from neuropipe.tissue.faces import compacted, remade

_FREE, _ON_BORDER, _FIXED = 0, 1, 2
"""How firmly a vertex is held. On the border of a region, it can only go along that border."""
_LEAST_VOLUME = 1e-9
"""A speck may shrink, but not turn inside out."""
_LABEL = "Simplifying"


def simplify(model: Model, names: Sequence[str], min_edge_length: float) -> Outcome:
    """Topology, boundary loops and the borders of regions are kept, and no two faces come to intersect."""

    if model.independent:
        outcome = change_each(model, names, partial(simplified, min_edge_length=min_edge_length), _LABEL)
    else:
        results, changes = _simplify_together(model.objects, names, min_edge_length, _LABEL)
        outcome = Outcome(with_objects(model, results), changes)
    after = {name: outcome.model.objects[name] for name in names if name in outcome.model.objects}
    return replace(outcome, warnings=size_warnings(model.objects, after, "it has too few faces left"))


def simplified(mesh: Mesh, min_edge_length: float, among: Bools | None = None) -> tuple[Mesh, Changes]:
    """One object on its own. With `among`, a flag for each vertex, only the edges at those are collapsed."""
    results, changes = _simplify_together({"": mesh}, [""], min_edge_length, "", among)
    return results[""], changes


def _simplify_together(
    objects: dict[str, Mesh],
    names: Sequence[str],
    min_edge_length: float,
    label: str,
    among: Bools | None = None,
) -> tuple[dict[str, Mesh], Changes]:
    """The objects that are not named only stand in the way."""
    whole, owner = join_meshes(list(objects.values()))
    chosen = np.isin(list(objects), names)[owner] if among is None else among
    regions = np.concatenate([_region_labels(mesh) for mesh in objects.values()])
    source = np.flatnonzero(proper_faces(whole.faces))
    vertices, faces = whole.vertices, whole.faces[source]
    face_count = len(faces)
    component, least_volumes = _components(vertices, faces)
    first, left, blocked = 0, 0, np.empty(0, np.int64)
    while len(faces):
        boxes = component_boxes(vertices, component)
        mesh, guard, order = build_guarded_mesh(vertices, faces, Components(component, boxes, least_volumes))
        halfedges, held, left = _short_edges(mesh, regions[source[order]], chosen, min_edge_length, blocked)
        first = first or left
        report_progress(label, max(first - left, 0), first)
        edit = empty_edit(2 * np.bincount(faces.ravel()).max())
        touched, refused = np.zeros_like(held), np.full((len(halfedges), 2), NOTHING)
        _collapse_round(mesh, guard, edit, halfedges, held, touched, refused)
        if not touched.any():
            break
        kept = mesh.faces[:, 0] != NOTHING
        vertices, faces, source = mesh.points, mesh.faces[kept], source[order[kept]]
        blocked = np.append(blocked, edge_keys(*refused[refused[:, 0] != NOTHING].T))
    report_progress(label, first, first)

    faces, source = faces[np.argsort(source)], np.sort(source)
    results, start = {}, 0
    for name, old in objects.items():
        if name in names:
            own = slice(*np.searchsorted(source, [start, start + len(old.faces)]))
            results[name] = compacted(remade(old, vertices, faces[own], source[own] - start))
        start += len(old.faces)
    return results, {"edges_collapsed": (face_count - len(faces)) // 2, "short_edges_left": left}


def _region_labels(mesh: Mesh) -> Ints:
    """Equal for faces that are in the same regions."""
    labels = np.zeros(len(mesh.faces), np.int64)
    for faces in mesh.regions.values():
        labels[faces] = labels.max() + 1 + np.unique(labels[faces], return_inverse=True)[1]
    return labels


def _components(vertices: Floats, faces: Ints) -> tuple[Ints, Floats]:
    """That of each vertex, and the least volume of each: NaN if it is not closed."""
    topology, component = find_topology(faces, len(vertices)), np.full(len(vertices), NOTHING, np.int32)
    component[faces] = topology.component[:, None]
    volumes = measure_components(vertices, faces, topology.component).volumes
    volumes[topology.component[topology.irregular_faces()]] = np.nan
    return component, _LEAST_VOLUME * volumes


def _short_edges(
    mesh: HalfedgeMesh, regions: Ints, chosen: Bools, limit: float, blocked: Ints
) -> tuple[Ints, Bools, int]:
    """The half-edges to collapse, in order; which vertices may not move; and how many edges are short."""
    edges = edges_of(mesh.faces)
    lengths, halfedges = edges.lengths(mesh.points), edges.halfedges[edges.start[:-1]]
    opposites = mesh.opposite[halfedges]
    is_border = (opposites != NOTHING) & (regions[halfedges // 3] != regions[opposites // 3])
    borders_at = np.bincount(edges.ends[is_border].ravel(), minlength=len(mesh.points))
    hold = np.where(borders_at, _ON_BORDER, _FREE)
    hold[~interior_vertices(mesh) | (borders_at > 2)] = _FIXED

    short = np.flatnonzero((lengths < limit) & chosen[edges.ends].any(axis=1))
    short = short[np.argsort(lengths[short], kind="stable")]
    low, high = edges.ends[short].T
    removed = np.where(hold[low] < hold[high], low, high)
    allowed = (hold[removed] == _FREE) | ((hold[removed] == _ON_BORDER) & is_border[short])
    allowed &= ~np.isin(edge_keys(low, high), blocked)
    leaving = np.where(mesh.faces.ravel()[halfedges[short]] == removed, halfedges[short], opposites[short])
    return leaving[allowed], hold != _FREE, len(short)


@kernel
def _collapse_round(
    mesh: HalfedgeMesh,
    guard: EditGuard,
    edit: Edit,
    halfedges: Ints,
    held: Bools,
    touched: Bools,
    refused: Ints,
) -> None:
    """Collapse `halfedges` (n,) in turn. Those that the guard refuses get their ends in `refused` (n, 2).

    `touched` (vertices,) marks those around each collapse that came that far. The `held` ones do not move.
    """
    for index in range(len(halfedges)):
        halfedge = halfedges[index] + 0
        removed, kept = from_vertex(mesh, halfedge), to_vertex(mesh, halfedge)
        is_free = not (is_deleted(mesh, halfedge // 3) or touched[removed] or touched[kept])
        if not (is_free and propose_collapse(mesh, edit, halfedge)):
            continue
        start = merged = load(mesh.points, kept)
        if not held[kept]:
            middle = scale(add(start, load(mesh.points, removed)), 0.5)
            normal, lift = volume_keeping_lift(mesh, edit, middle)
            reach = length(subtract(start, middle))
            merged = add_scaled(middle, normal, min(max(lift, -reach), reach))
        if keeps_shape(mesh, edit, merged):
            for row in range(edit.counts[NEW]):
                touched[edit.new[row, 1]] = touched[edit.new[row, 2]] = True
            touched[kept] = touched[removed] = True
            store(mesh.points, kept, merged)
            if not apply_if_valid(mesh, guard, edit):
                store(mesh.points, kept, start)
                refused[index, 0], refused[index, 1] = removed, kept
