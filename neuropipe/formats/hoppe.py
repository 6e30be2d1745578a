"""Hoppe's `.mesh` format: lines of `Vertex i x y z` and `Face j a b c`, whose indices may have gaps."""

from itertools import takewhile
from pathlib import Path

from neuropipe.errors import InputError
from neuropipe.formats.polygons import checked_mesh
from neuropipe.formats.text import read_rows
from neuropipe.model import Mesh

_ATTRIBUTE_LINES = ("corner", "edge")


def read_hoppe(path: Path) -> Mesh:
    vertices: list[tuple[float, float, float]] = []
    row_of_index: dict[int, int] = {}
    faces = []
    for line, words in read_rows(path):
        keyword = words[0].lower()
        # Attributes such as {normal=(0 0 1)} may follow the numbers.
        numbers = list(takewhile(lambda word: word[0] != "{", words[1:]))
        try:
            if keyword == "vertex":
                index, x, y, z = numbers
                if row_of_index.setdefault(int(index), len(vertices)) != len(vertices):
                    raise InputError(f"{path}:{line}: vertex {index} is defined twice")
                vertices.append((float(x), float(y), float(z)))
            elif keyword == "face" and len(numbers) >= 4:
                faces.append((line, [int(number) for number in numbers][1:]))
            elif keyword not in _ATTRIBUTE_LINES:
                raise ValueError
        except ValueError:
            raise InputError(
                f"{path}:{line}: expected 'Vertex i x y z' or 'Face j a b c', not {' '.join(words)[:60]!r}"
            ) from None
    polygons = []
    for line, corners in faces:
        try:
            polygons.append([row_of_index[corner] for corner in corners])
        except KeyError as error:
            raise InputError(f"{path}:{line}: the face uses vertex {error}, which is not defined") from None
    return checked_mesh(vertices, polygons, path)
