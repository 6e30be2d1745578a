"""Tiles a whole stack of clean sections, slab by slab, and sews the slabs into a mesh for each object.

With `independent`, objects that overlap when seen from above are tiled in separate passes.
"""

import math
from collections.abc import Collection

import numpy as np
import shapely

from neuropipe.core.arrays import Floats, Ints
from neuropipe.core.errors import InputError, ModelError
from neuropipe.core.execution import parallel_map
from neuropipe.core.limits import MOST_FACES
from neuropipe.core.model import Mesh, split_mesh
from neuropipe.geometry.groups import independent_sets
from neuropipe.geometry.triangulation import CoincidenceError
from neuropipe.stages.tile.correspondence.graph import CorrespondenceGraph, Link
from neuropipe.stages.tile.profiles import Profile, polygon_array
from neuropipe.stages.tile.segments import near_pairs
from neuropipe.stages.tile.surface.outlines import Outlines, cut_at_crossings, trace_outlines
from neuropipe.stages.tile.surface.slab import Slab, SlabSurface, tile_slab

_LONGEST_SEGMENT = 1.25
"""Of an outline, in vertex spacings."""
_NUDGE = 0.01
"""Nanometres by which each section is shifted, so that copied traces and window edges cross cleanly."""
_GOLDEN_ANGLE = math.pi * (3 - math.sqrt(5))
_ATTEMPTS = 4
_FINEST_SPACING = 20.0
"""Nanometres, at the usual tracing error."""


def _vertex_spacing(graph: CorrespondenceGraph) -> float:
    """The distance between the vertices of a cap."""
    thickness = float(np.median([section.thickness for section in graph.sections]))
    return max(0.8 * thickness, graph.precision.scaled(_FINEST_SPACING))


def require_room(graph: CorrespondenceGraph) -> None:
    """Refuse a model that would not fit, before any of it is built."""
    spacing = _vertex_spacing(graph)
    polygons = [profile.polygon for some in graph.profiles for profile in some]
    segments = shapely.length(polygons) / (_LONGEST_SEGMENT * spacing)
    points = np.maximum(shapely.get_num_coordinates(polygons), segments).sum()
    joined = sum(link.overlap.area for link in graph.links())
    # A low estimate: two faces for each point of an outline, and a lattice where a profile is not joined.
    faces = 2 * points + 2 * (shapely.area(polygons).sum() - joined) / (math.sqrt(3) / 4 * spacing**2)
    if faces > MOST_FACES:
        key = max(graph.all_keys(), key=lambda key: graph[key].polygon.area)
        raise InputError(
            f"these contours would give about {faces:,.0f} faces, and the limit is {MOST_FACES:,}; select "
            f"less, or check the series' units. The largest profile is {graph[key].name!r} on section "
            f"{graph.section_number(key)}, with {graph[key].polygon.area / 1e6:,.0f} µm²"
        )


def tile_objects(graph: CorrespondenceGraph, caps: bool) -> dict[str, Mesh]:
    """The meshes, in order of name."""
    names = graph.names()
    objects: dict[str, Mesh] = {}
    groups = _groups_that_never_meet(graph, names) if graph.independent else [names]
    for number, group in enumerate(groups, 1):
        label = f" (group {number} of {len(groups)})" if len(groups) > 1 else ""
        objects.update(zip(group, _tile_group(graph, group, caps, label), strict=True))
    return {name: objects[name] for name in names}


def _groups_that_never_meet(graph: CorrespondenceGraph, names: list[str]) -> list[list[str]]:
    """Objects that do not overlap when seen from above can share a triangulation, and ignore each other."""
    index_of, conflicts = {name: index for index, name in enumerate(names)}, []
    for level in range(len(graph.profiles)):
        profiles = [profile for some in graph.profiles[level : level + 2] for profile in some]
        owners = [index_of[profile.name] for profile in profiles]
        pairs = near_pairs(polygon_array(profiles), graph.gap)
        conflicts += [(owners[i], owners[j]) for i, j in pairs if owners[i] != owners[j]]
    return [[names[index] for index in group] for group in independent_sets(len(names), conflicts)]


