"""Geomview's OFF format, as text."""

from pathlib import Path

from neuropipe.formats.number_rows import write_rows
from neuropipe.model import Mesh


def write_off(mesh: Mesh, path: Path) -> None:
    with path.open("wb") as file:
        file.write(b"OFF\n%d %d 0\n" % (len(mesh.vertices), len(mesh.faces)))
        write_rows(file, mesh.vertices)
        write_rows(file, mesh.faces, b"3 ")
