"""Sheets and tunnels of extracellular space, by the cone of rays of Kinney and others (2013)."""

import math

import numpy as np

from neuropipe.core.arrays import Floats, Ints
from neuropipe.core.execution import map_ranges
from neuropipe.geometry.boxes import box_between, box_union, boxes_overlap, load_box
from neuropipe.geometry.bvh import BVH
from neuropipe.geometry.jit import helper, inlined, kernel
from neuropipe.geometry.proximity import NOTHING
from neuropipe.geometry.rays import face_from, first_hit
from neuropipe.geometry.vectors import Vector, add_scaled, cross, dot, load, scale, store, unit

OPEN, SHEET, TUNNEL = 0, 1, 2
"""The rays meet no neighbour, one, or several."""

_RAY_LENGTH = 250.0
_TILT = math.radians(30)
"""Half the angle of the cone."""
_AROUND = np.arange(8) * math.tau / 8
_CONE = np.vstack(
    [
        (0, 0, 1),
        np.column_stack(
            [math.sin(_TILT) * np.cos(_AROUND), math.sin(_TILT) * np.sin(_AROUND), [math.cos(_TILT)] * 8]
        ),
    ]
)
"""The axis, and eight rays around it."""
_RAYS = len(_CONE)
_SLACK = 2 / math.cos(_TILT)
"""In a sheet, nearly all tilted rays end within this many widths."""
_WIDEST_BUNDLE = 130.0
"""Nanometres. Longer rays have too few faces in common to be worth casting together."""


def classify(
    bvh: BVH, vertices: Floats, faces: Ints, component: Ints, origins: Floats, normals: Floats
) -> Ints:
    """OPEN, SHEET or TUNNEL for each point of a surface. For its vertices, pass them as `origins` too.

    Nine rays of 250 nm leave each point: one along its unit normal, and eight on a cone of 60° around that.
    Its neighbours are the components whose fronts they meet first, its own included. `component` has one
    for each vertex. It is quickest when points that are near in space are near in the array.
    """
    kinds = np.empty(len(origins), np.uint8)

    def classify_range(start: int, stop: int) -> None:
        scratch = np.empty((_RAYS, 3)), np.empty(_RAYS, np.int32), np.empty(_RAYS)
        _classify(start, stop, bvh, vertices, faces, component, origins, normals, *scratch, kinds)

    map_ranges(classify_range, len(origins), size=4096)
    return kinds


@inlined
def _aim(normal: Vector, rays: Floats) -> None:
    across = unit(cross(normal, (1.0, 0.0, 0.0) if abs(normal[0]) < 0.8 else (0.0, 1.0, 0.0)))
    up = cross(normal, across)
    for ray in range(_RAYS):
        sideways = add_scaled(scale(across, _CONE[ray, 0]), up, _CONE[ray, 1])
        store(rays, ray, add_scaled(sideways, normal, _CONE[ray, 2]))


@helper
def _cast_bundle(
    bvh: BVH,
    vertices: Floats,
    faces: Ints,
    origin: Vector,
    rays: Floats,
    reach: float,
    hits: Ints,
    distances: Floats,
) -> None:
    """Find the first front that each ray meets within `reach`, in one search."""
    box = box_between(origin, origin)
    for ray in range(_RAYS):
        hits[ray], distances[ray] = NOTHING, reach
        tip = add_scaled(origin, load(rays, ray), reach)
        box = box_union(box, box_between(tip, tip))
    node = 0
    while node < len(bvh.skip):
        if not boxes_overlap(box, load_box(bvh.boxes, node)):
            node = bvh.skip[node]
            continue
        for slot in range(bvh.first[node], bvh.first[node + 1]):
            if not boxes_overlap(box, load_box(bvh.face_boxes, slot)):
                continue
            crossing = face_from(origin, vertices, faces, bvh.order[slot])
            if crossing[3] >= 0:
                continue
            for ray in range(_RAYS):
                direction = load(rays, ray)
                u, v, w = (
                    dot(direction, crossing[0]),
                    dot(direction, crossing[1]),
                    dot(direction, crossing[2]),
                )
                if (u <= 0) & (v <= 0) & (w <= 0) & (crossing[3] >= distances[ray] * (u + v + w)):
                    hits[ray], distances[ray] = bvh.order[slot], crossing[3] / (u + v + w)
        node += 1


@kernel
def _classify(
    start: int,
    stop: int,
    bvh: BVH,
    vertices: Floats,
    faces: Ints,
    component: Ints,
    origins: Floats,
    normals: Floats,
    rays: Floats,
    hits: Ints,
    distances: Floats,
    kinds: Ints,
) -> None:
    likely = _WIDEST_BUNDLE
    for point in range(start, stop):
        origin = load(origins, point)
        _aim(load(normals, point), rays)
        _cast_bundle(bvh, vertices, faces, origin, rays, likely, hits, distances)
        kind, neighbour = OPEN, NOTHING
        # The rays that the bundle settled come first, since they may spare casting the others in full.
        for turn in range(2 * _RAYS):
            ray = turn % _RAYS
            if turn >= _RAYS and hits[ray] == NOTHING:
                hits[ray], distances[ray] = first_hit(
                    bvh, vertices, faces, origin, load(rays, ray), _RAY_LENGTH, False
                )
            if hits[ray] != NOTHING and component[faces[hits[ray], 0]] != neighbour:
                kind, neighbour = kind + 1, component[faces[hits[ray], 0]]
                if kind == TUNNEL:
                    break
        kinds[point] = kind
        if kind == SHEET and hits[0] != NOTHING:
            likely = 0.7 * likely + 0.3 * min(_SLACK * distances[0], _WIDEST_BUNDLE)
