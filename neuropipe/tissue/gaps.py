"""The gap in front of a membrane: its width, the distance to its middle, and the cell across it."""

import math
from typing import NamedTuple

import numpy as np

from neuropipe.core.arrays import NOTHING, Bools, Floats, Ints
from neuropipe.core.execution import map_ranges
from neuropipe.geometry.bvh import IndexedSurface, bounds_of
from neuropipe.geometry.cone import Cones, distances_in_cones
from neuropipe.geometry.jit import helper, inlined, kernel
from neuropipe.geometry.proximity import (
    ALL_AROUND,
    ANY_LABEL,
    IN_FRONT,
    IN_SIGHT,
    OTHER_LABELS,
    TOUCHING,
    Probe,
    nearest_face,
    search_cone,
)
from neuropipe.geometry.rays import first_hit, first_hits
from neuropipe.geometry.sampling import Samples
from neuropipe.geometry.triangles import area_normals
from neuropipe.geometry.vectors import (
    ZERO,
    Vector,
    add_scaled,
    area_normal,
    corners_of,
    dot,
    length,
    load,
    scale,
    store,
    unit,
)
from neuropipe.tissue.constants import AHEAD, WIDEST_GAP

LIKELY_GAP = 16.0
"""Nanometres. A search that knows no better tries this far first."""
LARGEST_BALL = 1000.0
"""Nanometres. No height in `Gaps` is greater."""

_MARGIN = 1e-2
"""Nanometres. A ray across a gap keeps this far from both of its sides."""
_SQUARELY = 0.99
"""Beyond a sharp edge a point can be behind a face and yet outside, but it is not squarely behind it."""


class Gaps(NamedTuple):
    """One row for each sample."""

    widths: Floats
    """The distance to the nearest membrane, which may be a fold of the same cell, or NaN if none lies ahead.
    Inside another cell it is negative: the distance back to that cell's surface."""
    heights: Floats
    """The radius of the largest ball that touches the sample and holds no membrane. 0 inside another cell."""
    depths: Floats
    """How far inside another cell the sample lies, or 0."""


def measure_gaps(
    surface: IndexedSurface, samples: Samples, overlapping: Bools, cone: float | None = None
) -> Gaps:
    """`surface` is labelled by component, and `overlapping` flags any that meet another.

    With a `cone`, a width is to the closest point within that many degrees of the normal.
    """
    buried_in = _find_buried(surface, samples, overlapping)
    gaps = _gaps(surface, samples, buried_in, in_full=True)
    if cone is not None:
        buried = buried_in != NOTHING
        signs, heeded = np.where(buried, -1.0, 1.0), np.where(buried, buried_in, ANY_LABEL)
        cones = Cones(samples.points, signs[:, None] * samples.normals, surface.labels[samples.faces], heeded)
        gaps.widths[:] = signs * distances_in_cones(surface, cones, cone, LIKELY_GAP, WIDEST_GAP)
    return gaps._replace(widths=_rounded(gaps.widths))


def sample_widths(surface: IndexedSurface, samples: Samples, overlapping: Bools) -> Floats:
    """The very `widths` of `measure_gaps`, in less time."""
    return _rounded(
        _gaps(surface, samples, _find_buried(surface, samples, overlapping), in_full=False).widths
    )


def measure_widths(surface: IndexedSurface, points: Floats, normals: Floats) -> Floats:
    """Only the `widths` of `Gaps`, for `points` (n, 3) just in front of surfaces that do not intersect."""
    widths = np.empty(len(points))
    map_ranges(_measure_widths, len(points), surface, points, normals, widths, size=4096)
    return widths


def find_apposed(
    surface: IndexedSurface, points: Floats, normals: Floats, owners: Ints, reach: float
) -> tuple[Ints, Floats]:
    """For `points` and unit `normals` (n, 3) on their `owners`, the nearest other in front, up to `reach`.

    `surface` is labelled by object. Gives NOTHING where there is none, or a fold of the point's own object is
    in the way. Also gives the vector across each gap, which is zero for a point pressed into the other.
    """
    others, gaps = np.empty(len(points), np.int32), np.empty((len(points), 3))
    reach = float(reach)
    map_ranges(_find_apposed, len(points), surface, points, normals, owners, reach, others, gaps, size=4096)
    return others, gaps


@inlined
def is_width(offset: Vector, normal: Vector) -> bool:
    """Whether the way to the nearest membrane leads across a gap, rather than into a junction."""
    return dot(offset, normal) >= AHEAD * length(offset)


def _gaps(surface: IndexedSurface, samples: Samples, buried_in: Ints, in_full: bool) -> Gaps:
    gaps = Gaps(*(np.empty(len(buried_in)) for _ in Gaps._fields))
    map_ranges(_measure, len(buried_in), surface, samples, buried_in, in_full, gaps, size=4096)
    return gaps


def _rounded(widths: Floats) -> Floats:
    """Without the noise that would put an even gap into two bins, or give zero a sign."""
    return widths.round(6) + 0.0


