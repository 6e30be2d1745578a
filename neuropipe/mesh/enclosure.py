"""Which meshes lie inside which."""

from collections.abc import Sequence

import numpy as np

from neuropipe.core.model import Mesh, join_meshes
from neuropipe.geometry.bvh import build_bvh
from neuropipe.geometry.collisions import colliding_pairs
from neuropipe.geometry.topology import Edge, find_topology
from neuropipe.geometry.winding import winding_numbers
from neuropipe.mesh.faces import proper_faces


def enclosures(meshes: Sequence[Mesh]) -> list[tuple[int, int]]:
    """Each (inner, outer) where `outer` is closed, and holds a component of `inner` untouched."""
    if len(meshes) < 2:
        return []
    whole, vertex_owner = join_meshes(list(meshes))
    vertices, faces = whole.vertices, whole.faces[proper_faces(whole.faces)]
    owner = vertex_owner[faces[:, 0]]
    topology = find_topology(faces, len(vertices))
    unsealed = set(owner[np.flatnonzero(topology.edges > Edge.SOUND.value) // 3].tolist())
    firsts = np.unique(topology.component, return_index=True)[1]
    anchors, anchor_owner = vertices[faces[firsts, 0]], owner[firsts]

    trials = []
    for outer, mesh in enumerate(meshes):
        if outer not in unsealed:
            within = ((anchors > mesh.vertices.min(axis=0)) & (anchors < mesh.vertices.max(axis=0))).all(
                axis=1
            )
            trials += [(shell, outer) for shell in np.flatnonzero(within & (anchor_owner != outer))]
    if not trials:
        return []
    shells, outers = np.array(trials).T
    bvh = build_bvh(vertices, faces)
    heeded = np.column_stack([outers, outers + 1, np.full_like(outers, -1)])
    inside = winding_numbers(bvh, vertices, faces, owner, anchors[shells], heeded) != 0
    shells, outers = shells[inside], outers[inside]

    pairs = colliding_pairs(bvh, vertices, faces, np.isin(topology.component, shells))
    pairs = np.concatenate([pairs, pairs[:, ::-1]])
    touching = set(zip(topology.component[pairs[:, 0]].tolist(), owner[pairs[:, 1]].tolist(), strict=True))
    found = set(zip(shells.tolist(), outers.tolist(), strict=True)) - touching
    return sorted({(int(anchor_owner[shell]), outer) for shell, outer in found})
