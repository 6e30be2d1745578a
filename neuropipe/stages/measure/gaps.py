"""The space in front of each sample: how wide it is, and how far it is to its middle."""

import math
from typing import NamedTuple

import numpy as np

from neuropipe.core.arrays import Floats, Ints
from neuropipe.core.execution import map_ranges
from neuropipe.geometry.jit import helper, inlined, kernel
from neuropipe.geometry.proximity import NOTHING, offset_to_face
from neuropipe.geometry.rays import first_hits
from neuropipe.geometry.sampling import Samples
from neuropipe.geometry.vectors import Vector, add_scaled, dot, length, load, scale
from neuropipe.tissue.membranes import Membranes

WIDEST = 130.0
"""Nanometres. A wider space has no width, as in Kinney and others (2013)."""
DEEPEST = 1000.0
"""Nanometres. No shell element is higher."""
HAIR = 1e-4
"""Nanometres. Surfaces closer than this touch."""

_IN_SIGHT = math.cos(math.radians(60))
"""A sample looks this far from its normal. Any wider, and it would see its own surface in every hollow."""
_AHEAD = math.cos(math.radians(45))
"""The distance to the nearest membrane is a width within this angle. Beyond, it looks round a corner."""


class Gaps(NamedTuple):
    widths: Floats
    """Negative inside another cell. NaN where no membrane lies ahead."""
    heights: Floats
    """The radius of the largest ball that touches the sample and holds no membrane. 0 inside another cell."""
    depths: Floats
    """How far inside another cell the sample lies, or 0."""


def measure_gaps(membranes: Membranes, samples: Samples) -> Gaps:
    gaps = Gaps(*np.empty((3, len(samples.faces))))
    buried_in = _find_buried(membranes, samples)
    map_ranges(_measure, len(buried_in), membranes, samples, buried_in, gaps, size=4096)
    return gaps


def _find_buried(membranes: Membranes, samples: Samples) -> Ints:
    """The component that each sample lies inside, or NOTHING: one that a ray from the sample first leaves."""
    vertices, faces, bvh, component = membranes[:4]
    own = component[faces[samples.faces, 0]]
    buried_in = np.full(len(own), NOTHING, np.int32)
    diagonal = float(np.linalg.norm(bvh.boxes[0, 3:] - bvh.boxes[0, :3]))
    # Either ray alone could first meet the sample's own far side, or a third cell.
    for way in -1, 1:
        asked = np.flatnonzero(membranes.overlapping[own] & (buried_in == NOTHING))
        directions = way * samples.normals[asked]
        origins = samples.points[asked] + HAIR * directions
        hits = first_hits(bvh, vertices, faces, origins, directions, diagonal)[0]
        a, b, c = (vertices[faces[hits, corner]] for corner in range(3))
        leaving = np.einsum("ij,ij->i", np.cross(b - a, c - a), directions) > 0
        other = component[faces[hits, 0]]
        inside = (hits != NOTHING) & leaving & (other != own[asked])
        buried_in[asked[inside]] = other[inside]
    return buried_in


@inlined
def _box_matters(boxes: Floats, index: int, point: Vector, way: Vector, nearest: float, ball: float) -> bool:
    """Whether a box may hold a point in sight that is closer than `nearest`, or in the ball."""
    row = np.uint32(index)
    squared = ahead = off_centre = 0.0
    for axis in range(3):
        low, high = boxes[row, axis] - point[axis], boxes[row, axis + 3] - point[axis]
        squared += max(low, -high, 0.0) ** 2
        ahead += max(low * way[axis], high * way[axis])
        off_centre += max(low - ball * way[axis], ball * way[axis] - high, 0.0) ** 2
    in_sight = ahead * abs(ahead) >= _IN_SIGHT**2 * squared
    return ((squared < nearest * nearest) | (off_centre < ball * ball)) & in_sight


@helper
def _shrink_ball(membranes: Membranes, face: int, point: Vector, way: Vector, ball: float) -> float:
    """Shrink a ball that touches `point` until it only touches a face too, if it does so in sight."""
    for _ in range(4):
        from_centre = offset_to_face(add_scaled(point, way, ball), membranes.vertices, membranes.faces, face)
        contact = add_scaled(from_centre, way, ball)
        squared, ahead = dot(contact, contact), dot(contact, way)
        if not (squared < 1.999 * ahead * ball and ahead * ahead > _IN_SIGHT**2 * squared):
            break
        ball = squared / (2 * ahead)
    return ball


@helper
def _look(
    membranes: Membranes, own: int, only: int, point: Vector, way: Vector, nearest: float, ball: float
) -> tuple[float, float, float]:
    """Lower `nearest` and `ball` to what the faces allow: those of the component `only`, if one is given.

    Also gives the cosine of the angle to the nearest point, or 0 if none was found.
    """
    vertices, faces, bvh = membranes.vertices, membranes.faces, membranes.bvh
    cosine, node = 0.0, 0
    while node < len(bvh.skip):
        if not _box_matters(bvh.boxes, node, point, way, nearest, ball):
            node = bvh.skip[node]
            continue
        for slot in range(bvh.first[node], bvh.first[node + 1]):
            face = bvh.order[slot]
            if face == own or not _box_matters(bvh.face_boxes, slot, point, way, nearest, ball):
                continue
            component = membranes.component[faces[face, 0]]
            if only != NOTHING and component != only:
                continue
            offset = offset_to_face(point, vertices, faces, face)
            distance = length(offset)
            if distance < HAIR:
                if component != membranes.component[faces[own, 0]]:
                    return 0.0, 0.0, 1.0
                continue
            if distance < nearest and dot(offset, way) > _IN_SIGHT * distance:
                nearest, cosine = distance, dot(offset, way) / distance
            if distance < 2 * ball:
                ball = _shrink_ball(membranes, face, point, way, ball)
        node += 1
    return nearest, ball, cosine


@kernel
def _measure(
    start: int, stop: int, membranes: Membranes, samples: Samples, buried_in: Ints, gaps: Gaps
) -> None:
    for sample in range(start, stop):
        buried = buried_in[sample] != NOTHING
        point, way = (
            load(samples.points, sample),
            scale(load(samples.normals, sample), -1.0 if buried else 1.0),
        )
        # A small ball is quick to search, and if anything lies in it the answer is final.
        tried = 16.0
        while True:
            nearest, ball, cosine = _look(
                membranes, samples.faces[sample], buried_in[sample], point, way, min(2 * tried, WIDEST), tried
            )
            if ball < tried or tried == DEEPEST:
                break
            tried = min(3 * tried, DEEPEST)
        gaps.widths[sample] = (-nearest if buried else nearest) if cosine >= _AHEAD else math.nan
        gaps.heights[sample] = 0.0 if buried else ball
        gaps.depths[sample] = nearest if buried else 0.0
