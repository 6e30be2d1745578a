"""Which meshes lie inside which."""

from collections.abc import Sequence

import numpy as np

from neuropipe.core.model import Mesh, join_meshes
from neuropipe.geometry.boxes import bounding_box
from neuropipe.geometry.bvh import index_surface
from neuropipe.geometry.topology import find_topology, proper_faces
from neuropipe.geometry.winding import enclosed_components


def enclosures(meshes: Sequence[Mesh]) -> list[tuple[int, int]]:
    """Each (inner, outer) where `outer` is closed, and holds a component of `inner` untouched."""
    if len(meshes) < 2:
        return []
    whole, vertex_owner = join_meshes(list(meshes))
    vertices, faces = whole.vertices, whole.faces[proper_faces(whole.faces)]
    owner = vertex_owner[faces[:, 0]]
    topology = find_topology(faces, len(vertices))
    unsealed = set(owner[topology.irregular_faces()].tolist())
    firsts = np.unique(topology.component, return_index=True)[1]
    bounds = [None if index in unsealed else bounding_box(mesh.vertices) for index, mesh in enumerate(meshes)]
    surface = index_surface(vertices, faces, topology.component)
    inner, outer = enclosed_components(surface, vertices[faces[firsts, 0]], owner[firsts], bounds)
    return sorted(set(zip(owner[firsts[inner]].tolist(), outer.tolist(), strict=True)))
