"""The spring model of Kinney (2009), section II.1.F, and one iteration of relaxing it.

Each weight is the share of its spring's stretch that one step takes up.

- The gap spring acts toward the nearest face in sight, on any cell. It pushes from every angle, but pulls
  only from ahead, so that junctions stay tunnels.
- The thickness spring is its like inside the cell, and only pushes. It is stiff, but no hard limit.
- The bending spring evens out roughness. It keeps the broad curvature of the start, or it would drain necks.
- The edge spring makes a vertex follow its neighbours along the surface, and mends faces that become poor.
- The anchor holds the middle of each cleft where it was traced, which leaves its width free.
"""

import math
from typing import NamedTuple

import numpy as np

from neuropipe.core.arrays import NOTHING, Bools, Floats, Ints
from neuropipe.core.execution import map_ranges
from neuropipe.geometry.guard import GuardedSurface
from neuropipe.geometry.jit import inlined, kernel
from neuropipe.geometry.lanes import WIDTH, Lanes, bits, lane, single, spread, where
from neuropipe.geometry.memory import (
    gather,
    gather_triples,
    load_lanes,
    rows_from,
    scatter_triples,
    store_lanes,
)
from neuropipe.geometry.one_ring import OneRings, VertexGeometry
from neuropipe.geometry.springs import (
    Survey,
    batch_vector,
    bending_step,
    gap_to_face,
    new_survey,
    store_batch,
    survey_rings,
    tangential,
)
from neuropipe.geometry.vectors import Vector, add, add_scaled, choose, dot, load, offsets_to, scale, subtract
from neuropipe.stages.meshmorph.outer_face import OuterFace
from neuropipe.stages.meshmorph.surroundings import Surroundings

_PULL = 0.7
"""The stiffness of a stretched gap spring, next to that of a compressed one."""
_LONGEST_PULL = 15.0
"""Nanometres. A wide void pulls no harder than this, so that it cannot draw a spike out of a membrane."""
_PULL_FULL, _PULL_NONE = math.cos(math.radians(25)), math.cos(math.radians(45))
_FAIR_QUALITY = 0.55


class RestLengths(NamedTuple):
    """What the springs aim for."""

    gap: float
    """The rest length of the gap springs."""
    opening: float
    """The width for tunnels. Each wall retreats by half of what its tunnel lacked of it at the start."""
    in_tunnel: Floats
    """For each vertex, from 0 in a sheet to 1 in a tunnel. All 0 if the two are to be treated alike."""
    first_gap: Floats


class Springs(NamedTuple):
    """All but the first three stay the same in every iteration. Plain arrays have a row for each vertex."""

    gain: float
    widths: RestLengths
    around: Surroundings
    faces: Ints
    """Shape (faces, 3)."""
    one_rings: OneRings
    gap_weight: float
    bending_weight: float
    edge_weight: float
    anchor_weight: float
    thickness: float
    organelle_gap: float
    rest: Floats
    """Where each vertex started."""
    rest_pull: Floats
    """The `pull` of a survey of that."""
    sizes: Floats
    """The edge length that each vertex started with."""
    natural: Floats
    """The mean curvature that each vertex started with, less its roughness."""
    own_width: Floats
    extracellular: Bools
    """False for the vertices of organelles."""
    outer_face: OuterFace
    bounds: Floats
    """Shape (2, 3): the low and high corners of the model as it started."""


class _Ties(NamedTuple):
    """What the steps of an iteration need of each vertex, in batches of eight that are quick to read."""

    outside: Ints
    """Shape (batches, 3, 8), as are the next two: the corners of that face, or NOTHING."""
    inside: Ints
    last_step: Floats
    rest_length: Floats
    """Shape (batches, 8), as are the others."""
    pull: Floats
    """How much of its pull the gap spring has, if it acts straight ahead."""
    share: Floats
    """That of the opposite vertex in where the middle of the cleft lies."""
    least_thickness: Floats


def relax(surface: GuardedSurface, springs: Springs, steps: int, momentum: float) -> Floats:
    """Where the springs take each vertex in a few simultaneous steps, facing the same faces."""
    vertices, survey = surface.vertices, new_survey(surface.geometry.normal)
    corners, numbers = (
        np.empty((2, *survey.pull.shape), np.int32),
        np.empty((4, *survey.area.shape), np.float32),
    )
    ties, spare = _Ties(corners[0], corners[1], np.zeros_like(survey.pull), *numbers), None
    map_ranges(_tie, len(vertices), springs, ties)
    for step in range(steps):
        survey_rings(vertices, springs.one_rings, springs.sizes, springs.natural, survey)
        after = np.empty_like(vertices) if spare is None else spare
        map_ranges(_step, len(vertices), vertices, survey, springs, ties, momentum, after)
        vertices, spare = after, vertices if step else None
    return vertices