def _tile_group(graph: CorrespondenceGraph, names: list[str], caps: bool, label: str) -> list[Mesh]:
    """The meshes of some objects whose profiles keep the gap from one another."""
    owner_of, sections = {name: index for index, name in enumerate(names)}, graph.sections
    profiles = [[profile for profile in some if profile.name in owner_of] for some in graph.profiles]
    bodies = dict.fromkeys(profile.body for some in profiles for profile in some)
    index_of = {body: index for index, body in enumerate(bodies)}
    owners, depths, inward = np.array([(owner_of[name], *rest) for name, *rest in bodies], np.int32).T
    spacing = _vertex_spacing(graph)

    def outlines_of(some: list[Profile]) -> Outlines:
        indices = [index_of[profile.body] for profile in some]
        return trace_outlines(polygon_array(some), indices, _LONGEST_SEGMENT * spacing)

    outlines = parallel_map(outlines_of, profiles)
    z, joins = [section.z for section in sections], _join_marks(graph, owner_of)
    if caps:
        # An empty section at each end gives the cut cells their caps.
        outlines = [outlines_of([]), *outlines, outlines_of([])]
        z = [z[0] - sections[0].thickness, *z, z[-1] + sections[-1].thickness]
        joins = [np.empty((0, 3)), *joins]
    ends = (0, len(z) - 2) if caps else ()
    for attempt in range(_ATTEMPTS):
        cut = cut_at_crossings([_nudge(some, place, attempt) for place, some in enumerate(outlines)], label)
        slabs = [
            Slab(cut[k], cut[k + 1], z[k], z[k + 1], joins[k], depths, spacing, graph.gap, k in ends)
            for k in range(len(z) - 1)
        ]
        try:
            surfaces = parallel_map(tile_slab, slabs, "Tiling slabs" + label)
        except CoincidenceError as error:
            cause = error
        else:
            mesh, body = _sew([section.outlines for section in cut], z, surfaces)
            turned = np.flatnonzero(inward[body[mesh.faces[:, 0]]])
            mesh.faces[turned] = mesh.faces[turned, ::-1]
            return split_mesh(mesh, owners[body], len(names))
    raise ModelError(f"the outlines of neighbouring sections could not be overlaid: {cause}")


def _join_marks(graph: CorrespondenceGraph, names: Collection[str]) -> list[Floats]:
    """For each section, a row of x, y and depth inside each overlap that is joined to the section above."""
    by_level: list[list[Link]] = [[] for _ in graph.sections]
    for link in graph.links():
        if graph[link.pair[0]].name in names:
            by_level[link.pair[0][0]].append(link)

    def marks(links: list[Link]) -> Floats:
        points = shapely.get_coordinates(shapely.point_on_surface([link.overlap.polygon for link in links]))
        return np.column_stack([points, [graph[link.pair[0]].depth for link in links]])

    return parallel_map(marks, by_level)


def _nudge(outlines: Outlines, place: int, attempt: int) -> Outlines:
    angle = 1 + attempt + place * _GOLDEN_ANGLE
    return outlines._replace(points=outlines.points + _NUDGE * np.array([math.cos(angle), math.sin(angle)]))


def _sew(outlines: list[Outlines], z: list[float], surfaces: list[SlabSurface]) -> tuple[Mesh, Ints]:
    counts = [len(some.points) for some in outlines] + [len(surface.vertices) for surface in surfaces]
    starts = np.cumsum([0, *counts], dtype=np.int32)
    first_face = np.cumsum([0, *(len(surface.faces) for surface in surfaces)])
    mesh = Mesh(np.empty((starts[-1], 3)), np.empty((first_face[-1], 3), np.int32))
    for some, level, start, stop in zip(outlines, z, starts, starts[1:], strict=False):
        mesh.vertices[start:stop, :2], mesh.vertices[start:stop, 2] = some.points, level

    def place(k: int) -> None:
        (vertices, _, faces), first_new, on_sections = (
            surfaces[k],
            starts[len(outlines) + k],
            starts[k + 2] - starts[k],
        )
        mesh.vertices[first_new : first_new + len(vertices)] = vertices
        shift = np.where(faces < on_sections, starts[k], first_new - on_sections)
        np.add(faces, shift, out=mesh.faces[first_face[k] : first_face[k + 1]])

    parallel_map(place, range(len(surfaces)))
    return mesh, np.concatenate([some.owner for some in outlines] + [surface.owner for surface in surfaces])
