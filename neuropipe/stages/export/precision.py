"""Whether a model is still valid in the numbers that a format holds."""

from collections.abc import Callable
from dataclasses import replace

from neuropipe.core.model import Mesh, Model
from neuropipe.core.units import NANOMETRES_IN
from neuropipe.formats.meshes.glb import as_in_glb
from neuropipe.formats.meshes.stl import as_in_stl
from neuropipe.tissue.faults import Fault
from neuropipe.tissue.model_check import check_meshes
from neuropipe.tissue.sections import Sections

SINGLE_PRECISION = ("stl", "glb")
_MICROMETRE = NANOMETRES_IN["um"]


def in_micrometres(mesh: Mesh) -> Mesh:
    return replace(mesh, vertices=mesh.vertices / _MICROMETRE)


_ROUNDINGS: dict[str, tuple[Callable[[Mesh], Mesh], float]] = {
    "stl": (as_in_stl, 1.0),
    "glb": (as_in_glb, _MICROMETRE),
    "mdl": (in_micrometres, _MICROMETRE),
    "mcell4": (in_micrometres, _MICROMETRE),
}
"""What a reader gets of a mesh, and the nanometres in its unit. Other formats keep every digit."""


def rounding_warnings(model: Model, format: str) -> list[str]:
    """The faults that writing `model` as `format` ("stl" or ".stl") adds. None if it keeps every digit."""
    format = format.lower().removeprefix(".")
    return describe_rounding(faults_as_written(model, format)[1], format) if format in _ROUNDINGS else []


def describe_rounding(added: list[Fault], format: str) -> list[str]:
    precision = "single precision" if format in SINGLE_PRECISION else "micrometres"
    return [f"rounding to {format.upper()}'s {precision} adds a fault: {fault}" for fault in added]


def faults_as_written(model: Model, format: str) -> tuple[list[Fault], list[Fault]]:
    """Every fault that a reader of the files would find, and those of them that rounding adds or worsens."""
    place = Sections(model.envelope).place
    if format not in _ROUNDINGS:
        return list(map(place, check_meshes(model.objects)[1])), []
    rounded, unit = _ROUNDINGS[format]
    _, found = check_meshes({name: rounded(mesh) for name, mesh in model.objects.items()})
    faults = [place(_in_nanometres(fault, unit)) for fault in found]
    before = {(f.kind, f.objects): f.count for f in check_meshes(model.objects)[1]} if faults else {}
    return faults, [fault for fault in faults if fault.count > before.get((fault.kind, fault.objects), 0)]


def _in_nanometres(fault: Fault, unit: float) -> Fault:
    if fault.position is None:
        return fault
    x, y, z = fault.position
    return replace(fault, position=(x * unit, y * unit, z * unit))
