"""Many closed meshes as one, for the kernels that work on a whole model."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from neuropipe.core.arrays import Floats, Ints
from neuropipe.core.model import Mesh, join_meshes
from neuropipe.geometry.bvh import morton_order
from neuropipe.geometry.topology import find_topology


class Assembly(NamedTuple):
    """The vertices that faces use, ordered so that neighbours in space are neighbours in memory."""

    vertices: Floats
    faces: Ints
    component: Ints
    """For each vertex."""
    owner: Ints
    """For each component, the index of its mesh."""
    source: Ints
    """For each vertex, its index in `join_meshes` of the same meshes."""


def assemble(meshes: list[Mesh]) -> Assembly:
    joined, vertex_owner = join_meshes(meshes)
    topology = find_topology(joined.faces, len(joined.vertices))
    component = np.empty(len(joined.vertices), np.int32)
    component[joined.faces] = topology.component[:, None]
    owner = np.empty(topology.components, np.int32)
    owner[topology.component] = vertex_owner[joined.faces[:, 0]]

    source = morton_order(joined.vertices)
    source = source[topology.fans[source] > 0]
    place = np.empty(len(joined.vertices), np.int32)
    place[source] = np.arange(len(source))
    faces = place[joined.faces]
    faces = faces[np.argsort(faces[:, 0], kind="stable")]
    return Assembly(joined.vertices[source], faces, component[source], owner, source)


def with_vertices(meshes: list[Mesh], whole: Assembly, moved: Floats) -> list[Mesh]:
    """The `meshes` that `whole` was assembled from, with its vertices at `moved`."""
    vertices = np.concatenate([mesh.vertices for mesh in meshes])
    vertices[whole.source] = moved
    parts = np.split(vertices, np.cumsum([len(mesh.vertices) for mesh in meshes[:-1]]))
    return [replace(mesh, vertices=part) for mesh, part in zip(meshes, parts, strict=True)]
