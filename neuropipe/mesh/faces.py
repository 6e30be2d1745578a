"""What the verbs share for working on faces: their edges and groups, and regions that follow them."""

from collections import defaultdict
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from scipy.sparse import coo_array
from scipy.sparse.csgraph import connected_components

from neuropipe.core.arrays import Bools, Floats, Ints
from neuropipe.core.model import Mesh, join_meshes


class Edges(NamedTuple):
    """Corner `3 * face + k` stands for the side from vertex k of a face to the next."""

    ends: Ints
    """Shape (n, 2): the lower vertex first, and sorted."""
    of_corner: Ints
    uses: Ints
    """How many faces each edge has."""

    def corner_pairs(self, among: Bools | None = None) -> tuple[Ints, Ints]:
        """The two corners of each edge that has two faces."""
        order = np.argsort(self.of_corner, kind="stable")
        wanted = self.uses == 2 if among is None else (self.uses == 2) & among
        firsts = (np.cumsum(self.uses) - self.uses)[wanted]
        return order[firsts], order[firsts + 1]

    def open_corners(self) -> Ints:
        return np.flatnonzero(self.uses[self.of_corner] == 1)

    def lengths(self, vertices: Floats) -> Floats:
        return np.linalg.norm(vertices[self.ends[:, 0]] - vertices[self.ends[:, 1]], axis=1)


def edges_of(faces: Ints) -> Edges:
    following = np.roll(faces, -1, axis=1)
    keys = edge_keys(faces.ravel(), following.ravel())
    keys, of_corner, uses = np.unique(keys, return_inverse=True, return_counts=True)
    return Edges(np.column_stack([keys >> 32, keys & 0xFFFFFFFF]), of_corner, uses)


def edge_keys(a: Ints, b: Ints) -> Ints:
    """One number for each edge, whichever way it runs."""
    return np.minimum(a, b).astype(np.int64) << 32 | np.maximum(a, b)


def next_corner(corners: Ints) -> Ints:
    return corners - corners % 3 + (corners + 1) % 3


def area_normals(corners: Floats) -> Floats:
    """For triangles of shape (n, 3, 3). Each is twice as long as its triangle's area."""
    return np.cross(corners[:, 1] - corners[:, 0], corners[:, 2] - corners[:, 0])


def vertex_normals(mesh: Mesh) -> Floats:
    """Faces count by their angles at the vertex, so it does not matter how a flat patch is divided."""
    corners = mesh.vertices[mesh.faces]
    normals = area_normals(corners)
    sizes = np.linalg.norm(normals, axis=1, keepdims=True)
    ahead, behind = (np.roll(corners, shift, axis=1) - corners for shift in (-1, 1))
    angles = np.arctan2(sizes, (ahead * behind).sum(axis=2))
    sums = np.zeros_like(mesh.vertices)
    np.add.at(sums, mesh.faces, angles[:, :, None] * (normals / np.maximum(sizes, 1e-300))[:, None])
    return sums / np.maximum(np.linalg.norm(sums, axis=1, keepdims=True), 1e-300)


def face_areas(mesh: Mesh) -> Floats:
    return np.linalg.norm(area_normals(mesh.vertices[mesh.faces]), axis=1) / 2


def volume_of(mesh: Mesh) -> float:
    corners = mesh.vertices[mesh.faces]
    return float(np.vdot(area_normals(corners), corners[:, 0] - corners[0, 0])) / 6


def linked_groups(count: int, a: Ints, b: Ints) -> Ints:
    """Label `count` things so that each `a` has the label of its `b`."""
    return connected_components(coo_array((np.ones(len(a), bool), (a, b)), (count, count)), directed=False)[1]


def fans_of(faces: Ints) -> Ints:
    """Label each corner by its fan: the faces around its vertex that sound edges join."""
    flat = faces.ravel()
    first, second = edges_of(faces).corner_pairs()
    agree = flat[first] != flat[second]
    first, second = first[agree], second[agree]
    opposite = np.concatenate([next_corner(second), next_corner(first)])
    return linked_groups(len(flat), np.concatenate([first, second]), opposite)


def members_of(labels: Ints) -> list[Ints]:
    """The indices that have each label."""
    return np.split(np.argsort(labels, kind="stable"), np.cumsum(np.bincount(labels))[:-1])


def remade(mesh: Mesh, vertices: Floats, faces: Ints, source: Ints) -> Mesh:
    """A mesh in which each face has the regions of its `source` in `mesh`. Empty regions are left out."""
    regions = {name: np.flatnonzero(np.isin(source, members)) for name, members in mesh.regions.items()}
    return Mesh(
        vertices, faces, {name: found.astype(np.int32) for name, found in regions.items() if len(found)}
    )


def take_faces(mesh: Mesh, chosen: Ints) -> Mesh:
    """Some faces, with only the vertices that they use. Both keep their order."""
    used, faces = np.unique(mesh.faces[chosen], return_inverse=True)
    return remade(mesh, mesh.vertices[used], faces.reshape(-1, 3), chosen)


def compacted(mesh: Mesh) -> Mesh:
    return take_faces(mesh, np.arange(len(mesh.faces)))


def concatenated(meshes: Sequence[Mesh]) -> Mesh:
    """Regions of one name become one."""
    regions, start = defaultdict(list), 0
    for mesh in meshes:
        for name, faces in mesh.regions.items():
            regions[name].append(faces + start)
        start += len(mesh.faces)
    whole = join_meshes(list(meshes))[0]
    return Mesh(whole.vertices, whole.faces, {name: np.concatenate(parts) for name, parts in regions.items()})


def turned_over(mesh: Mesh, which: Bools | None = None) -> Mesh:
    reverse = mesh.faces[:, [0, 2, 1]]
    faces = reverse if which is None else np.where(which[:, None], reverse, mesh.faces)
    return Mesh(mesh.vertices, faces, mesh.regions)


def proper_faces(faces: Ints) -> Bools:
    """Those that name three different vertices."""
    return (faces != np.roll(faces, 1, axis=1)).all(axis=1)