def energy_and_motion(surface: GuardedSurface, before: Floats, springs: Springs) -> tuple[float, float]:
    """The mean energy of the gap and bending springs in nm², and the rms normal move since `before`.

    Both are weighted by area, over the vertices that can move. The energy may rise when `widths` change.
    """
    sums = map_ranges(_sum_up, len(before), surface.vertices, surface.geometry, before, springs, size=65536)
    area, energy, motion = np.sum(sums, axis=0).tolist()
    return (round(energy / area, 4), round(math.sqrt(motion / area), 4)) if area else (0.0, 0.0)


@inlined
def _rest_length(springs: Springs, vertex: Lanes, opposite: Lanes) -> Lanes:
    """For vertices that face others. Both ends of a gap want the same, or one would chase the other."""
    own = single(min(gather(springs.own_width, vertex), gather(springs.own_width, opposite)))
    across_ecs = gather(springs.around.across_ecs, vertex)
    return where(across_ecs, where(own < math.inf, own, springs.widths.gap), springs.organelle_gap)


@inlined
def _corners(faces: Ints, face: Lanes) -> tuple[Lanes, Lanes, Lanes]:
    return choose(face != NOTHING, gather_triples(faces, max(face, 0)), (NOTHING, NOTHING, NOTHING))


@kernel
def _tie(start: int, stop: int, springs: Springs, ties: _Ties) -> None:
    around, extracellular = springs.around, springs.extracellular
    for first in range(start, stop, WIDTH):
        vertex = rows_from(first, stop)
        outside, inside = (
            _corners(springs.faces, gather(around.outside, vertex)),
            _corners(springs.faces, gather(around.inside, vertex)),
        )
        store_batch(ties.outside, first, outside)
        store_batch(ties.inside, first, inside)
        opposite, in_tunnel = max(outside[0], 0), single(gather(springs.widths.in_tunnel, vertex))
        store_lanes(ties.rest_length, first, _rest_length(springs, vertex, opposite))
        pulls = gather(around.across_ecs, vertex) & ~gather(springs.outer_face.outer, vertex)
        store_lanes(ties.pull, first, where(pulls, 1 - in_tunnel, 0.0))
        store_lanes(ties.share, first, where(gather(springs.outer_face.fixed, opposite), 0.0, 0.5))
        # An organelle keeps further off than its host does, so it is the one that gets pushed along.
        is_organelle = gather(extracellular, vertex) & ~gather(extracellular, max(inside[0], 0))
        store_lanes(
            ties.least_thickness, first, where(is_organelle, springs.organelle_gap / 2, springs.thickness)
        )


@inlined
def _shift(vertices: Floats, springs: Springs, vertex: Lanes) -> Vector:
    return offsets_to(vertices, vertex, gather_triples(springs.rest, vertex))


@kernel
def _step(
    start: int,
    stop: int,
    vertices: Floats,
    survey: Survey,
    springs: Springs,
    ties: _Ties,
    momentum: float,
    after: Floats,
) -> None:
    """One step of `relax`, to `after` (n, 3)."""
    (low, high), outer_face = (load(springs.bounds, 0), load(springs.bounds, 1)), springs.outer_face
    for first in range(start, stop, WIDTH):
        vertex = rows_from(first, stop)
        point, normal = gather_triples(vertices, vertex), batch_vector(survey.normal, first)
        is_outer = gather(outer_face.outer, vertex)
        step = tangential(_edge_step(survey, springs, first, is_outer), normal)
        bend = bending_step(springs.one_rings, survey, vertex, first)
        step = add_scaled(step, normal, springs.bending_weight * bend)
        step = add(step, _gap_step(point, normal, vertices, springs, ties, vertex, first))
        step = add_scaled(scale(step, springs.gain), batch_vector(ties.last_step, first), momentum)
        x, y, z = add(point, step)
        if bits(is_outer):
            sliding = add(point, tangential(step, gather_triples(outer_face.plane, vertex)))
            x, y, z = choose(is_outer, sliding, (x, y, z))
        held = min(max(x, low[0]), high[0]), min(max(y, low[1]), high[1]), min(max(z, low[2]), high[2])
        held = choose(gather(outer_face.fixed, vertex), point, held)
        scatter_triples(after, vertex, held)
        store_batch(ties.last_step, first, subtract(held, point))


