"""The guard on a single edit: its new faces must meet nothing."""

from neuropipe.core.arrays import Ints
from neuropipe.geometry.boxes import Box, box_of, box_union, boxes_overlap, load_box, store_box
from neuropipe.geometry.intersections import faces_collide, ids_of, is_degenerate
from neuropipe.geometry.jit import helper, inlined
from neuropipe.geometry.vectors import Vector, area_normal, corners_of, dot, load, subtract
from neuropipe.stages.remesh.halfedge import NONE, Edit, HalfedgeMesh, Index, apply_edit, is_replaced

_LEAST_VOLUME = 0.5
"""The share of its volume that a speck keeps."""


@inlined
def apply_if_clear(patch: HalfedgeMesh, index: Index, edit: Edit, old_count: int, new_count: int) -> bool:
    """Make an edit unless it would cause an intersection, sweep over a small surface, or crush one."""
    # Without the sums, numba would compile the whole guard again for each pair of constants.
    return _apply_if_clear(patch, index, edit, old_count + 0, new_count + 0)


@helper
def _apply_if_clear(patch: HalfedgeMesh, index: Index, edit: Edit, old_count: int, new_count: int) -> bool:
    swept = load_box(index.face_boxes, edit.old[0])
    for i in range(1, old_count):
        swept = box_union(swept, load_box(index.face_boxes, edit.old[i]))
    for i in range(new_count):
        corners = corners_of(patch.points, edit.new, i)
        if is_degenerate(corners):
            return False
        store_box(edit.new_boxes, i, box_of(corners))
        swept = box_union(swept, load_box(edit.new_boxes, i))
        for j in range(i):
            if faces_collide(
                corners, ids_of(edit.new, i), corners_of(patch.points, edit.new, j), ids_of(edit.new, j)
            ):
                return False

    own, origin = patch.component[edit.new[0, 0]], load(patch.points, edit.new[0, 0])
    is_speck, kept_volume, node = True, 0.0, 0
    while node < len(index.skip):
        if not boxes_overlap(swept, load_box(index.boxes, node)):
            node = index.skip[node]
            continue
        face = index.head[node]
        while face != NONE:
            box = load_box(index.face_boxes, face)
            if (
                boxes_overlap(swept, box)
                and patch.faces[face, 0] != NONE
                and not is_replaced(edit, old_count, face)
            ):
                if _obstructs(patch, index, edit, new_count, face, swept):
                    return False
                if is_speck and patch.component[patch.faces[face, 0]] == own:
                    is_speck = box_union(swept, box) == swept
                    kept_volume += _cone_volume(patch, patch.faces, face, origin)
            face = index.next_face[face]
        node += 1
    # Only a surface that lies wholly within the edit can be turned inside out by it without a collision.
    if is_speck:
        volume = kept_volume
        for i in range(new_count):
            volume += _cone_volume(patch, edit.new, i, origin)
        if not volume / patch.volumes[own] > _LEAST_VOLUME:
            return False
    apply_edit(patch, index, edit, old_count, new_count)
    return True


@inlined
def _cone_volume(patch: HalfedgeMesh, faces: Ints, face: int, tip: Vector) -> float:
    a, b, c = corners_of(patch.points, faces, face)
    return dot(subtract(a, tip), area_normal(a, b, c)) / 6


@inlined
def _obstructs(patch: HalfedgeMesh, index: Index, edit: Edit, new_count: int, face: int, swept: Box) -> bool:
    component = patch.component[patch.faces[face, 0]]
    stranger = component != patch.component[edit.new[0, 0]]
    if stranger and box_union(swept, load_box(patch.component_boxes, component)) == swept:
        return True
    box, corners, ids = (
        load_box(index.face_boxes, face),
        corners_of(patch.points, patch.faces, face),
        ids_of(patch.faces, face),
    )
    for i in range(new_count):
        if boxes_overlap(box, load_box(edit.new_boxes, i)) and faces_collide(
            corners_of(patch.points, edit.new, i), ids_of(edit.new, i), corners, ids
        ):
            return True
    return False
