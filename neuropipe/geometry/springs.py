"""The forces on a vertex, each given as the step that it asks for. remesh and meshmorph weigh them.

They are worked out for eight vertices at a time, as lanes, in two passes: `survey_rings` takes the shape of
each one-ring, and a stage's own kernel then makes the step. The surface must be closed and manifold.
"""

from typing import NamedTuple

import numpy as np

from neuropipe.core.arrays import Floats
from neuropipe.core.execution import map_ranges
from neuropipe.geometry.jit import inlined, kernel
from neuropipe.geometry.lanes import WIDTH, Lanes, greatest, single, spread, where
from neuropipe.geometry.memory import (
    gather,
    gather_pairs,
    gather_triples,
    load_lanes,
    rows_from,
    scatter_pairs,
    store_lanes,
)
from neuropipe.geometry.one_ring import OneRings, VertexGeometry, neighbour_mean
from neuropipe.geometry.proximity import closest_to_origin
from neuropipe.geometry.triangles import face_quality
from neuropipe.geometry.vectors import (
    Vector,
    add,
    add_scaled,
    choose,
    corner_offsets,
    cross,
    dot,
    length,
    offsets_to,
    scale,
    unit,
)


class Survey(NamedTuple):
    """The shape of each one-ring, in single precision."""

    normal: Floats
    """Shape (batches, 3, 8), as are the next two. `batch_vector` reads them."""
    pull: Floats
    """Toward the mean of the neighbours."""
    smoothing: Floats
    """Toward the middle of the one-ring, weighing each face by its area in units of the sizing field."""
    area: Floats
    """Shape (batches, 8), as is `quality`. See `VertexGeometry`."""
    quality: Floats
    bends: Floats
    """Shape (vertices, 2): the mean curvature beyond the natural one, and how readily volume flows."""


def smoothed_mean_curvature(geometry: VertexGeometry, one_rings: OneRings) -> Floats:
    """The curvature of a surface without its roughness. Bending toward it keeps necks, tips and ridges."""
    return neighbour_mean(neighbour_mean(geometry.mean_curvature, one_rings), one_rings)


