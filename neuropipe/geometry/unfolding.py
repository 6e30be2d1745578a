"""Undoes folds and small self-intersections, by trying short moves of one vertex at a time.

A fold has no inside or outside to go by. So each vertex of a face that crosses its own surface tries ever
longer moves, toward its neighbours and all around, and takes the shortest that leaves fewer crossings.
"""

import itertools

import numpy as np

from neuropipe.core.arrays import NOTHING, Floats, Ints
from neuropipe.geometry.boxes import box_between, box_of, box_union, boxes_overlap
from neuropipe.geometry.bvh import SEARCH_ROOM, IndexedSurface, begin, next_in_box
from neuropipe.geometry.intersections import faces_collide, ids_of
from neuropipe.geometry.jit import helper, kernel
from neuropipe.geometry.memory import scratch
from neuropipe.geometry.one_ring import OneRings, one_ring_sums, spokes, valence
from neuropipe.geometry.triangles import true_quality, unit_rows
from neuropipe.geometry.vectors import (
    Vector,
    add_scaled,
    corners_of,
    dot,
    length,
    load,
    scale,
    store,
    subtract,
    unit,
)

_SHARES = 0.01, 0.04, 0.12, 0.25, 0.5
"""The lengths of the moves, as shares of a vertex's edges."""
_DIRECTIONS = unit_rows(np.array([way for way in itertools.product((-1.0, 0.0, 1.0), repeat=3) if any(way)]))
_SLIVER = 0.05
"""No move makes a face of lower `true_quality` than this, unless the vertex had one."""
_MOST_NEAR = 4096


def unfold(surface: IndexedSurface, one_rings: OneRings, suspects: Ints, spare: Floats) -> int:
    """Move some of the `suspects` in place, and count them. Faces meet only those with their own label.

    `spare` has the volume that each label may still lose, and is kept up to date. The BVH is left stale.
    """
    suspects, near = suspects.astype(np.int32), np.empty(_MOST_NEAR, np.int32)
    label_of = np.zeros(len(surface.vertices), np.int32)
    label_of[surface.faces] = surface.labels[:, None]
    return _unfold(surface, one_rings, suspects, label_of, spare, _DIRECTIONS, near)


@kernel
def _unfold(
    surface: IndexedSurface,
    one_rings: OneRings,
    suspects: Ints,
    label_of: Ints,
    spare: Floats,
    directions: Floats,
    near: Ints,
) -> int:
    """See `unfold`. `label_of` is for each vertex, and `near` is scratch."""
    points, moved = surface.vertices, 0
    for vertex in suspects:
        start, label = load(points, vertex), label_of[vertex]
        area_vector, pull, squares = one_ring_sums(points, one_rings, vertex)
        edge = (squares / valence(one_rings, vertex)) ** 0.5
        count = _gather(surface, one_rings, vertex, label, _SHARES[-1] * edge, near)
        first, quality = _crossings(surface, one_rings, vertex, near, count, len(near) ** 2)
        fewest, best, least_quality = first, start, min(quality, _SLIVER)
        for share in _SHARES:
            for turn in range(3 + len(directions) if fewest else 0):
                way = _way(turn, pull, area_vector, directions)
                if share * edge * dot(way, area_vector) / 6 < -spare[label]:
                    continue
                store(points, vertex, add_scaled(start, way, share * edge))
                found, quality = _crossings(surface, one_rings, vertex, near, count, fewest)
                if found < fewest and quality >= least_quality and quality > 0:
                    fewest, best = found, load(points, vertex)
            if 2 * fewest <= first:
                break
        store(points, vertex, best)
        spare[label] += dot(subtract(best, start), area_vector) / 6
        moved += length(subtract(best, start)) > 0
    return moved


@helper
def _way(turn: int, pull: Vector, area_vector: Vector, directions: Floats) -> Vector:
    """The likeliest come first: toward the neighbours, outward and inward."""
    if turn >= 3:
        return load(directions, turn - 3)
    return unit(pull) if turn == 0 else scale(unit(area_vector), 1.0 if turn == 1 else -1.0)


@helper
def _gather(
    surface: IndexedSurface, one_rings: OneRings, vertex: int, label: int, reach: float, near: Ints
) -> int:
    """List in `near` the faces that a one-ring can meet, with its centre moved by `reach`, and count them."""
    centre, ones = load(surface.vertices, vertex), (1.0, 1.0, 1.0)
    box = box_between(add_scaled(centre, ones, -reach), add_scaled(centre, ones, reach))
    for slot in range(one_rings.start[vertex], one_rings.start[vertex + 1]):
        neighbour = load(surface.vertices, one_rings.link[slot, 0])
        box = box_union(box, box_between(neighbour, neighbour))
    count, cursor = 0, begin(scratch(SEARCH_ROOM))
    while True:
        cursor = next_in_box(surface.bvh, box, cursor)
        if cursor.face == NOTHING or count == len(near):
            return count
        near[count] = cursor.face
        count += surface.labels[cursor.face] == label


@helper
def _crossings(
    surface: IndexedSurface, one_rings: OneRings, vertex: int, near: Ints, count: int, enough: int
) -> tuple[int, float]:
    """How often a one-ring meets the first `count` faces in `near`, up to `enough`, and its worst quality."""
    points, centre, found, worst = surface.vertices, load(surface.vertices, vertex), 0, 1.0
    for slot in range(one_rings.start[vertex], one_rings.start[vertex + 1]):
        ids = vertex + 0, one_rings.link[slot, 0] + 0, one_rings.link[slot, 1] + 0
        corners = centre, load(points, ids[1]), load(points, ids[2])
        left, right = spokes(points, one_rings, centre, slot)
        box, worst = box_of(corners), min(worst, true_quality(left, right))
        for index in range(count):
            other, other_ids = (
                corners_of(points, surface.faces, near[index]),
                ids_of(surface.faces, near[index]),
            )
            is_itself = ids[0] in other_ids and ids[1] in other_ids and ids[2] in other_ids
            if boxes_overlap(box, box_of(other)) and not is_itself:
                found += faces_collide(corners, ids, other, other_ids)
        if found >= enough:
            break
    return found, worst