def _find_buried(surface: IndexedSurface, samples: Samples, overlapping: Bools) -> Ints:
    """The component that each sample lies inside, or NOTHING: one that a ray from the sample first leaves."""
    buried_in = np.full(len(samples.faces), NOTHING, np.int32)
    if not overlapping.any():
        return buried_in
    vertices, faces, bvh, component = surface
    own = component[samples.faces]
    diagonal = float(np.linalg.norm(np.ptp(bounds_of(bvh), axis=0)))
    # Either ray alone could first meet the sample's own far side, or a third cell.
    for way in -1, 1:
        asked = np.flatnonzero(overlapping[own] & (buried_in == NOTHING))
        directions = way * samples.normals[asked]
        origins = samples.points[asked] + TOUCHING * directions
        hits, _ = first_hits(surface, origins, directions, diagonal)
        leaving = np.einsum("ij,ij->i", area_normals(vertices[faces[hits]]), directions) > 0
        inside = (hits != NOTHING) & leaving & (component[hits] != own[asked])
        buried_in[asked[inside]] = component[hits[inside]]
    return buried_in


@kernel
def _measure(
    start: int,
    stop: int,
    surface: IndexedSurface,
    samples: Samples,
    buried_in: Ints,
    in_full: bool,
    gaps: Gaps,
) -> None:
    """Fill `gaps`, of which only the widths hold unless `in_full`.

    A sample that is `buried_in` a component looks backward, and only at that.
    """
    distance = ball = LIKELY_GAP
    for sample in range(start, stop):
        buried = buried_in[sample] != NOTHING
        way = scale(load(samples.normals, sample), -1.0 if buried else 1.0)
        own, heeded = surface.labels[samples.faces[sample]], buried_in[sample] if buried else ANY_LABEL
        probe = Probe(load(samples.points, sample), way, IN_SIGHT, NOTHING, own + 0, heeded)
        # Most gaps are about as wide as the last.
        likely = min(1.15 * max(distance, 2 * ball) + 2, 2 * LIKELY_GAP)
        face, offset, ball = search_cone(surface, probe, likely, WIDEST_GAP, LARGEST_BALL if in_full else 0.0)
        has_width, distance = face != NOTHING and is_width(offset, way), length(offset)
        # Where not even a small ball fits, a distant face is seen past a nearer membrane, and gives no width.
        for radius in LIKELY_GAP, 3 * LIKELY_GAP:
            if has_width and distance >= 2 * radius:
                has_width = search_cone(surface, probe, 2 * radius, 0.0, radius)[2] == radius
        distance = distance if face != NOTHING else WIDEST_GAP
        gaps.widths[sample] = (-distance if buried else distance) if has_width else math.nan
        gaps.heights[sample] = 0.0 if buried else ball
        gaps.depths[sample] = distance if buried else 0.0


@kernel
def _measure_widths(
    start: int, stop: int, surface: IndexedSurface, points: Floats, normals: Floats, widths: Floats
) -> None:
    """Fill `widths` (n,) for `measure_widths`."""
    for index in range(start, stop):
        probe = Probe(load(points, index), load(normals, index), IN_SIGHT, NOTHING, NOTHING, ANY_LABEL)
        face, offset = nearest_face(surface, probe, 2 * LIKELY_GAP, WIDEST_GAP)
        widths[index] = length(offset) if face != NOTHING and is_width(offset, probe.direction) else math.nan


@helper
def _sees_back(surface: IndexedSurface, face: int, offset: Vector) -> bool:
    a, b, c = corners_of(surface.vertices, surface.faces, face)
    return dot(offset, unit(area_normal(a, b, c))) > _SQUARELY * length(offset)


@helper
def _apposed(
    surface: IndexedSurface, point: Vector, normal: Vector, own: int, reach: float
) -> tuple[int, Vector]:
    """One point of `find_apposed`. The nearest face on any side says whether it is inside another object."""
    # A gap of just `reach` counts, but such a depth does not.
    beyond = np.nextafter(reach, math.inf)
    probe = Probe(point, normal, ALL_AROUND, NOTHING, own, OTHER_LABELS)
    face, gap = nearest_face(surface, probe, LIKELY_GAP, beyond)
    if dot(gap, normal) <= IN_FRONT * length(gap) and length(gap) > 0:
        if length(gap) < reach and _sees_back(surface, face, gap):
            return surface.labels[face], ZERO
        probe = Probe(point, normal, IN_FRONT, NOTHING, own, OTHER_LABELS)
        face, gap = nearest_face(surface, probe, LIKELY_GAP, beyond)
    if face == NOTHING or _sees_back(surface, face, gap):
        return NOTHING, ZERO
    way, across = unit(gap), length(gap) - 2 * _MARGIN
    if across > 0 and first_hit(surface, add_scaled(point, way, _MARGIN), way, across, False)[0] != NOTHING:
        return NOTHING, ZERO
    return surface.labels[face], gap


@kernel
def _find_apposed(
    start: int,
    stop: int,
    surface: IndexedSurface,
    points: Floats,
    normals: Floats,
    owners: Ints,
    reach: float,
    others: Ints,
    gaps: Floats,
) -> None:
    """See `find_apposed`."""
    for index in range(start, stop):
        point, normal = load(points, index), load(normals, index)
        others[index], gap = _apposed(surface, point, normal, owners[index] + 0, reach)
        store(gaps, index, gap)
