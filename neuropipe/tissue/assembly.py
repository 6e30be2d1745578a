"""Many meshes as one, for the kernels that work on a whole model."""

from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from neuropipe.core.arrays import NOTHING, Floats, Ints
from neuropipe.core.execution import parallel_map
from neuropipe.core.model import Mesh, join_meshes
from neuropipe.geometry.bvh import IndexedSurface, index_surface
from neuropipe.geometry.groups import group_by, take_rows
from neuropipe.geometry.morton import morton_order
from neuropipe.geometry.topology import face_components


class Assembly(NamedTuple):
    """Closed meshes, with their used vertices ordered so that neighbours in space are so in memory."""

    vertices: Floats
    faces: Ints
    component: Ints
    """For each vertex."""
    owner: Ints
    """For each component, the index of its mesh."""
    source: Ints
    """For each vertex, its index in `join_meshes` of the same meshes."""


def index_meshes(meshes: list[Mesh], labels: Sequence[Ints] | None = None) -> IndexedSurface:
    """Join any number of meshes in order. `labels` has those of each one's faces, by default its index."""
    if labels is None:
        labels = [np.full(len(mesh.faces), index, np.int32) for index, mesh in enumerate(meshes)]
    joined = join_meshes(meshes)[0] if meshes else Mesh(np.empty((0, 3)), np.empty((0, 3), np.int32))
    return index_surface(joined.vertices, joined.faces, np.concatenate([np.empty(0, np.int32), *labels]))


def assemble(meshes: list[Mesh]) -> Assembly:
    found = parallel_map(lambda mesh: face_components(mesh.faces, len(mesh.vertices))[1:], meshes)
    counts = [count for _, count in found]
    starts = np.cumsum([0, *counts]).tolist()
    component = np.concatenate(
        [np.where(own < 0, own, own + k) for (own, _), k in zip(found, starts, strict=False)]
    )
    joined, owner = join_meshes(meshes)[0], np.repeat(np.arange(len(meshes), dtype=np.int32), counts)

    source = morton_order(joined.vertices)
    source = source[component[source] != NOTHING]
    place = np.empty(len(joined.vertices), np.int32)
    place[source] = np.arange(len(source), dtype=np.int32)
    faces = take_rows(place, joined.faces)
    faces = take_rows(faces, group_by(faces[:, 0], len(source))[1])
    return Assembly(take_rows(joined.vertices, source), faces, component[source], owner, source)


def with_vertices(meshes: list[Mesh], whole: Assembly, moved: Floats) -> list[Mesh]:
    """The `meshes` that `whole` was assembled from, with its vertices at `moved`."""
    vertices = np.concatenate([mesh.vertices for mesh in meshes])
    vertices[whole.source] = moved
    parts = np.split(vertices, np.cumsum([len(mesh.vertices) for mesh in meshes[:-1]]))
    return [replace(mesh, vertices=part) for mesh, part in zip(meshes, parts, strict=True)]
