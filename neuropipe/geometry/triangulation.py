"""A large constrained Delaunay triangulation that can take more points, and keeps its regions as it does.

Points go in by splitting a triangle and flipping edges (Lawson 1977), and constraints by flipping away the
edges that cross them (Sloan 1993). Which side of an edge a point lies on is decided exactly. No edge is
flipped on account of rounding, so four points that are nearly on a circle keep either diagonal.
`delaunay` serves small outlines, with no kernel to compile.
"""

import math
from typing import NamedTuple

import numpy as np

from neuropipe.core.arrays import NOTHING, Bools, Floats, Ints
from neuropipe.geometry.boxes import bounding_box
from neuropipe.geometry.halfedge import padded
from neuropipe.geometry.jit import helper, inlined, kernel
from neuropipe.geometry.memory import unsigned
from neuropipe.geometry.morton import morton_order
from neuropipe.geometry.predicates import ROUNDING, orient2d
from neuropipe.geometry.topology import next_halfedge, prev_halfedge

FRAME = 3
"""The first points are the corners of a triangle around all the others, anticlockwise."""
_FRAME_CORNERS = np.array([(-math.sqrt(3), -1), (math.sqrt(3), -1), (0, 2)])
_IN_CIRCLE_ERROR = 16 * ROUNDING
_ROUNDS = 8, 64, 512, 4096
"""Every 4096th point goes in first, and so on. In their own order, each would undo the work of the last."""


class CoincidenceError(Exception):
    """Two points coincide, a point lies on a constraint, or two constraints cross."""


class Triangulation(NamedTuple):
    """Half-edge `3 * t + k` leaves corner k of the anticlockwise triangle t."""

    points: Floats
    corners: Ints
    """For each half-edge, as are the next two."""
    opposite: Ints
    """NOTHING on the frame."""
    fixed: Bools
    leaving: Ints
    """A half-edge that leaves each point."""
    source: Ints
    """For each triangle, one of the triangulation before `with_points` that no constraint parts it from."""

    @property
    def triangles(self) -> Ints:
        return self.corners.reshape(-1, 3)


def triangulate(points: Floats, edges: Ints) -> Triangulation:
    """Of one or more `points` (n, 2), which follow the frame's. `edges` (m, 2) count from the frame too."""
    low, high = bounding_box(points)
    frame = (low + high) / 2 + 2 * max(float((high - low).max()), 1.0) * _FRAME_CORNERS
    first, nothing = np.arange(3, dtype=np.int32), np.full(3, NOTHING, np.int32)
    plane = with_points(Triangulation(frame, first, nothing, np.zeros(3, bool), first, first[:1]), points)
    size = len(plane.corners)
    if not _constrain(plane, edges.astype(np.int32), np.empty((size, 2), np.int32), _new_stack(size)):
        raise CoincidenceError("outlines cross, or one passes through a point of another")
    return plane


def with_points(plane: Triangulation, points: Floats) -> Triangulation:
    """A copy with more `points` (n, 2), which lie inside the frame."""
    count, rank = len(points), np.arange(len(points))
    order = morton_order(np.insert(points, 2, 0, axis=1))
    order = order[np.argsort(sum(np.uint8(rank % step > 0) for step in _ROUNDS), kind="stable")]
    grown = Triangulation(
        np.concatenate([plane.points, points]),
        padded(plane.corners, 6 * count),
        padded(plane.opposite, 6 * count),
        np.concatenate([plane.fixed, np.zeros(6 * count, bool)]),
        padded(plane.leaving, count),
        np.arange(len(plane.source) + 2 * count, dtype=np.int32),
    )
    if not _insert(grown, order + np.int32(len(plane.points)), _new_stack(len(grown.corners))):
        raise CoincidenceError("a point lies on another or on an outline, or far outside all")
    return grown


def are_edges(plane: Triangulation, pairs: Ints) -> Bools:
    """For each of the `pairs` (n, 2) of points, none of which is of the frame, whether an edge joins them."""
    found = np.empty(len(pairs), bool)
    _mark_edges(plane, pairs.astype(np.int32), found)
    return found


class _Stack(NamedTuple):
    """The half-edges that wait to be tested, and a flag for each that does."""

    halfedges: Ints
    is_waiting: Bools


def _new_stack(size: int) -> _Stack:
    return _Stack(np.empty(size, np.int32), np.zeros(size, bool))


@inlined
def _push(stack: _Stack, size: int, halfedge: int) -> int:
    if stack.is_waiting[unsigned(halfedge)]:
        return size
    stack.halfedges[unsigned(size)], stack.is_waiting[unsigned(halfedge)] = halfedge, True
    return size + 1


