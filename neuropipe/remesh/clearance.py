"""The guard on a single edit: its new faces must meet nothing."""

from neuropipe.geometry.boxes import Box, box_of, box_union, boxes_overlap, load_box, store_box
from neuropipe.geometry.intersections import faces_collide, ids_of, is_degenerate
from neuropipe.geometry.jit import helper, inlined
from neuropipe.geometry.vectors import corners_of
from neuropipe.remesh.patch import NONE, Edit, Index, Patch, apply_edit, is_replaced


@inlined
def apply_if_clear(patch: Patch, index: Index, edit: Edit, old_count: int, new_count: int) -> bool:
    """Make an edit unless it would cause an intersection, or could sweep over a whole small surface."""
    # Without the sums, numba would compile the whole guard again for each pair of constants.
    return _apply_if_clear(patch, index, edit, old_count + 0, new_count + 0)


@helper
def _apply_if_clear(patch: Patch, index: Index, edit: Edit, old_count: int, new_count: int) -> bool:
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

    node = 0
    while node < len(index.skip):
        if not boxes_overlap(swept, load_box(index.boxes, node)):
            node = index.skip[node]
            continue
        face = index.head[node]
        while face != NONE:
            near = boxes_overlap(swept, load_box(index.face_boxes, face)) and patch.faces[face, 0] != NONE
            if (
                near
                and not is_replaced(edit, old_count, face)
                and _obstructs(patch, index, edit, new_count, face, swept)
            ):
                return False
            face = index.next_face[face]
        node += 1
    apply_edit(patch, index, edit, old_count, new_count)
    return True


@inlined
def _obstructs(patch: Patch, index: Index, edit: Edit, new_count: int, face: int, swept: Box) -> bool:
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
