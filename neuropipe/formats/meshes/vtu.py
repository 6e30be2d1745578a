"""VTK's XML unstructured grid, which ParaView opens: a mesh with values at its vertices."""

import base64
import re
from collections.abc import Mapping
from pathlib import Path
from typing import Any, BinaryIO

import numpy as np
from numpy.typing import NDArray

from neuropipe.core.errors import reading
from neuropipe.core.model import Mesh

_TRIANGLE = 5
_TYPES = {"f": "Float", "i": "Int", "u": "UInt"}
_ARRAY = re.compile(rb'<DataArray type="(\w+)" Name="(\w+)"[^>]*>')
_SIZE_BYTES = 8


def write_vtu(mesh: Mesh, values: Mapping[str, NDArray[Any]], path: Path) -> None:
    """`values` has one number for each vertex, under plain names. The first is shown on opening."""
    count = len(mesh.faces)
    sections: dict[str, Mapping[str, NDArray[Any]]] = {
        "PointData": values,
        "Points": {"Points": mesh.vertices},
        "Cells": {
            "connectivity": mesh.faces.ravel(),
            "offsets": 3 * np.arange(1, count + 1, dtype=np.int32),
            "types": np.full(count, _TRIANGLE, np.uint8),
        },
    }
    with path.open("wb") as file:
        file.write(
            b'<?xml version="1.0"?>\n'
            b'<VTKFile type="UnstructuredGrid" version="1.0" byte_order="LittleEndian" '
            b'header_type="UInt64">\n'
            b'<UnstructuredGrid>\n<Piece NumberOfPoints="%d" NumberOfCells="%d">\n'
            % (len(mesh.vertices), count)
        )
        for tag, arrays in sections.items():
            shown = f' Scalars="{next(iter(values))}"' if arrays is values and values else ""
            file.write(f"<{tag}{shown}>\n".encode())
            for name, array in arrays.items():
                _write_array(file, name, array)
            file.write(f"</{tag}>\n".encode())
        file.write(b"</Piece>\n</UnstructuredGrid>\n</VTKFile>\n")


def read_own_vtu(path: Path) -> tuple[Mesh, dict[str, NDArray[Any]]]:
    """Undo `write_vtu`. Raises ValueError, KeyError or TypeError for a file in any other layout."""
    with reading(path):
        content = path.read_bytes()
    arrays = {}
    for match in _ARRAY.finditer(content):
        data = base64.b64decode(content[match.end() : content.index(b"<", match.end())])
        kind = np.dtype(match[1].decode().lower()).newbyteorder("<")
        arrays[match[2].decode()] = np.frombuffer(data, kind, offset=_SIZE_BYTES)
    return Mesh(arrays["Points"].reshape(-1, 3), arrays["connectivity"].reshape(-1, 3)), arrays


def _write_array(file: BinaryIO, name: str, array: NDArray[Any]) -> None:
    kind = f"{_TYPES[array.dtype.kind]}{8 * array.itemsize}"
    components = f' NumberOfComponents="{array.shape[1]}"' if array.ndim > 1 else ""
    file.write(f'<DataArray type="{kind}" Name="{name}"{components} format="binary">\n'.encode())
    data = array.astype(array.dtype.newbyteorder("<"), copy=False).tobytes()
    file.write(base64.b64encode(len(data).to_bytes(_SIZE_BYTES, "little") + data))
    file.write(b"\n</DataArray>\n")
