"""The boundary loops around the holes of a surface whose faces agree on which side is out."""

from collections import defaultdict
from collections.abc import Iterator

import numpy as np

from neuropipe.core.arrays import Floats, Ints
from neuropipe.core.model import Mesh
from neuropipe.geometry.topology import fans_of, halfedge_ends, next_halfedges
from neuropipe.geometry.triangles import angle_weighted_normals


def boundary_loops(mesh: Mesh, boundary: Ints) -> Iterator[Ints]:
    """The vertices of each loop, against its `boundary` half-edges. Holes that touch are separate loops."""
    prev, (tails, heads) = _prev_on_boundary(mesh, boundary), halfedge_ends(mesh.faces)
    for halfedge in boundary.tolist():
        # Each vertex so far, with its place along the way.
        path = {int(heads[halfedge]): 0}
        while halfedge in prev:
            vertex = int(tails[halfedge])
            if vertex in path:
                yield np.array([path.popitem()[0] for _ in range(len(path) - path[vertex])][::-1])
            path[vertex] = len(path)
            halfedge = prev.pop(halfedge)


def _prev_on_boundary(mesh: Mesh, boundary: Ints) -> dict[int, int]:
    """For each half-edge, the one that ends where it starts. Where several do, the one across the gap."""
    tails, fan = mesh.faces.ravel(), fans_of(mesh.faces)
    with_next = list(zip(boundary.tolist(), next_halfedges(boundary).tolist(), strict=True))
    arriving = defaultdict(list)
    for halfedge, next_in_face in with_next:
        arriving[tails[next_in_face]].append((halfedge, fan[next_in_face]))
    normals, prev = angle_weighted_normals(mesh.vertices, mesh.faces), {}
    for halfedge, next_in_face in with_next:
        vertex = tails[halfedge]
        choices, best = arriving[vertex], 0
        if len(choices) > 1:
            neighbours = tails[[next_in_face, *(other for other, _ in choices)]]
            x, y = frame_along(normals[vertex])[:2] @ (mesh.vertices[neighbours] - mesh.vertices[vertex]).T
            gaps = (np.arctan2(y[0], x[0]) - np.arctan2(y[1:], x[1:])) % (2 * np.pi)
            best = int(np.lexsort([gaps, [other_fan == fan[halfedge] for _, other_fan in choices]])[0])
        if choices:
            prev[halfedge] = choices.pop(best)[0]
    return prev


def frame_along(normal: Floats) -> Floats:
    """Right-handed axes as rows, of which the last is along `normal`."""
    w = normal / np.linalg.norm(normal) if normal.any() else np.array([0.0, 0.0, 1.0])
    u = np.cross(np.eye(3)[np.abs(w).argmin()], w)
    u /= np.linalg.norm(u)
    return np.array([u, np.cross(w, u), w])
