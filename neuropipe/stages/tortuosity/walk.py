"""Point particles that take steps of one length in random directions, and bounce like light.

A wall of the box is a mirror: a particle that meets one is taken to walk on into the mirror image of the
tissue, and its moves are recorded as they would be there.
"""

import math
from typing import NamedTuple

import numpy as np

from neuropipe.core.arrays import NOTHING, Bools, Floats, Ints
from neuropipe.core.execution import parallel_map
from neuropipe.geometry.jit import inlined, kernel
from neuropipe.geometry.vectors import ZERO, Vector, add_scaled, dot, load, store
from neuropipe.stages.tortuosity.arena import FROM_BEHIND, Arena, first_face

_STEPS_PER_TASK = 1 << 21
_MOST_BOUNCES = 100_000
"""A step ends after so many, which only a crevice of next to no width can cause."""


class Walks(NamedTuple):
    """Each walk is cut into legs of equal time. The first four arrays have the shape (particles, legs, 3)."""

    moves: Floats
    """The displacement in each leg."""
    departures: Floats
    """The sum of its steps, had each kept the direction in which it began."""
    arrivals: Floats
    """The same for the direction in which each ended."""
    images: Ints
    """1 along an axis on which the leg began in the tissue itself, and -1 in its mirror image."""
    ends: Floats
    """Where each particle is in the tissue itself."""
    bounces: Ints
    """How often each met a membrane."""
    strayed: Bools
    """Whether it met a membrane from behind, and so had been in a cell."""
    seeds: Ints
    """Every particle has its own 64-bit seed, so its walk does not depend on the others."""


def walk(
    arena: Arena, starts: Floats, seeds: Ints, step: float, legs: int, steps_per_leg: int, label: str = ""
) -> Walks:
    """Walk from `starts` (n, 3). With a `label`, progress is reported."""
    count = len(starts)
    moves, departures, arrivals = np.zeros((3, count, legs, 3), np.float32)
    images = np.ones((count, legs, 3), np.int8)
    ends, bounces, strayed = starts - arena.origin, np.zeros(count, np.int64), np.zeros(count, bool)
    walks = Walks(moves, departures, arrivals, images, ends, bounces, strayed, seeds)
    fullest = int(np.diff(arena.grid.starts).max())
    size = max(_STEPS_PER_TASK // (legs * steps_per_leg), 1)

    def walk_from(first: int) -> None:
        crossed = np.empty(fullest + 1, np.uint32)
        _walk(first, min(first + size, count), arena, float(step), steps_per_leg, walks, crossed)

    parallel_map(walk_from, range(0, count, size), label)
    ends += arena.origin
    return walks


@inlined
def _random_direction(state: np.uint64) -> tuple[Vector, np.uint64]:
    """Marsaglia's (1972) point on a sphere, from the bits of SplitMix64 (Steele and others 2014)."""
    while True:
        state += np.uint64(0x9E3779B97F4A7C15)
        bits = (state ^ (state >> np.uint64(30))) * np.uint64(0xBF58476D1CE4E5B9)
        bits = (bits ^ (bits >> np.uint64(27))) * np.uint64(0x94D049BB133111EB)
        bits ^= bits >> np.uint64(31)
        u, v = (np.int32(bits) + 0.5) * 2.0**-31, (np.int32(bits >> np.uint64(32)) + 0.5) * 2.0**-31
        square = u * u + v * v
        if square < 1:
            factor = 2 * math.sqrt(1 - square)
            return (u * factor, v * factor, 1 - 2 * square), state


@inlined
def _add_in_image(total: Vector, direction: Vector, image: Vector, length: float) -> Vector:
    turned = direction[0] * image[0], direction[1] * image[1], direction[2] * image[2]
    return add_scaled(total, turned, length)


@inlined
def _way_out(position: float, heading: float, index: int, side: float) -> float:
    """How far a path runs before it leaves its bin along one axis."""
    way = ((index + (heading > 0)) * side - position) / heading
    return max(way, 0.0) if heading != 0 else math.inf


@inlined
def _next_bin(crosses: bool, index: int, count: int, heading: float) -> tuple[int, float]:
    """Along one axis: the bin that a path is in next, and -1 if it is turned back by a wall, or else 1."""
    ahead = index + crosses * (2 * (heading > 0) - 1)
    at_wall = (ahead < 0) | (ahead >= count)
    return (index if at_wall else ahead), (-1.0 if at_wall else 1.0)


@kernel
def _walk(
    start: int, stop: int, arena: Arena, step: float, steps_per_leg: int, walks: Walks, crossed: Ints
) -> None:
    """Fill `walks`, whose `ends` hold the starts, by stepping from bin to bin (Amanatides and Woo 1987)."""
    nx, ny, nz = arena.grid.shape[0], arena.grid.shape[1], arena.grid.shape[2]
    side = arena.grid.side[0], arena.grid.side[1], arena.grid.side[2]
    for particle in range(start, stop):
        point, image, state = load(walks.ends, particle), (1.0, 1.0, 1.0), walks.seeds[particle]
        i = min(int(point[0] / side[0]), nx - 1)
        j = min(int(point[1] / side[1]), ny - 1)
        k = min(int(point[2] / side[2]), nz - 1)
        for leg in range(walks.moves.shape[1]):
            store(walks.images[particle], leg, image)
            move = departure = arrival = ZERO
            for _ in range(steps_per_leg):
                direction, state = _random_direction(state)
                departure = _add_in_image(departure, direction, image, step)
                left, bounces = step, 0
                while left > 0 and bounces < _MOST_BOUNCES:
                    out_x = _way_out(point[0], direction[0], i, side[0])
                    out_y = _way_out(point[1], direction[1], j, side[1])
                    out_z = _way_out(point[2], direction[2], k, side[2])
                    reach = min(out_x, out_y, out_z, left)
                    face, way = first_face(arena, (i * ny + j) * nz + k, point, direction, reach, crossed)
                    point, left = add_scaled(point, direction, way), left - way
                    move = _add_in_image(move, direction, image, way)
                    if face == NOTHING:
                        i, flip_x = _next_bin(out_x == reach, i, nx, direction[0])
                        j, flip_y = _next_bin(out_y == reach, j, ny, direction[1])
                        k, flip_z = _next_bin(out_z == reach, k, nz, direction[2])
                        if min(flip_x, flip_y, flip_z) < 0:
                            direction = direction[0] * flip_x, direction[1] * flip_y, direction[2] * flip_z
                            image = image[0] * flip_x, image[1] * flip_y, image[2] * flip_z
                    elif face == FROM_BEHIND:
                        walks.strayed[particle], left = True, 0.0
                    else:
                        normal = load(arena.planes, face)
                        direction = add_scaled(direction, normal, -2 * dot(direction, normal))
                        bounces += 1
                arrival = _add_in_image(arrival, direction, image, step)
                walks.bounces[particle] += bounces
            store(walks.moves[particle], leg, move)
            store(walks.departures[particle], leg, departure)
            store(walks.arrivals[particle], leg, arrival)
        store(walks.ends, particle, point)