@inlined
def _at(plane: Triangulation, halfedge: int) -> int:
    return plane.corners[unsigned(halfedge)] + 0


@inlined
def _place(plane: Triangulation, point: int) -> tuple[float, float]:
    return plane.points[unsigned(point), 0], plane.points[unsigned(point), 1]


@inlined
def _turn(plane: Triangulation, a: int, b: int, c: int) -> int:
    return orient2d(_place(plane, a), _place(plane, b), _place(plane, c))


@inlined
def _is_in_circle(plane: Triangulation, a: int, b: int, c: int, point: int) -> bool:
    """Whether the point is surely inside the circle through an anticlockwise triangle."""
    (x, y), (ax, ay), (bx, by), (cx, cy) = (
        _place(plane, point),
        _place(plane, a),
        _place(plane, b),
        _place(plane, c),
    )
    ax, ay, bx, by, cx, cy = ax - x, ay - y, bx - x, by - y, cx - x, cy - y
    aa, bb, cc = ax * ax + ay * ay, bx * bx + by * by, cx * cx + cy * cy
    determinant = aa * (bx * cy - by * cx) + bb * (cx * ay - cy * ax) + cc * (ax * by - ay * bx)
    size = aa * (abs(bx * cy) + abs(by * cx)) + bb * (abs(cx * ay) + abs(cy * ax))
    return determinant > _IN_CIRCLE_ERROR * (size + cc * (abs(ax * by) + abs(ay * bx)))


@inlined
def _set(plane: Triangulation, halfedge: int, start: int, other: int, fixed: bool) -> None:
    """Make a half-edge leave `start`, opposite `other`."""
    own = unsigned(halfedge)
    plane.corners[own], plane.opposite[own], plane.fixed[own] = start, other, fixed
    plane.leaving[unsigned(start)] = halfedge
    if other != NOTHING:
        plane.opposite[unsigned(other)] = halfedge


@inlined
def _move(plane: Triangulation, old: int, new: int) -> None:
    _set(plane, new, _at(plane, old), plane.opposite[unsigned(old)], plane.fixed[unsigned(old)])


@inlined
def _flip(plane: Triangulation, halfedge: int) -> None:
    """The half-edges before this one and before its opposite become the new edge. The next ones stay."""
    other = plane.opposite[unsigned(halfedge)] + 0
    before, other_before = prev_halfedge(halfedge), prev_halfedge(other)
    apex, other_apex = _at(plane, before), _at(plane, other_before)
    plane.leaving[unsigned(_at(plane, halfedge))] = next_halfedge(other)
    plane.leaving[unsigned(_at(plane, other))] = next_halfedge(halfedge)
    _move(plane, other_before, halfedge)
    _move(plane, before, other)
    _set(plane, before, apex, other_before, False)
    _set(plane, other_before, other_apex, before, False)


@helper
def _make_delaunay(plane: Triangulation, stack: _Stack, size: int, all_round: bool) -> None:
    """Flip edges until none is left to. Unless `all_round`, those that wait must all face one new point."""
    while size:
        size -= 1
        halfedge = stack.halfedges[unsigned(size)] + 0
        stack.is_waiting[unsigned(halfedge)], other = False, plane.opposite[unsigned(halfedge)] + 0
        if other == NOTHING or plane.fixed[unsigned(halfedge)]:
            continue
        apex, beyond = _at(plane, prev_halfedge(halfedge)), _at(plane, prev_halfedge(other))
        a, b = _at(plane, halfedge), _at(plane, other)
        # A new point that lies just on an edge has made a triangle without area.
        if _is_in_circle(plane, a, b, apex, beyond) or _turn(plane, a, b, apex) == 0:
            _flip(plane, halfedge)
            size = _push(stack, _push(stack, size, halfedge), next_halfedge(other))
            if all_round:
                size = _push(stack, _push(stack, size, other), next_halfedge(halfedge))


@inlined
def _locate(plane: Triangulation, point: int, triangle: int) -> int:
    """The triangle that holds a point, by a walk from another. NOTHING if the point cannot be put there."""
    chance = point
    while triangle != NOTHING:
        # Among constraints, a walk that tried the edges in a fixed order could go round in a circle.
        chance = (chance * 1103515245 + 12345) & 0x7FFFFFFF
        halfedge, touched = 3 * triangle + (3 * chance >> 31), 0
        for _ in range(3):
            turn = _turn(plane, _at(plane, halfedge), _at(plane, next_halfedge(halfedge)), point)
            if turn < 0:
                triangle = plane.opposite[unsigned(halfedge)] // 3
                break
            if turn == 0:
                touched += 2 if plane.fixed[halfedge] or plane.opposite[halfedge] == NOTHING else 1
            halfedge = next_halfedge(halfedge)
        else:
            return triangle if touched < 2 else NOTHING
    return NOTHING


