"""Finding the corners that a tracing window or a crop box cut into an outline.

A membrane bends and pixel noise zigzags, but neither turns sharply at the end of a long straight line.
Corners stay where they are, so that a straight cut stays straight. The lengths here suit the usual
tracing error, and outlines are scaled to it.
"""

import math
from itertools import pairwise

import numpy as np
import shapely

from neuropipe.core.arrays import Bools, Floats, Ints
from neuropipe.geometry.jit import helper, kernel
from neuropipe.geometry.plane import Points, cross, distance_to_segment, dot, norm, to_pairs, to_points
from neuropipe.geometry.rings import Rings
from neuropipe.tissue.constants import Precision

Rectangle = tuple[float, float, float, float]
"""Low x and y, then high."""

_STRAIGHT = 2.5
"""Nanometres that a straight line may waver by: about a pixel."""
_ARM = 18.0
"""Nanometres on each side of a point over which its turn is measured."""
_SHORT_CUT, _CUT, _LONG_CUT = 40.0, 120.0, 300.0
_SHARP_TURN, _TURN, _SLIGHT_TURN = math.radians(70), math.radians(55), math.radians(30)
"""The longer a straight line, the slighter the turn that is enough to make its end a corner."""
_WINDOW_MARGIN = 25.0
"""Nanometres by which a cut may lie inside the outermost one, when both follow the window by eye."""
_FEWEST_CUTS = 3


def find_window(outlines: list[Floats], precision: Precision) -> Points:
    """The sides of a section's bounding rectangle that several outlines reach, as pairs of ends."""
    sides = []
    if len(outlines) >= _FEWEST_CUTS:
        points = to_points(np.concatenate(outlines))
        starts = np.cumsum([0, *map(len, outlines[:-1])])
        hull = shapely.convex_hull(shapely.linestrings(to_pairs(points)))
        for start, end in pairwise(to_points(shapely.get_coordinates(shapely.oriented_envelope(hull)))):
            areas = ((points - start) * (end - start).conjugate()).imag
            is_near = np.abs(areas) < precision.scaled(_WINDOW_MARGIN) * abs(end - start)
            if np.logical_or.reduceat(is_near, starts).sum() >= _FEWEST_CUTS:
                sides.append((start, end))
    return np.array(sides, np.complex128).reshape(-1, 2)


def find_corners(rings: Rings, window: Points, crop: Rectangle | None, precision: Precision) -> Bools:
    """For each point of the rings, whether it is one."""
    is_corner, scale = np.zeros(len(rings.points), np.bool_), precision.scaled(1.0)
    _mark_all(
        to_points(rings.points / scale), rings.starts, window / scale, np.empty(len(is_corner)), is_corner
    )
    if crop:
        following, preceding = rings.next_points(), np.empty(len(is_corner), np.int64)
        preceding[following] = np.arange(len(following))
        for coordinate, side in zip([*rings.points.T] * 2, crop, strict=True):
            on_side = coordinate == side
            is_corner |= on_side & (on_side[following] != on_side[preceding])
    return is_corner


@kernel
def _mark_all(points: Points, starts: Ints, window: Points, turns: Floats, is_corner: Bools) -> None:
    for index in range(len(starts) - 1):
        low, high = starts[index], starts[index + 1]
        _mark_corners(points[low:high], window, turns[low:high], is_corner[low:high])


@helper
def _mark_corners(ring: Points, window: Points, turns: Floats, is_corner: Bools) -> None:
    """Fill in the angle and the verdict at each point of `ring` (n,). `window` has shape (sides, 2)."""
    count = len(ring)
    forwards, backwards = 1, count - 1
    for i in range(count):
        before, after = _arm(ring, i, backwards), _arm(ring, i, forwards)
        turns[i] = abs(math.atan2(cross(before, after), -dot(before, after)))
    for i in range(count):
        if turns[i] >= _SLIGHT_TURN:
            before, after = _end_of_line(ring, i, backwards), _end_of_line(ring, i, forwards)
            for far, other in (before, after), (after, before):
                is_corner[i] |= _ends_cut(ring, window, turns, i, far, other)
    for i in range(count):
        for step in forwards, backwards:
            is_corner[i] = is_corner[i] and _is_sharpest(ring, turns, is_corner, i, step)


@helper
def _ends_cut(ring: Points, window: Points, turns: Floats, index: int, far: int, other: int) -> bool:
    """Whether a point ends a cut that comes from `far`. Past it, the ring runs straight up to `other`."""
    length, turn = norm(ring[far] - ring[index]), turns[index]
    if length >= _SHORT_CUT and turn >= _TURN:
        for side in range(len(window)):
            start, end = window[side, 0], window[side, 1]
            inset = max(
                distance_to_segment(ring[index], start, end), distance_to_segment(ring[far], start, end)
            )
            if inset < _WINDOW_MARGIN:
                return True
    # Away from a known window, the round tip of a thin process must not pass for a corner.
    return norm(ring[other] - ring[index]) >= _ARM and (
        length >= _LONG_CUT
        or (length >= _CUT and turn >= _TURN)
        or (length >= _SHORT_CUT and min(turn, _turn_near(ring, turns, far)) >= _SHARP_TURN)
    )


@helper
def _arm(ring: Points, start: int, step: int) -> complex:
    """The way from `start` to where the ring first gets an arm's length from it."""
    i, previous = start, 0j
    for _ in range(len(ring) - 1):
        i = (i + step) % len(ring)
        offset = ring[i] - ring[start]
        if norm(offset) >= _ARM:
            share = (_ARM - norm(previous)) / (norm(offset) - norm(previous))
            return previous + (offset - previous) * share
        previous = offset
    return previous


@helper
def _end_of_line(ring: Points, start: int, step: int) -> int:
    """The last point that a straight line from `start` reaches without leaving the ring."""
    # Each point passed narrows the wedge of directions that the line may take.
    low, high, heading = -math.pi, math.pi, 0j
    end, farthest = start, 0.0
    for _ in range(len(ring) - 1):
        next_point = (end + step) % len(ring)
        offset = ring[next_point] - ring[start]
        distance = norm(offset)
        if farthest >= _LONG_CUT or distance < farthest - _STRAIGHT:
            break
        if distance > _STRAIGHT:
            heading = offset if heading == 0 else heading
            angle = math.atan2(cross(heading, offset), dot(heading, offset))
            if not low <= angle <= high:
                break
            leeway = math.asin(_STRAIGHT / distance)
            low, high = max(low, angle - leeway), min(high, angle + leeway)
        end, farthest = next_point, max(farthest, distance)
    return end


@helper
def _turn_near(ring: Points, turns: Floats, index: int) -> float:
    """The sharpest turn at a point or just beside it, since a line may end a pixel past its corner."""
    turn = turns[index]
    for i in ((index + 1) % len(ring), (index - 1) % len(ring)):
        if norm(ring[i] - ring[index]) <= 2 * _STRAIGHT:
            turn = max(turn, turns[i])
    return turn


@helper
def _is_sharpest(ring: Points, turns: Floats, is_corner: Bools, index: int, step: int) -> bool:
    """Whether no corner within an arm's length turns as much."""
    i = (index + step) % len(ring)
    while i != index and norm(ring[i] - ring[index]) < _ARM:
        if is_corner[i] and turns[i] >= turns[index]:
            return False
        i = (i + step) % len(ring)
    return True
