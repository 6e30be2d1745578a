"""Choosing edges to collapse, such that no two collapses touch the same face."""

from typing import NamedTuple

import numpy as np

from neuropipe.core.arrays import Bools, Floats, Ints
from neuropipe.geometry.jit import helper, kernel
from neuropipe.geometry.one_ring import OneRings, build_one_rings, spokes, true_quality
from neuropipe.geometry.vectors import (
    Vector,
    add,
    add_scaled,
    cross,
    dot,
    length,
    load,
    scale,
    store,
    subtract,
    unit,
)

_POOR_QUALITY = 0.1
"""A collapse makes no face worse than this, unless it replaces one that is worse still."""
_LEAST_COSINE = 0.3
"""Of the angle through which a face may turn."""


class Collapses(NamedTuple):
    ends: Ints
    """Shape (n, 2). The second vertex goes into the first."""
    places: Floats
    """Where the first then lies."""


def choose_collapses(vertices: Floats, faces: Ints, ends: Ints, anchored: Bools) -> Collapses:
    """Take edges in order, where they keep the topology and fold nothing.

    The second end of each must have one closed fan of faces. An `anchored` first end stays where it is; any
    other moves to where the enclosed volume is unchanged.
    """
    places, taken = np.empty((len(ends), 3)), np.zeros(len(ends), bool)
    busy, marks = np.zeros(len(vertices), bool), np.full(len(vertices), -1, np.int32)
    one_rings = build_one_rings(faces, len(vertices))
    _choose(vertices, one_rings, np.ascontiguousarray(ends, np.int32), anchored, busy, marks, places, taken)
    return Collapses(ends[taken], places[taken])


@kernel
def _choose(
    vertices: Floats,
    one_rings: OneRings,
    ends: Ints,
    anchored: Bools,
    busy: Bools,
    marks: Ints,
    places: Floats,
    taken: Bools,
) -> None:
    for edge in range(len(ends)):
        a, b = ends[edge, 0], ends[edge, 1]
        if busy[a] or busy[b] or not _keeps_topology(one_rings, a, b, marks, edge):
            continue
        place = load(vertices, a) if anchored[a] else _balanced_place(vertices, one_rings, a, b)
        if _keeps_shape(vertices, one_rings, a, b, place):
            taken[edge] = True
            store(places, edge, place)
            for vertex in (a, b):
                for slot in range(one_rings.start[vertex], one_rings.start[vertex + 1]):
                    busy[one_rings.link[slot, 0]] = busy[one_rings.link[slot, 1]] = True


@helper
def _keeps_topology(one_rings: OneRings, a: int, b: int, marks: Ints, mark: int) -> bool:
    """The two ends share only the far corners of the edge's faces, and are not half of a tetrahedron."""
    for slot in range(one_rings.start[a], one_rings.start[a + 1]):
        marks[one_rings.link[slot, 0]] = marks[one_rings.link[slot, 1]] = mark
    shared = 0
    for slot in range(one_rings.start[b], one_rings.start[b + 1]):
        shared += marks[one_rings.link[slot, 0]] == mark
    return (
        shared == 2
        and one_rings.start[a + 1] - one_rings.start[a] + one_rings.start[b + 1] - one_rings.start[b] > 6
    )


@helper
def _balanced_place(vertices: Floats, one_rings: OneRings, a: int, b: int) -> Vector:
    """Above the middle of the edge, as high as keeps the volume (Lindstrom and Turk 1998)."""
    middle = scale(add(load(vertices, a), load(vertices, b)), 0.5)
    total, lost = (0.0, 0.0, 0.0), 0.0
    for vertex, other in ((a, b), (b, a)):
        centre = load(vertices, vertex)
        for slot in range(one_rings.start[vertex], one_rings.start[vertex + 1]):
            left, right = spokes(vertices, one_rings, centre, slot)
            normal = scale(cross(left, right), 0.5 if _has_corner(one_rings, slot, other) else 1.0)
            total = add(total, normal)
            lost += dot(normal, subtract(centre, middle))
    limit = length(subtract(load(vertices, a), middle))
    return add_scaled(middle, unit(total), min(max(lost / max(length(total), 1e-300), -limit), limit))


@helper
def _keeps_shape(vertices: Floats, one_rings: OneRings, a: int, b: int, place: Vector) -> bool:
    worst_before, worst_after = 1.0, 1.0
    for vertex, other in ((a, b), (b, a)):
        for slot in range(one_rings.start[vertex], one_rings.start[vertex + 1]):
            left, right = spokes(vertices, one_rings, load(vertices, vertex), slot)
            worst_before = min(worst_before, true_quality(left, right))
            if _has_corner(one_rings, slot, other):
                continue
            new_left, new_right = spokes(vertices, one_rings, place, slot)
            if not dot(unit(cross(left, right)), unit(cross(new_left, new_right))) > _LEAST_COSINE:
                return False
            worst_after = min(worst_after, true_quality(new_left, new_right))
    return worst_after >= min(worst_before, _POOR_QUALITY)


@helper
def _has_corner(one_rings: OneRings, slot: int, vertex: int) -> bool:
    return one_rings.link[slot, 0] == vertex or one_rings.link[slot, 1] == vertex
