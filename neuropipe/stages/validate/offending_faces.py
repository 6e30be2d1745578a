"""The faces at fault as one coloured PLY file, to lay over the model in a viewer."""

from collections import defaultdict
from pathlib import Path

import numpy as np

from neuropipe.core.arrays import Ints
from neuropipe.core.model import Mesh, join_meshes
from neuropipe.geometry.topology import edge_keys, find_topology, halfedge_ends, proper_faces
from neuropipe.stages.validate.inspection import Inspection
from neuropipe.stages.validate.listing import columns_of
from neuropipe.storage.outputs import FileForm, replacing, signed_with
from neuropipe.tissue.constants import FARTHEST
from neuropipe.tissue.offenders import Offenders

_MARK = b"ply\nformat binary_little_endian 1.0\ncomment offending faces, from neuropipe validate\n"
_ELEMENTS = """element vertex {}
property double x
property double y
property double z
element face {}
property list uchar int vertex_indices
property uchar red
property uchar green
property uchar blue
end_header
"""
_FACE = np.dtype([("size", "u1"), ("corners", "<i4", 3), ("colour", "u1", 3)])
_COLOURS = {
    "component": (150, 150, 150),
    "face": (240, 200, 0),
    "edge": (0, 114, 178),
    "vertex": (0, 158, 115),
    "pair": (213, 40, 0),
}
"""By the element at fault. A face with several faults gets the last of its colours."""


OUTPUT = FileForm("offending faces", signed_with(_MARK), endings=(".ply",))


def write_offending_faces(inspection: Inspection, path: Path, nanometres_in_unit: float) -> int:
    """Returns how many faces there are. With none the file is still written, so that no stale one is left."""
    by_object = defaultdict(list)
    for some in inspection.faulty:
        whole_rows = [(some.fault.objects[0], some.indices)]
        for name, indices in columns_of(some) if some.element == "pair" else whole_rows:
            by_object[name].append((some, indices))
    parts, shades = [Mesh(np.empty((0, 3)), np.empty((0, 3), np.int32))], [np.empty(0, np.int64)]
    for name, entries in by_object.items():
        mesh = inspection.model.objects[name]
        shade = np.full(len(mesh.faces), -1)
        for some, indices in entries:
            faces = _faces_of(mesh, some, indices)
            shade[faces] = np.maximum(shade[faces], list(_COLOURS).index(some.element))
        shown = np.flatnonzero(shade >= 0)
        shown = shown[(np.abs(mesh.vertices[mesh.faces[shown]]) < FARTHEST).all(axis=(1, 2))]
        used, corners = np.unique(mesh.faces[shown], return_inverse=True)
        parts.append(Mesh(mesh.vertices[used] / nanometres_in_unit, corners.reshape(-1, 3)))
        shades.append(shade[shown])

    whole = join_meshes(parts)[0]
    records = np.empty(len(whole.faces), _FACE)
    records["size"], records["corners"] = 3, whole.faces
    records["colour"] = np.array(list(_COLOURS.values()))[np.concatenate(shades)]
    header = _MARK + _ELEMENTS.format(len(whole.vertices), len(records)).encode()
    with replacing(path, OUTPUT) as draft:
        draft.write_bytes(header + whole.vertices.astype("<f8").tobytes() + records.tobytes())
    return len(records)


def _faces_of(mesh: Mesh, offenders: Offenders, indices: Ints) -> Ints:
    """The faces that are, or that hold, these elements."""
    if offenders.element == "vertex":
        return np.flatnonzero(np.isin(mesh.faces, indices).any(axis=1))
    if offenders.element == "edge":
        return np.flatnonzero(np.isin(edge_keys(*halfedge_ends(mesh.faces)), edge_keys(*indices.T))) // 3
    if offenders.element == "component":
        proper = np.flatnonzero(proper_faces(mesh.faces))
        component = find_topology(mesh.faces[proper], len(mesh.vertices)).component
        return proper[np.isin(component, component[np.searchsorted(proper, indices)])]
    return indices.reshape(-1)
