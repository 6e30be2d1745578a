"""The moves between the edits: tangential smoothing, a bending that irons out the creases of tiling by
passing volume between neighbours, and a push that makes room for the next edits."""

import numpy as np

from neuropipe.core.arrays import NOTHING, Floats, Ints
from neuropipe.core.execution import map_ranges
from neuropipe.geometry.guard import GuardedSurface
from neuropipe.geometry.jit import kernel
from neuropipe.geometry.lanes import WIDTH, bits
from neuropipe.geometry.memory import gather, gather_triples, rows_from, scatter_triples
from neuropipe.geometry.one_ring import OneRings, component_volumes, vertex_geometry
from neuropipe.geometry.springs import (
    Survey,
    batch_vector,
    bending_step,
    gap_to_face,
    new_survey,
    smoothed_mean_curvature,
    survey_rings,
    tangential,
)
from neuropipe.geometry.vectors import add, add_scaled, choose, scale
from neuropipe.stages.remesh.crowding import find_crowding
from neuropipe.stages.remesh.walls import onto_walls

_SMOOTHING, _BENDING = 0.8, 0.35
"""The weights of the two steps."""
_MOST_BEND = 0.005
"""In edge lengths, for one step. It smooths small roughness well, and leaves the creases near the traces."""
_LEAST_GAP = 0.1
"""In edge lengths. Flat faces cannot follow two curved membranes that are any closer."""
_LEAST_THICKNESS = 0.25
"""In edge lengths. A thinner neck can only be made of slivers."""
_SHRUNKEN = 0.1
"""Only a component hardly larger than an edge loses this share of its volume. It may regain that in longer
steps than cells, which would press on their neighbours."""
_WALL_REACH = 0.15
"""In edge lengths."""


def relaxed(
    surface: GuardedSurface,
    sizes: Floats,
    edge_length: float,
    volumes: Floats,
    steps: int,
    walls: Floats | None,
) -> Floats:
    """Where the vertices should go. Each component then has its one of `volumes`, within any `walls`."""
    vertices, one_rings = surface.vertices, surface.one_rings
    gap, thickness = _LEAST_GAP * edge_length, _LEAST_THICKNESS * edge_length
    crowding = find_crowding(surface.indexed, surface.geometry.normal, 1.5 * gap, thickness)
    natural, survey = (
        smoothed_mean_curvature(surface.geometry, one_rings),
        new_survey(surface.geometry.normal),
    )
    for _ in range(steps):
        survey_rings(vertices, one_rings, sizes, natural, survey)
        before, vertices = vertices, np.empty_like(vertices)
        map_ranges(
            _step, len(before), before, surface.faces, one_rings, survey, crowding, edge_length, vertices
        )
    geometry, free = vertex_geometry(vertices, one_rings), np.ones(len(vertices), bool)
    if walls is not None:
        vertices, on_walls = onto_walls(vertices, geometry.normal, walls, _WALL_REACH * edge_length)
        geometry, free = vertex_geometry(vertices, one_rings), ~on_walls
    missing = volumes - component_volumes(vertices, geometry, surface.component)
    areas = np.bincount(surface.component, geometry.area * free)
    most = np.where(missing * np.sign(volumes) > _SHRUNKEN * np.abs(volumes), gap, gap / 4)
    offsets = np.clip(np.divide(missing, areas, out=np.zeros_like(areas), where=areas > 0), -most, most)
    offsets = offsets.take(surface.component) * free
    map_ranges(
        lambda a, b: np.add(vertices[a:b], offsets[a:b, None] * geometry.normal[a:b], vertices[a:b]),
        len(free),
    )
    return vertices if walls is None else np.clip(vertices, *walls)


@kernel
def _step(
    start: int,
    stop: int,
    vertices: Floats,
    faces: Ints,
    one_rings: OneRings,
    survey: Survey,
    crowding: Ints,
    edge_length: float,
    moved: Floats,
) -> None:
    """Fill in `moved` (n, 3) with the positions after one step. `crowding` is from `find_crowding`."""
    for first in range(start, stop, WIDTH):
        vertex = rows_from(first, stop)
        point, normal = gather_triples(vertices, vertex), batch_vector(survey.normal, first)
        step = scale(tangential(batch_vector(survey.smoothing, first), normal), _SMOOTHING)
        bend, most = _BENDING * bending_step(one_rings, survey, vertex, first), _MOST_BEND * edge_length
        step = add_scaled(step, normal, min(max(bend, -most), most))
        for side, way, least in (0, 1.0, _LEAST_GAP), (1, -1.0, _LEAST_THICKNESS):
            face = gather(crowding, 2 * vertex + side)
            if bits(face != NOTHING):
                corners = gather_triples(faces, max(face, 0))
                distance, toward = gap_to_face(add(point, step), scale(normal, way), vertices, corners)
                pushed = add_scaled(step, toward, 0.5 * min(distance - least * edge_length, 0.0))
                step = choose(face != NOTHING, pushed, step)
        scatter_triples(moved, vertex, add(point, step))
