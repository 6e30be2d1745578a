"""PLY files as any program writes them: text or binary, with any elements and properties.

trimesh's loader refuses a binary file that mixes triangles with larger polygons, as Blender's do.
"""

import re
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from neuropipe.core.errors import InputError
from neuropipe.core.model import Mesh
from neuropipe.formats.meshes.counted_rows import as_count
from neuropipe.formats.meshes.polygons import checked_mesh
from neuropipe.formats.text import read_text

_HEADER = re.compile(rb"\s*ply\s(.*?)^[ \t]*end_header[ \t]*\r?\n", re.DOTALL | re.MULTILINE | re.IGNORECASE)
_BINARY = re.compile(rb"^\s*format\s+binary_(little|big)_endian\s", re.MULTILINE)
_TYPES = {
    "char": "i1", "uchar": "u1", "short": "i2", "ushort": "u2", "int": "i4", "uint": "u4",
    "float": "f4", "double": "f8", "float32": "f4", "float64": "f8",
    **{f"{sign}int{8 * size}": f"{sign or 'i'}{size}" for sign in ("", "u") for size in (1, 2, 4, 8)},
}  # fmt: skip
_LONGEST_LIST = 1 << 24

_Columns = dict[str, Any]
"""The values of each property of an element: an array with a row for each, or a list of arrays."""


class _Property(NamedTuple):
    name: str
    value: np.dtype
    length: np.dtype | None
    """The type of the count that starts a list."""


def read_any_ply(path: Path, content: bytes) -> Mesh:
    """All but the positions of the vertices and the corners of the faces is skipped."""
    header = _HEADER.match(content)
    binary = header and _BINARY.search(header[1])
    if not binary:
        content = read_text(path, errors="replace").encode()
        header = _HEADER.match(content)
    if not header:
        raise InputError(f"{path}: is not a readable PLY file: it has no header from 'ply' to 'end_header'")
    order = {b"little": "<", b"big": ">"}[binary[1]] if binary else None
    elements = _declarations(path, header[1].decode(errors="replace"), order)
    try:
        body = content[header.end() :]
        # Text is read as if it were a binary file in which every number is a double.
        reader = _ElementCursor(body if binary else np.array(list(map(float, body.split()))).tobytes())
        found = {name: reader.element(count, properties) for name, count, properties in elements}
        if reader.body[reader.place :] not in (b"", b"\n", b"\r\n"):
            raise ValueError
        points = np.column_stack([found["vertex"][axis] for axis in "xyz"]).reshape(-1, 3)
        faces = found.get("face", {"vertex_index": []})
        corners = faces["vertex_indices" if "vertex_indices" in faces else "vertex_index"]
        is_table = isinstance(corners, np.ndarray)
        polygons = _whole(corners) if is_table else [_whole(row).tolist() for row in corners]
    except KeyError as error:
        raise InputError(f"{path}: is not a mesh: its header declares no {error.args[0]!r}") from None
    except (ValueError, OverflowError):
        raise InputError(f"{path}: is damaged: it does not hold what its header declares") from None
    return checked_mesh(points, polygons, path)


def _declarations(path: Path, header: str, order: str | None) -> list[tuple[str, int, list[_Property]]]:
    def stored(name: str) -> np.dtype:
        code = _TYPES[name]
        return np.dtype(order + code if order else np.float64)

    elements: list[tuple[str, int, list[_Property]]] = []
    for line in header.splitlines():
        try:
            match line.split():
                case ["element", name, count]:
                    elements.append((name, as_count(count), []))
                case ["property", "list", length, value, name] if name not in ("x", "y", "z"):
                    elements[-1][2].append(_Property(name, stored(value), stored(length)))
                case ["property", value, name] if not name.startswith("vertex_ind"):
                    elements[-1][2].append(_Property(name, stored(value), None))
                case ["element" | "property", *_]:
                    raise ValueError
        except (ValueError, KeyError, IndexError):
            raise InputError(f"{path}: is not a readable PLY file: its header has {line[:60]!r}") from None
    return elements


def _whole(numbers: NDArray[Any]) -> NDArray[np.int64]:
    if numbers.dtype.kind == "f" and not ((abs(numbers) < 2**62) & (numbers == np.round(numbers))).all():
        raise ValueError
    return numbers.astype(np.int64)


class _ElementCursor:
    """Raises ValueError if the body is too short, or a list has an impossible length."""

    def __init__(self, body: bytes) -> None:
        self.body, self.place = body, 0

    def element(self, count: int, properties: list[_Property]) -> _Columns:
        if not count or not properties:
            return {one.name: [] for one in properties}
        if (columns := self._equal_rows(count, properties)) is not None:
            return columns
        rows = [[self._values(one) for one in properties] for _ in range(count)]
        return {
            one.name: [row[k] for row in rows] if one.length else np.array([row[k][0] for row in rows])
            for k, one in enumerate(properties)
        }

    def _equal_rows(self, count: int, properties: list[_Property]) -> _Columns | None:
        """All rows at once, if each list is as long as in the first."""
        start = self.place
        lengths = [len(self._values(one)) for one in properties]
        size, self.place = count * (self.place - start), start
        if start + size > len(self.body):
            return None
        fields: list[Any] = []
        for k, one in enumerate(properties):
            fields += [(f"length{k}", one.length)] if one.length else []
            fields.append((f"value{k}", one.value, (lengths[k],) if one.length else ()))
        rows = np.frombuffer(self.body, fields, count, start)
        if any(one.length and (rows[f"length{k}"] != lengths[k]).any() for k, one in enumerate(properties)):
            return None
        self.place += size
        return {one.name: rows[f"value{k}"] for k, one in enumerate(properties)}

    def _values(self, one: _Property) -> NDArray[Any]:
        count = self._take(one.length, 1)[0].item() if one.length else 1
        if not 0 <= count <= _LONGEST_LIST or count % 1:
            raise ValueError
        return self._take(one.value, int(count))

    def _take(self, kind: np.dtype, count: int) -> NDArray[Any]:
        values = np.frombuffer(self.body, kind, count, self.place)
        self.place += values.nbytes
        return values