@kernel
def _insert(plane: Triangulation, order: Ints, stack: _Stack) -> bool:
    """Insert the points in `order`, for which the last triangles are spare. False if one is refused."""
    spare, triangle = len(plane.source) - 2 * len(order), 0
    for point in order:
        triangle = _locate(plane, point, triangle)
        if triangle == NOTHING:
            return False
        first, second, third = 3 * triangle, 3 * spare, 3 * spare + 3
        plane.source[spare] = plane.source[spare + 1] = plane.source[triangle]
        _move(plane, first + 1, second)
        _move(plane, first + 2, third)
        size, spare = 0, spare + 2
        for own, after in (first, second), (second, third), (third, first):
            _set(plane, own + 1, _at(plane, after), after + 2, False)
            _set(plane, after + 2, point, own + 1, False)
            size = _push(stack, size, own)
        _make_delaunay(plane, stack, size, False)
    return True


@inlined
def _next_around(plane: Triangulation, halfedge: int) -> int:
    return plane.opposite[unsigned(prev_halfedge(halfedge))] + 0


@helper
def _find_edge(plane: Triangulation, a: int, b: int) -> int:
    """A half-edge between two points, of which at most one is of the frame, or NOTHING."""
    start, end = max(a, b), min(a, b)
    halfedge = plane.leaving[start] + 0
    while _at(plane, next_halfedge(halfedge)) != end:
        halfedge = _next_around(plane, halfedge)
        if halfedge == plane.leaving[start]:
            return NOTHING
    return halfedge


@kernel
def _mark_edges(plane: Triangulation, pairs: Ints, found: Bools) -> None:
    for row in range(len(pairs)):
        found[row] = _find_edge(plane, pairs[row, 0], pairs[row, 1]) != NOTHING


@helper
def _side(plane: Triangulation, a: int, b: int, c: int) -> int:
    """`_turn`, where speed matters less than the time to compile."""
    return _turn(plane, a, b, c)


@inlined
def _list_crossed(plane: Triangulation, a: int, b: int, crossed: Ints) -> int:
    """Count the edges that cross the way from a to b. It is 0 if a point or a constraint is in the way."""
    halfedge, count = plane.leaving[a] + 0, 0
    while (
        _side(plane, a, b, _at(plane, next_halfedge(halfedge))) > 0
        or _side(plane, a, b, _at(plane, prev_halfedge(halfedge))) <= 0
    ):
        halfedge = _next_around(plane, halfedge)
    halfedge, side = next_halfedge(halfedge), _side(plane, a, b, _at(plane, next_halfedge(halfedge)))
    while side != 0 and not plane.fixed[halfedge]:
        other = plane.opposite[halfedge] + 0
        crossed[count, 0], crossed[count, 1], count = _at(plane, halfedge), _at(plane, other), count + 1
        if _at(plane, prev_halfedge(other)) == b:
            return count
        side = _side(plane, a, b, _at(plane, prev_halfedge(other)))
        halfedge = next_halfedge(other) if side > 0 else prev_halfedge(other)
    return 0


@kernel
def _constrain(plane: Triangulation, edges: Ints, crossed: Ints, stack: _Stack) -> bool:
    """Make and fix all the `edges`, unless one is blocked. `crossed` is a ring of those still to flip."""
    size = 0
    for row in range(len(edges)):
        a, b = edges[row, 0] + 0, edges[row, 1] + 0
        halfedge = _find_edge(plane, a, b)
        if halfedge == NOTHING:
            head, tail = 0, _list_crossed(plane, a, b, crossed) if a != b else 0
            if tail == 0:
                return False
            while head != tail:
                c, d, head = crossed[head, 0] + 0, crossed[head, 1] + 0, (head + 1) % len(crossed)
                halfedge = _find_edge(plane, c, d)
                other = plane.opposite[halfedge] + 0
                p, q = _at(plane, prev_halfedge(halfedge)), _at(plane, prev_halfedge(other))
                if _side(plane, p, q, c) * _side(plane, p, q, d) < 0:
                    _flip(plane, halfedge)
                    for k in range(6):
                        size = _push(stack, size, (halfedge if k < 3 else other) // 3 * 3 + k % 3)
                    c, d = p, q
                if _side(plane, a, b, c) * _side(plane, a, b, d) < 0:
                    crossed[tail, 0], crossed[tail, 1], tail = c, d, (tail + 1) % len(crossed)
            halfedge = _find_edge(plane, a, b)
        plane.fixed[halfedge] = plane.fixed[plane.opposite[halfedge]] = True
    _make_delaunay(plane, stack, size, True)
    return True
