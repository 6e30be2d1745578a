"""The objects of a model as the page draws them: with finite vertices, their widths, and their regions."""

from typing import NamedTuple

import numpy as np

from neuropipe.core.arrays import Floats, Ints
from neuropipe.core.errors import InputError
from neuropipe.core.model import Mesh, Model, map_objects
from neuropipe.geometry.boxes import bounding_box
from neuropipe.geometry.groups import group_by
from neuropipe.stages.measure.result import Measurement
from neuropipe.tissue.constants import FARTHEST
from neuropipe.tissue.synapses import CLEFT, PERISYNAPTIC

MARKS = ("membrane", "perisynaptic", "region", "cleft")
"""What a face is drawn as. Where regions overlap, the later one shows."""

_MIXERS = np.array([0x9E3779B97F4A7C15, 0xC2B2AE3D27D4EB4F, 0x165667B19E3779F9], np.uint64)


class DrawnMesh(NamedTuple):
    vertices: Floats
    faces: Ints
    marks: Ints
    """For each face, an index of MARKS."""
    widths: Floats
    """For each vertex, or NaN."""
    classes: Ints
    """For each vertex, as in a measurement."""


def surfaces_of(model: Model, measurement: Measurement | None = None) -> dict[str, DrawnMesh]:
    """Raises InputError if the measurement was not made on these very vertices."""
    measured = _vertices_by_object(measurement) if measurement else {}
    if measurement and measured.keys() != model.objects.keys():
        raise InputError("the measurement is of another model: it has other objects")

    def drawn(name: str, mesh: Mesh) -> DrawnMesh:
        vertices, faces = mesh.vertices.reshape(-1, 3), mesh.faces.reshape(-1, 3)
        marks = _face_marks(mesh)
        widths, classes = np.full(len(vertices), np.nan, np.float32), np.zeros(len(vertices), np.uint8)
        if measurement and len(rows := measured[name]):
            places = _find_equal(vertices, measurement.membranes.vertices.take(rows, 0), name)
            widths[places], classes[places] = measurement.vertex_width[rows], measurement.vertex_class[rows]
        if not np.abs(vertices).max(initial=0) < FARTHEST:
            finite = np.abs(vertices).max(axis=1) < FARTHEST
            kept = ~np.isin(faces, np.flatnonzero(~finite)).any(axis=1)
            faces, marks = (np.cumsum(finite, dtype=np.int32) - 1)[faces[kept]], marks[kept]
            vertices, widths, classes = vertices[finite], widths[finite], classes[finite]
        return DrawnMesh(vertices, faces, marks, widths, classes)

    return dict(zip(model.objects, map_objects(drawn, model.objects), strict=True))


def bounds_of(surfaces: dict[str, DrawnMesh]) -> Floats:
    """Shape (2, 3): the low and high corners."""
    corners = [corner for s in surfaces.values() if len(s.vertices) for corner in bounding_box(s.vertices)]
    return np.array([np.min(corners, axis=0), np.max(corners, axis=0)]) if corners else np.zeros((2, 3))


def mark_of(region: str) -> str:
    if region.startswith(CLEFT):
        return "cleft"
    return "perisynaptic" if region.startswith(PERISYNAPTIC) else "region"


def _face_marks(mesh: Mesh) -> Ints:
    marks = np.zeros(len(mesh.faces), np.uint8)
    for region, faces in mesh.regions.items():
        marks[faces] = np.maximum(marks[faces], MARKS.index(mark_of(region)))
    return marks


def _vertices_by_object(measurement: Measurement) -> dict[str, Ints]:
    names, owners = list(measurement.figures["objects"]), measurement.vertex_object
    stops = np.cumsum(np.bincount(owners, minlength=len(names)))
    return dict(zip(names, np.split(group_by(owners, len(names))[1], stops), strict=False))


def _find_equal(vertices: Floats, wanted: Floats, name: str) -> Ints:
    """A measurement keeps its vertices in an order of its own."""
    keys, wanted_keys = _keys(vertices), _keys(wanted)
    order, wanted_order, places = np.argsort(keys), np.argsort(wanted_keys), np.empty(len(wanted), int)
    # A search is several times as fast for keys that come in order.
    places[wanted_order] = order.take(np.searchsorted(keys[order], wanted_keys[wanted_order]), mode="clip")
    if not np.array_equal(vertices.take(places, 0), wanted):
        raise InputError(f"the measurement is of another model: the vertices of {name} differ")
    return places


def _keys(points: Floats) -> Ints:
    keys = np.zeros(len(points), np.uint64)
    for bits, mixer in zip(np.ascontiguousarray(points).view(np.uint64).T, _MIXERS, strict=True):
        keys = (keys ^ bits ^ (bits >> np.uint64(32))) * mixer
        keys ^= keys >> np.uint64(29)
    return keys
