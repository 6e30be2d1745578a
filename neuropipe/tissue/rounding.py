"""Whether a model is still valid in the numbers that a format holds."""

from dataclasses import replace

from neuropipe.core.model import Mesh, Model
from neuropipe.core.units import NANOMETRES_IN
from neuropipe.formats.meshes.table import MESH_FORMATS, MeshFormat, load
from neuropipe.tissue.faults import Fault
from neuropipe.tissue.model_check import check_meshes
from neuropipe.tissue.sections import SectionFinder


def rounding_warnings(model: Model, format: str) -> list[str]:
    """The faults that writing `model` as `format` adds. One that keeps every digit adds none."""
    return describe_rounding(faults_as_written(model, format)[1], format) if _rounds(format) else []


def describe_rounding(added: list[Fault], format: str) -> list[str]:
    precision = "single precision" if MESH_FORMATS[format].single_precision else "micrometres"
    return [f"rounding to {format.upper()}'s {precision} adds a fault: {fault}" for fault in added]


def faults_as_written(model: Model, format: str) -> tuple[list[Fault], list[Fault]]:
    """Every fault that a reader of the files would find, and those of them that rounding adds or worsens."""
    place = SectionFinder(model.envelope).place
    if not _rounds(format):
        return list(map(place, check_meshes(model.objects)[1])), []
    written = MESH_FORMATS[format]
    _, found = check_meshes({name: _as_read(mesh, written) for name, mesh in model.objects.items()})
    faults = [place(_in_nanometres(fault, NANOMETRES_IN[written.unit])) for fault in found]
    before = {(f.kind, f.objects): f.count for f in check_meshes(model.objects)[1]} if faults else {}
    return faults, [fault for fault in faults if fault.count > before.get((fault.kind, fault.objects), 0)]


def _rounds(format: str) -> bool:
    return bool(MESH_FORMATS[format].single_precision) or MESH_FORMATS[format].unit != "nm"


def _as_read(mesh: Mesh, format: MeshFormat) -> Mesh:
    return load(format.single_precision)(mesh) if format.single_precision else in_unit(mesh, format.unit)


def in_unit(mesh: Mesh, unit: str) -> Mesh:
    return replace(mesh, vertices=mesh.vertices / NANOMETRES_IN[unit])


def _in_nanometres(fault: Fault, unit: float) -> Fault:
    if fault.position is None:
        return fault
    x, y, z = fault.position
    return replace(fault, position=(x * unit, y * unit, z * unit))
