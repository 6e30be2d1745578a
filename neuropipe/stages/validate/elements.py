"""The size and shape of every face and edge of an object, and those that are beyond the user's limits."""

import math
from typing import NamedTuple

import numpy as np

from neuropipe.core.arrays import Floats, Ints
from neuropipe.core.model import Mesh
from neuropipe.geometry.jit import kernel
from neuropipe.geometry.topology import Edges, edges_of
from neuropipe.geometry.vectors import area_normal, corners_of, cross, dot, length, load, subtract
from neuropipe.stages.validate.options import ValidateOptions
from neuropipe.tissue.offenders import Offenders, offenders_in
from neuropipe.tissue.surface_check import SurfaceCheck


class ElementMeasures(NamedTuple):
    """The five distributions of meshalyzer (Kinney 2009, chapter III). What is undefined is not finite."""

    valence: Ints
    """The faces at each vertex that is used."""
    face_area: Floats
    aspect_ratio: Floats
    """The longest edge over the shortest altitude."""
    edge_length: Floats
    edge_angle: Floats
    """Degrees between an edge's two faces, on the side that they face. They must agree on that side."""


def measure_elements(mesh: Mesh) -> tuple[ElementMeasures, Ints]:
    """Also returns the two vertices of each edge. No face may name a vertex twice."""
    edges, valence = edges_of(mesh.faces), np.bincount(mesh.faces.ravel())
    areas, ratios = np.empty((2, len(mesh.faces)))
    lengths, angles = np.empty((2, len(edges.ends)))
    _measure_faces(mesh.vertices, mesh.faces, areas, ratios)
    _measure_edges(mesh.vertices, mesh.faces, edges, lengths, angles)
    return ElementMeasures(valence[valence > 0], areas, ratios, lengths, angles), edges.ends


def beyond_limits(
    mesh: Mesh, surface: SurfaceCheck, values: ElementMeasures, edges: Ints, options: ValidateOptions
) -> list[Offenders]:
    """`values` and `edges` are those of `surface`, which was made from `mesh`."""
    offenders = []
    for kind, measured, beyond, limit in (
        ("short edge", values.edge_length, np.less, options.min_edge_length),
        ("long edge", values.edge_length, np.greater, options.max_edge_length),
        ("small edge angle", values.edge_angle, np.less, options.min_edge_angle),
        ("large edge angle", values.edge_angle, np.greater, options.max_edge_angle),
    ):
        if limit is not None:
            offenders += offenders_in(mesh, kind, (surface.name,), "edge", edges[beyond(measured, limit)])
    if options.max_aspect_ratio is not None:
        thin = surface.original_faces(np.flatnonzero(~(values.aspect_ratio <= options.max_aspect_ratio)))
        offenders += offenders_in(mesh, "thin face", (surface.name,), "face", thin)
    return offenders


@kernel
def _measure_faces(vertices: Floats, faces: Ints, areas: Floats, ratios: Floats) -> None:
    """Fill `areas` and aspect `ratios` (m,). With no root taken of a length, round ratios stay exact."""
    for face in range(len(faces)):
        a, b, c = corners_of(vertices, faces, face)
        ab, bc, ca = subtract(b, a), subtract(c, b), subtract(a, c)
        doubled = length(area_normal(a, b, c))
        areas[face] = doubled / 2
        ratios[face] = max(dot(ab, ab), dot(bc, bc), dot(ca, ca)) / doubled


@kernel
def _measure_edges(vertices: Floats, faces: Ints, edges: Edges, lengths: Floats, angles: Floats) -> None:
    """Fill `lengths` and `angles`, shape (edges,)."""
    for edge in range(len(lengths)):
        one, other = edges.halfedges[edges.start[edge]], edges.halfedges[edges.start[edge + 1] - 1]
        face, other_face = one // 3, other // 3
        start, end = faces[face, one % 3], faces[face, (one + 1) % 3]
        origin = load(vertices, start)
        along = subtract(load(vertices, end), origin)
        lengths[edge], angles[edge] = length(along), math.nan
        if edges.start[edge + 1] - edges.start[edge] == 2 and faces[other_face, other % 3] == end:
            normal = cross(along, subtract(load(vertices, faces[face, (one + 2) % 3]), origin))
            beyond = cross(subtract(load(vertices, faces[other_face, (other + 2) % 3]), origin), along)
            sine, cosine = dot(cross(normal, beyond), along), dot(normal, beyond) * lengths[edge]
            if sine != 0.0 or cosine != 0.0:
                # Faces that are folded flat leave no room between them, on whichever side.
                angles[edge] = (180.0 + math.degrees(math.atan2(sine, cosine))) % 360.0
