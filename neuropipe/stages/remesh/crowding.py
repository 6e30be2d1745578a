"""The faces that are too near each vertex. One search serves both its sides, since they reach so little."""

import math

import numpy as np

from neuropipe.core.arrays import NOTHING, Floats, Ints
from neuropipe.core.execution import map_ranges
from neuropipe.geometry.boxes import box_between
from neuropipe.geometry.bvh import SEARCH_ROOM, IndexedSurface, begin, next_batch_in_box
from neuropipe.geometry.jit import inlined, kernel
from neuropipe.geometry.lanes import WIDTH, Lanes, bits, first_bit, lane, least, where
from neuropipe.geometry.memory import gather, gather_triples, rows_from, scratch, unsigned
from neuropipe.geometry.proximity import IN_SIGHT, closest_to_origin
from neuropipe.geometry.vectors import add_scaled, corner_offsets, dot, length, load


def find_crowding(surface: IndexedSurface, normals: Floats, gap: float, thickness: float) -> Ints:
    """Shape (vertices, 2): the nearest face in sight within `gap` in front, and within `thickness` behind.

    Either may be NOTHING.
    """
    found = np.empty((len(normals), 2), np.int32)
    map_ranges(_find, len(normals), surface, normals, gap, thickness, found, size=4096)
    return found


@inlined
def _nearer(best: tuple[int, float], faces: Lanes, distances: Lanes) -> tuple[int, float]:
    shortest = least(distances)
    if shortest < best[1]:
        return lane(faces, first_bit(bits(distances == shortest))) + 0, shortest + 0.0
    return best


@kernel
def _find(
    start: int, stop: int, surface: IndexedSurface, normals: Floats, gap: float, thickness: float, found: Ints
) -> None:
    """See `find_crowding`."""
    (vertices, faces, bvh, _), room, ones = surface, scratch(SEARCH_ROOM), (1.0, 1.0, 1.0)
    for vertex in range(start, stop):
        point, normal, reach = load(vertices, vertex), load(normals, vertex), max(gap, thickness)
        box = box_between(add_scaled(point, ones, -reach), add_scaled(point, ones, reach))
        outside, inside, cursor = (NOTHING, gap), (NOTHING, thickness), begin(room)
        while cursor.head < cursor.tail:
            cursor = next_batch_in_box(bvh, box, cursor)
            # Most are the vertex's own faces, which would fill the lanes for nothing.
            kept = cursor.taken
            for place in range(cursor.taken, cursor.found):
                room[kept] = face = unsigned(bvh.faces[unsigned(room[place])])
                kept += (faces[face, 0] != vertex) & (faces[face, 1] != vertex) & (faces[face, 2] != vertex)
            for place in range(cursor.taken, kept, WIDTH):
                some = gather(room, rows_from(place, kept))
                offset = closest_to_origin(*corner_offsets(vertices, gather_triples(faces, some), point))
                ahead, distance = dot(offset, normal), length(offset)
                outside = _nearer(outside, some, where(ahead > IN_SIGHT * distance, distance, math.inf))
                inside = _nearer(inside, some, where(ahead < -IN_SIGHT * distance, distance, math.inf))
        found[vertex, 0], found[vertex, 1] = outside[0], inside[0]
