"""CONTOUR_TILER's `.poly` files: for each triangle, `3` and three lines of coordinates."""

from pathlib import Path

import numpy as np

from neuropipe.core.model import Mesh
from neuropipe.formats.meshes.counted_rows import Rows, as_point
from neuropipe.formats.meshes.polygons import checked_mesh, distinct_points


def read_poly(path: Path) -> Mesh:
    """The format's triangles face inward, so each is turned. Corners that are exactly equal become one."""
    rows = Rows(path)
    corners = []
    while not rows.at_end():
        rows.take("the 3 that starts a triangle of CONTOUR_TILER", _check_three)
        corners += [rows.take("a corner, 'x y z'", as_point) for _ in range(3)]
    vertices, vertex_of_corner = distinct_points(np.array(corners).reshape(-1, 3))
    return checked_mesh(vertices, vertex_of_corner.reshape(-1, 3)[:, ::-1], path)


def _check_three(words: list[str]) -> None:
    if words != ["3"]:
        raise ValueError