def new_survey(normals: Floats) -> Survey:
    """Room for a survey, which knows only the `normals` (vertices, 3) so far."""
    batches = -(-len(normals) // WIDTH)
    vectors, numbers = np.empty((3, batches, 3, WIDTH), np.float32), np.empty((2, batches, WIDTH), np.float32)
    survey = Survey._make([*vectors, *numbers, np.empty((len(normals), 2), np.float32)])
    map_ranges(_take_normals, len(normals), normals, survey, size=131072)
    return survey


def survey_rings(
    vertices: Floats, one_rings: OneRings, sizes: Floats, natural: Floats, survey: Survey
) -> None:
    """Bring `survey` up to date, for the sizing field and the `natural` mean curvature, both (vertices,).

    Quality is seen along the normals that it had before, which spares going round each vertex twice.
    """
    map_ranges(_survey, len(vertices), vertices, one_rings, sizes, natural, survey)


@inlined
def batch_vector(vectors: np.ndarray, first: int) -> Vector:
    """Those of the eight vertices from `first` on, which is a multiple of eight."""
    at = 3 * first
    return load_lanes(vectors, at), load_lanes(vectors, at + WIDTH), load_lanes(vectors, at + 2 * WIDTH)


@inlined
def store_batch(vectors: np.ndarray, first: int, value: Vector) -> None:
    store_lanes(vectors, 3 * first, value[0])
    store_lanes(vectors, 3 * first + WIDTH, value[1])
    store_lanes(vectors, 3 * first + 2 * WIDTH, value[2])


@inlined
def bending_step(one_rings: OneRings, survey: Survey, vertex: Lanes, first: int) -> Lanes:
    """A distance along the normal toward the natural curvature. A weight of up to 1 is stable.

    Each edge carries volume from the end that is too convex to the other, so the surface is smoothed
    without shrinking.
    """
    start, stop = gather(one_rings.start, vertex), gather(one_rings.start, vertex + 1)
    (excess, own), volume = gather_pairs(survey.bends, vertex), spread(0.0)
    for turn in range(greatest(stop - start)):
        other, conductance = gather_pairs(
            survey.bends, gather_pairs(one_rings.link, min(start + turn, stop - 1))[0]
        )
        volume += where(start + turn < stop, min(own, conductance) * (other - excess), 0.0)
    return where(own > 0, volume / load_lanes(survey.area, first), 0.0)


@inlined
def gap_to_face(point: Vector, direction: Vector, vertices: Floats, corners: Vector) -> tuple[Lanes, Vector]:
    """How far a face that was found in `direction` is, negative if now behind, and the way to it.

    Where its `corners` are NOTHING, so is their meaning.
    """
    ids = max(corners[0], 0), max(corners[1], 0), max(corners[2], 0)
    offset = closest_to_origin(*corner_offsets(vertices, ids, point))
    ahead, distance = dot(offset, direction), length(offset)
    return where(ahead > 0, distance, ahead), choose(ahead > 0, scale(offset, 1 / distance), direction)


@inlined
def tangential(step: Vector, normal: Vector) -> Vector:
    return add_scaled(step, normal, -dot(step, normal))


@kernel
def _take_normals(start: int, stop: int, normals: Floats, survey: Survey) -> None:
    for first in range(start, stop, WIDTH):
        store_batch(survey.normal, first, gather_triples(normals, rows_from(first, stop)))


@kernel
def _survey(
    start: int,
    stop: int,
    vertices: Floats,
    one_rings: OneRings,
    sizes: Floats,
    natural: Floats,
    survey: Survey,
) -> None:
    """See `survey_rings`. Each face starts where the last one ended, so each neighbour is fetched once."""
    for first in range(start, stop, WIDTH):
        vertex = rows_from(first, stop)
        centre, view, size = (
            gather_triples(vertices, vertex),
            batch_vector(survey.normal, first),
            single(gather(sizes, vertex)),
        )
        low, high = gather(one_rings.start, vertex), gather(one_rings.start, vertex + 1)
        neighbour, _ = gather_pairs(one_rings.link, low)
        left, left_size = offsets_to(vertices, neighbour, centre), single(gather(sizes, neighbour))
        squares = weights = spread(0.0)
        area_vector = pull = moment = squares, squares, squares
        quality = spread(1.0)
        for turn in range(greatest(high - low)):
            # Beyond a one-ring's last face, `left` and `right` are the same, and span no area.
            counted, (_, neighbour) = (
                low + turn < high,
                gather_pairs(one_rings.link, min(low + turn, high - 1)),
            )
            right, right_size = offsets_to(vertices, neighbour, centre), single(gather(sizes, neighbour))
            normal, together = cross(left, right), size + left_size + right_size
            weight, once = length(normal) / (together * together), where(counted, 1.0, 0.0)
            area_vector, pull, squares = (
                add(area_vector, normal),
                add_scaled(pull, left, once),
                squares + once * dot(left, left),
            )
            moment, weights = add_scaled(moment, add(left, right), weight), weights + weight
            quality = min(quality, where(counted, face_quality(left, right, view), 1.0))
            left, left_size = right, right_size
        normal, area, share = unit(area_vector), length(area_vector) / 6, 1 / single(high - low)
        store_batch(survey.normal, first, normal)
        store_batch(survey.pull, first, scale(pull, share))
        store_batch(survey.smoothing, first, scale(moment, where(weights > 0, 1 / (3 * weights), 0.0)))
        store_lanes(survey.area, first, area)
        store_lanes(survey.quality, first, quality)
        excess = -dot(pull, normal) / squares - single(gather(natural, vertex))
        scatter_pairs(survey.bends, vertex, (excess, 0.5 * area * squares * share * share))
