"""What every mesh reader does last: check what it read, and cut polygons into triangles.

Readers use no module that has kernels, so that `info` and a cached run need not load numba.
"""

from collections.abc import Sequence
from itertools import chain
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from neuropipe.core.arrays import Floats, Ints
from neuropipe.core.errors import InputError
from neuropipe.core.model import Mesh
from neuropipe.geometry.delaunay import constrained_delaunay

_FARTHEST = 1e50
"""Beyond this, the squares of areas could overflow."""
_LEAST_SHARE = 1e-9
"""A triangle with less of its polygon's area has three corners on a line, but for rounding."""


def checked_mesh(vertices: ArrayLike, polygons: Ints | Sequence[Sequence[int]], path: Path) -> Mesh:
    """Make a mesh that kernels can index safely. Whether it is a valid surface is not checked here."""
    if not len(polygons):
        raise InputError(f"{path}: holds no faces")
    points = np.asarray(vertices, np.float64).reshape(-1, 3)
    unusable = np.flatnonzero(~np.isfinite(points)) // 3
    if len(unusable):
        raise InputError(f"{path}: vertex {unusable[0] + 1} has a coordinate that is not a finite number")
    sizes, corners = _flattened(polygons)
    if sizes.min() < 3:
        raise InputError(f"{path}: a face has fewer than three corners")
    if corners.min() < 0 or corners.max() >= len(points):
        raise InputError(f"{path}: a face uses a vertex that is not among the {len(points):,} in the file")
    return Mesh(points, _triangles(points, sizes, corners))


def triangles_of(points: Floats, polygons: Sequence[Sequence[int]]) -> Ints:
    """A polygon of n corners gives n - 2 triangles: a fan from its first corner, if that stays inside it."""
    return _triangles(points, *_flattened(polygons))


def distinct_points(points: Floats) -> tuple[Floats, Ints]:
    """Each point once, in order of first use, and where each of `points` is among those."""
    order = np.lexsort(points.T)
    starts = np.ones(len(points), bool)
    starts[1:] = (points[order[1:]] != points[order[:-1]]).any(axis=1)
    first_use = np.empty(len(points), np.intp)
    first_use[order] = order[starts][np.cumsum(starts) - 1]
    is_first = first_use == np.arange(len(points))
    return points[is_first], (np.cumsum(is_first) - 1)[first_use]


def used_part(vertices: Floats, faces: Ints) -> Mesh:
    """These faces, with only the vertices that they use. Both keep their order."""
    used, local = np.unique(faces, return_inverse=True)
    return Mesh(vertices[used], local.reshape(-1, 3))


def _flattened(polygons: Any) -> tuple[Ints, Ints]:
    """How many corners each has, and all the corners end to end."""
    if isinstance(polygons, np.ndarray):
        return np.full(len(polygons), polygons.shape[1], np.int32), polygons.ravel()
    return np.array(list(map(len, polygons)), int), np.array(list(chain.from_iterable(polygons)))


def _triangles(points: Floats, sizes: Ints, corners: Ints) -> Ints:
    if (sizes == 3).all():
        return corners.reshape(-1, 3)
    starts, first_faces = np.cumsum(sizes) - sizes, np.cumsum(sizes - 2) - (sizes - 2)
    polygon = np.repeat(np.arange(len(sizes)), sizes - 2)
    second = np.arange(len(polygon)) + (starts - first_faces + 1)[polygon]
    faces = corners[np.column_stack([starts[polygon], second, second + 1])]
    if not (np.abs(points[corners]) < _FARTHEST).all():
        return faces

    normals = np.cross(*(points[faces[:, k]] - points[faces[:, 0]] for k in (1, 2)))
    whole = np.add.reduceat(normals, first_faces)
    shares = np.einsum("ij,ij->i", normals, whole[polygon])
    folded = shares <= _LEAST_SHARE * np.einsum("ij,ij->i", whole, whole)[polygon]
    for k in np.unique(polygon[folded & (sizes > 3)[polygon]]):
        cover = _cover(points, corners[starts[k] : starts[k] + sizes[k]], whole[k])
        if cover is not None and len(cover) == sizes[k] - 2:
            faces[first_faces[k] : first_faces[k] + len(cover)] = cover
    return faces


def _cover(points: Floats, ring: Ints, normal: Floats) -> Ints | None:
    """None if the polygon crosses itself or repeats a corner, when no triangles are right."""
    used, local = np.unique(ring, return_inverse=True)
    if not normal.any() or len(used) < len(ring):
        return None
    axis = np.abs(normal).argmax()
    plane = [(axis + 1) % 3, (axis + 2) % 3][:: 1 if normal[axis] > 0 else -1]
    cover = constrained_delaunay(points[used][:, plane], np.column_stack([local, np.roll(local, -1)]))
    return None if cover is None else used[cover]