@inlined
def _edge_step(survey: Survey, springs: Springs, first: int, is_outer: Lanes) -> Vector:
    """Follow the neighbours, which keeps each edge as it was; and where a face has become poor, mend it."""
    lag = subtract(batch_vector(survey.pull, first), batch_vector(springs.rest_pull, first))
    poorness = min(2 * (1 - load_lanes(survey.quality, first) / _FAIR_QUALITY), 1.0)
    # A one-ring on the outer face is poor because it has a corner there, and that corner must stay.
    poorness = where(is_outer, 0.0, max(poorness, 0.0))
    lag = add_scaled(scale(lag, 1 - poorness), batch_vector(survey.smoothing, first), 2 * poorness)
    return scale(lag, springs.edge_weight)


@inlined
def _thickness_step(
    point: Vector, normal: Vector, vertices: Floats, springs: Springs, ties: _Ties, first: int
) -> tuple[Vector, Lanes]:
    """The spring to the face inside, and how readily the vertex gives way to other springs, up to 1."""
    inside, least = batch_vector(ties.inside, first), load_lanes(ties.least_thickness, first)
    if not bits(inside[0] != NOTHING):
        return scale(normal, 0.0), spread(1.0)
    thickness, inward = gap_to_face(point, scale(normal, -1.0), vertices, inside)
    thickness = where(inside[0] != NOTHING, thickness, math.inf)
    # A thin sheet or neck stands its ground, which leaves its thicker neighbour to give way.
    give = min(max(2 * (thickness / least - 1), 0.05), 1.0)
    return scale(inward, springs.gap_weight * min(thickness - least, 0.0)), give


@inlined
def _gap_step(
    point: Vector, normal: Vector, vertices: Floats, springs: Springs, ties: _Ties, vertex: Lanes, first: int
) -> Vector:
    """The springs to the membrane outside, to the far side of the vertex's own cell, and to its anchor."""
    step, give = _thickness_step(point, normal, vertices, springs, ties, first)
    strayed, widths = scale(offsets_to(springs.rest, vertex, point), -1.0), springs.widths
    if widths.opening:
        # Gap springs of two lengths would have the walls of a tunnel chase those of the sheets around it.
        retreat = (widths.opening - single(gather(widths.first_gap, vertex))) * 0.5 + dot(strayed, normal)
        readiness = single(gather(widths.in_tunnel, vertex)) * where(retreat > 0, give, 1.0)
        step = add_scaled(step, normal, -springs.gap_weight * retreat * readiness)

    outside = batch_vector(ties.outside, first)
    gap, outward = gap_to_face(point, normal, vertices, outside)
    excess, is_facing = gap - load_lanes(ties.rest_length, first), outside[0] != NOTHING
    # A membrane seen at a slant is across a junction, which stays a tunnel.
    hold = min(max((dot(outward, normal) - _PULL_NONE) * (1 / (_PULL_FULL - _PULL_NONE)), 0.0), 1.0)
    hold = where(is_facing, where(excess < 0, 1.0, hold * load_lanes(ties.pull, first)), 0.0)
    excess = where(excess < 0, excess * give, _PULL * hold * min(excess, _LONGEST_PULL))
    step = choose(is_facing, add_scaled(step, outward, springs.gap_weight * excess), step)
    middle = scale(add(strayed, _shift(vertices, springs, max(outside[0], 0))), load_lanes(ties.share, first))
    strayed = add_scaled(scale(strayed, 1 - hold), middle, hold)
    return add_scaled(step, normal, -give * springs.anchor_weight * dot(strayed, normal))


@kernel
def _sum_up(
    start: int, stop: int, vertices: Floats, geometry: VertexGeometry, before: Floats, springs: Springs
) -> tuple[float, float, float]:
    """For `energy_and_motion`: the area of a range of vertices, and their two sums."""
    area = energy = motion = 0.0
    for first in range(start, stop, WIDTH):
        some = rows_from(first, stop)
        rest_lengths = _rest_length(
            springs, some, max(_corners(springs.faces, gather(springs.around.outside, some))[0], 0)
        )
        for vertex in range(first, min(first + WIDTH, stop)):
            if springs.outer_face.fixed[vertex] or springs.outer_face.outer[vertex]:
                continue
            bend = (geometry.mean_curvature[vertex] - springs.natural[vertex]) * geometry.spacing[vertex]
            strain = springs.bending_weight * bend * bend
            if springs.around.ahead[vertex] and springs.widths.in_tunnel[vertex] < 0.5:
                excess = springs.around.gap[vertex] - lane(rest_lengths, vertex - first)
                pulled = min(excess, _LONGEST_PULL)
                squared = excess * excess if excess < 0 else _PULL * pulled * (2 * excess - pulled)
                strain += springs.gap_weight * squared
            move = dot(subtract(load(vertices, vertex), load(before, vertex)), load(geometry.normal, vertex))
            area += geometry.area[vertex]
            energy += geometry.area[vertex] * strain / 2
            motion += geometry.area[vertex] * move * move
    return area, energy, motion
