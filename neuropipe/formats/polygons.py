"""What every mesh reader does last: check what it read, and cut polygons into triangles."""

from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from neuropipe.arrays import Floats, Ints
from neuropipe.errors import InputError
from neuropipe.model import Mesh


def checked_mesh(vertices: ArrayLike, polygons: Ints | Sequence[Sequence[int]], path: Path) -> Mesh:
    """Make a mesh that kernels can index safely. Whether it is a valid surface is not checked here."""
    if not len(polygons):
        raise InputError(f"{path}: holds no faces")
    points = np.asarray(vertices, np.float64).reshape(-1, 3)
    unusable = np.flatnonzero(~np.isfinite(points).all(axis=1))
    if len(unusable):
        raise InputError(f"{path}: vertex {unusable[0] + 1} has a coordinate that is not a finite number")
    faces = _triangles(polygons, path)
    if faces.min() < 0 or faces.max() >= len(points):
        raise InputError(f"{path}: a face uses a vertex that is not among the {len(points):,} in the file")
    return Mesh(points, faces)


def distinct_points(points: Floats) -> tuple[Floats, Ints]:
    """Each point once, in order of first use, and where each of `points` is among those."""
    order = np.lexsort(points.T)
    starts = np.ones(len(points), bool)
    starts[1:] = (points[order[1:]] != points[order[:-1]]).any(axis=1)
    first_use = np.empty(len(points), np.intp)
    first_use[order] = order[starts][np.cumsum(starts) - 1]
    is_first = first_use == np.arange(len(points))
    return points[is_first], (np.cumsum(is_first) - 1)[first_use]


def _triangles(polygons: Any, path: Path) -> Ints:
    if isinstance(polygons, np.ndarray) and polygons.shape[1:] == (3,):
        return polygons
    if min(map(len, polygons)) < 3:
        raise InputError(f"{path}: a face has fewer than three corners")
    return np.array([(p[0], p[i], p[i + 1]) for p in polygons for i in range(1, len(p) - 1)])
