"""VTK's legacy format, written as a binary unstructured grid with double coordinates."""

from pathlib import Path

import numpy as np

from neuropipe.model import Mesh

_TRIANGLE = 5


def write_vtk(mesh: Mesh, path: Path) -> None:
    count = len(mesh.faces)
    with path.open("wb") as file:
        # meshio, which finite-element programs use, reads grids but not POLYDATA.
        file.write(b"# vtk DataFile Version 4.2\nneuropipe, nanometres\nBINARY\nDATASET UNSTRUCTURED_GRID\n")
        file.write(b"POINTS %d double\n" % len(mesh.vertices) + mesh.vertices.astype(">f8").tobytes())
        file.write(b"\nCELLS %d %d\n" % (count, 4 * count))
        file.write(np.insert(mesh.faces, 0, 3, axis=1).astype(">i4").tobytes())
        file.write(b"\nCELL_TYPES %d\n" % count + np.full(count, _TRIANGLE, ">i4").tobytes() + b"\n")
