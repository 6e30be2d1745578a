"""Refusing a model that would not fit, before any of it is built."""

import math

import numpy as np
import shapely

from neuropipe.core.errors import InputError
from neuropipe.core.limits import MOST_FACES
from neuropipe.stages.tile.correspondence.graph import CorrespondenceGraph
from neuropipe.stages.tile.surface.stack import LONGEST_SEGMENT, vertex_spacing


def expected_faces(graph: CorrespondenceGraph) -> float:
    """A low estimate: two faces for each point of an outline, and a lattice where a profile is not joined."""
    spacing = vertex_spacing(graph.sections)
    polygons = [profile.polygon for some in graph.profiles for profile in some]
    points = np.maximum(
        shapely.get_num_coordinates(polygons), shapely.length(polygons) / (LONGEST_SEGMENT * spacing)
    )
    joined = shapely.area([link.overlap.polygon for link in graph.links()]).sum()
    uncovered = 2 * (shapely.area(polygons).sum() - joined)
    return 2 * points.sum() + uncovered / (math.sqrt(3) / 4 * spacing**2)


def require_room(graph: CorrespondenceGraph) -> None:
    if (faces := expected_faces(graph)) > MOST_FACES:
        level, index = max(graph.all_keys(), key=lambda key: graph[key].polygon.area)
        largest = graph[level, index]
        raise InputError(
            f"these contours would give about {faces:,.0f} faces, and the limit is {MOST_FACES:,}; "
            f"select less, or check the series' units. The largest profile is {largest.name!r} on section "
            f"{graph.sections[level].number}, with {largest.polygon.area / 1e6:,.0f} µm²"
        )
