"""Writing Hoppe's `.mesh` format, numbered from 1 without gaps."""

from pathlib import Path

from neuropipe.core.model import Mesh
from neuropipe.formats.meshes.number_rows import write_rows


def write_hoppe(mesh: Mesh, path: Path) -> None:
    with path.open("wb") as file:
        write_rows(file, mesh.vertices, b"Vertex ", first_number=1)
        write_rows(file, mesh.faces + 1, b"Face ", first_number=1)
