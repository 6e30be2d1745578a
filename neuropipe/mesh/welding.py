"""Closing cracks, and getting rid of faces that cover nothing."""

from collections import Counter
from itertools import chain

import numpy as np
from scipy.spatial import KDTree

from neuropipe.core.arrays import Floats, Ints
from neuropipe.core.model import Mesh
from neuropipe.mesh.faces import (
    area_normals,
    edge_keys,
    edges_of,
    linked_groups,
    next_corner,
    proper_faces,
    remade,
)
from neuropipe.mesh.refining import UNSPLIT, split_sides

Tally = Counter[str]

_SHARES = (0.0, 1e-6, 1e-4, 1e-2, 1e-1, 1.0)
"""Of the tolerance. The nearest vertices are welded first, and any that this closes in is done."""
MOST_ROUNDS = 32


def close_cracks(mesh: Mesh, tolerance: float, tally: Tally) -> Mesh:
    """Weld vertices on open edges to each other, and then into the open edges that they lie on."""
    for share in _SHARES:
        edges = edges_of(mesh.faces)
        free = np.unique(edges.ends[edges.uses == 1])
        pairs = free[KDTree(mesh.vertices[free]).query_pairs(share * tolerance, output_type="ndarray")]
        mesh = weld(mesh, pairs, tally)
    for _ in range(MOST_ROUNDS):
        middles = _vertices_on_open_sides(mesh, tolerance)
        if (middles == UNSPLIT).all():
            break
        tally["edges_split"] += int((middles != UNSPLIT).sum())
        mesh = without_idle_faces(split_sides(mesh, middles), tally)
    return mesh


def weld(mesh: Mesh, pairs: Ints, tally: Tally) -> Mesh:
    """Each group of paired vertices becomes its first. The others stay in the mesh, unused."""
    groups = linked_groups(len(mesh.vertices), pairs[:, 0], pairs[:, 1])
    firsts = np.unique(groups, return_index=True)[1]
    tally["vertices_welded"] += len(groups) - len(firsts)
    return without_idle_faces(Mesh(mesh.vertices, firsts[groups][mesh.faces], mesh.regions), tally)


def without_idle_faces(mesh: Mesh, tally: Tally) -> Mesh:
    """Drop faces that name a vertex twice, and copies. Two that lie back to back inside a surface both go."""
    proper = np.flatnonzero(proper_faces(mesh.faces))
    faces = mesh.faces[proper]
    _, firsts, same = np.unique(np.sort(faces, axis=1), axis=0, return_index=True, return_inverse=True)
    if len(firsts) < len(faces):
        rising = (faces < np.roll(faces, -1, axis=1)).sum(axis=1) == 2
        balanced = np.bincount(same.ravel(), np.where(rising, 1, -1)) == 0
        edges = edges_of(faces)
        # A face that was merely listed twice, once each way, has three at every edge; it is needed.
        needed = (edges.uses[edges.of_corner].reshape(-1, 3)[firsts] % 2 == 1).all(axis=1)
        firsts = firsts[~balanced | needed]
    kept = proper[np.sort(firsts)]
    tally["degenerate_faces_dropped"] += len(mesh.faces) - len(proper)
    tally["duplicate_faces_dropped"] += len(proper) - len(kept)
    return remade(mesh, mesh.vertices, mesh.faces[kept], kept)


def without_slivers(mesh: Mesh, tolerance: float, tally: Tally) -> Mesh:
    """Shrink edges shorter than the tolerance to points, and flip the long edge of faces thinner than it."""
    edges = edges_of(mesh.faces)
    mesh = weld(mesh, edges.ends[edges.lengths(mesh.vertices) <= tolerance], tally)
    for _ in range(MOST_ROUNDS):
        faces, source = mesh.faces.copy(), np.arange(len(mesh.faces))
        flips = _flip_thin_faces(mesh.vertices, faces, source, tolerance)
        if not flips:
            break
        tally["edges_flipped"] += flips
        mesh = remade(mesh, mesh.vertices, faces, source)
    return mesh


def _vertices_on_open_sides(mesh: Mesh, tolerance: float) -> Ints:
    """For one side of each face, a free vertex that lies on it. All others are UNSPLIT."""
    corners, flat = edges_of(mesh.faces).open_corners(), mesh.faces.ravel()
    ends = np.column_stack([flat[corners], flat[next_corner(corners)]])
    side, vertex, _ = vertices_on_edges(mesh.vertices, ends, np.unique(ends), tolerance)
    found = np.flatnonzero((mesh.faces[corners[side] // 3] != vertex[:, None]).all(axis=1))
    found = found[np.unique(corners[side[found]] // 3, return_index=True)[1]]
    middles = np.full(len(flat), UNSPLIT)
    middles[corners[side[found]]] = vertex[found]
    return middles.reshape(-1, 3)


def vertices_on_edges(
    vertices: Floats, ends: Ints, among: Ints, tolerance: float
) -> tuple[Ints, Ints, Floats]:
    """Each edge and vertex that meet but not at an end, and their distance. The most central come first."""
    start, end = vertices[ends[:, 0]], vertices[ends[:, 1]]
    lengths = np.linalg.norm(end - start, axis=1)
    near = KDTree(vertices[among]).query_ball_point((start + end) / 2, lengths / 2)
    edge = np.repeat(np.arange(len(ends)), [len(found) for found in near])
    vertex = among[np.fromiter(chain.from_iterable(near), int)]

    to_start, to_end = start[edge] - vertices[vertex], end[edge] - vertices[vertex]
    clearance = np.minimum(np.linalg.norm(to_start, axis=1), np.linalg.norm(to_end, axis=1))
    distance = np.linalg.norm(np.cross(to_start, to_end), axis=1) / np.maximum(lengths[edge], 1e-300)
    found = np.flatnonzero((distance <= tolerance) & (clearance > tolerance))
    found = found[np.argsort(-clearance[found], kind="stable")]
    return edge[found], vertex[found], distance[found]


def _heights(corners: Floats) -> tuple[Floats, Ints]:
    """Each triangle's height over its longest side, and which side that is."""
    sides = np.linalg.norm(np.roll(corners, -1, axis=1) - corners, axis=2)
    doubled_areas = np.linalg.norm(area_normals(corners), axis=1)
    return doubled_areas / np.maximum(sides.max(axis=1), 1e-300), sides.argmax(axis=1)


def _flip_thin_faces(vertices: Floats, faces: Ints, source: Ints, tolerance: float) -> int:
    """The far corner of a thin face lies on its long side, so the flip leaves the surface where it is."""
    heights, longest = _heights(vertices[faces])
    edges = edges_of(faces)
    first, second = edges.corner_pairs()
    twin = np.full(faces.size, -1)
    twin[first], twin[second] = second, first
    existing = edge_keys(*edges.ends.T)
    touched: set[int] = set()
    flips = 0
    for face in np.flatnonzero(heights <= tolerance).tolist():
        other, side = divmod(int(twin[3 * face + longest[face]]), 3)
        a, b, c = np.roll(faces[face], -longest[face]).tolist()
        d = int(faces[other, (side + 2) % 3])
        if other < 0 or c == d or not touched.isdisjoint((a, b, c, d)):
            continue
        flipped = np.array([(c, a, d), (b, c, d)])
        key = edge_keys(flipped[0, :1], flipped[0, 2:])
        is_new = existing[np.searchsorted(existing[:-1], key)] != key
        if is_new and _heights(vertices[flipped])[0].min() > heights[[face, other]].min():
            faces[[face, other]], source[face] = flipped, other
            touched |= {a, b, c, d}
            flips += 1
    return flips
