"""The loops of open edges around the holes of a surface whose faces agree on which side is out."""

from collections import defaultdict
from collections.abc import Iterator

import numpy as np

from neuropipe.core.arrays import Floats, Ints
from neuropipe.core.model import Mesh
from neuropipe.mesh.faces import fans_of, next_corner, vertex_normals


def rims_of(mesh: Mesh, corners: Ints) -> Iterator[Ints]:
    """Follow open sides backward into loops. Holes that touch at a vertex come out as separate loops."""
    onward, flat = _onward_sides(mesh, corners), mesh.faces.ravel()
    for side in corners.tolist():
        # Each vertex so far, with its place along the way.
        path = {int(mesh.faces[side // 3, (side + 1) % 3]): 0}
        while side in onward:
            vertex = int(flat[side])
            if vertex in path:
                yield np.array([path.popitem()[0] for _ in range(len(path) - path[vertex])][::-1])
            path[vertex] = len(path)
            side = onward.pop(side)


def _onward_sides(mesh: Mesh, corners: Ints) -> dict[int, int]:
    """For each open side, the one that ends where it starts. Where several do, the one across the gap."""
    flat, fan, ends = mesh.faces.ravel(), fans_of(mesh.faces), next_corner(corners)
    arriving = defaultdict(list)
    for side, end in zip(corners.tolist(), ends.tolist(), strict=True):
        arriving[flat[end]].append((side, fan[end]))
    normals, onward = vertex_normals(mesh), {}
    for side, end in zip(corners.tolist(), ends.tolist(), strict=True):
        choices, best = arriving[flat[side]], 0
        if len(choices) > 1:
            spokes = mesh.vertices[flat[[end, *(other for other, _ in choices)]]] - mesh.vertices[flat[side]]
            x, y = frame_along(normals[flat[side]])[:2] @ spokes.T
            gaps = (np.arctan2(y[0], x[0]) - np.arctan2(y[1:], x[1:])) % (2 * np.pi)
            best = int(np.lexsort([gaps, [other_fan == fan[side] for _, other_fan in choices]])[0])
        if choices:
            onward[side] = choices.pop(best)[0]
    return onward


def frame_along(normal: Floats) -> Floats:
    """Right-handed axes as rows, of which the last is along `normal`."""
    w = normal / np.linalg.norm(normal) if normal.any() else np.array([0.0, 0.0, 1.0])
    u = np.cross(np.eye(3)[np.abs(w).argmin()], w)
    u /= np.linalg.norm(u)
    return np.array([u, np.cross(w, u), w])
