"""Serial-section traces to watertight cell meshes with a living extracellular space.

The names here are the whole public interface. Each is imported on first use, so that the command line
starts without numpy and numba.
"""

import sys
from importlib import import_module
from types import ModuleType
from typing import TYPE_CHECKING

from neuropipe.version import __version__

if TYPE_CHECKING:
    from neuropipe.contacts.files import write_contacts
    from neuropipe.contacts.options import ContactsOptions
    from neuropipe.contacts.result import Contact, Contacts
    from neuropipe.contacts.stage import contacts
    from neuropipe.contours import Contours, Section, Trace
    from neuropipe.directives import Directive, Finding, Place
    from neuropipe.ecs.files import write_measurement
    from neuropipe.ecs.options import MeasureOptions
    from neuropipe.ecs.result import Measurement
    from neuropipe.ecs.stage import measure
    from neuropipe.errors import InputError, ModelError, NeuropipeError
    from neuropipe.execution import workers
    from neuropipe.export.files import write_export
    from neuropipe.export.options import ExportOptions
    from neuropipe.export.result import Export
    from neuropipe.export.stage import export
    from neuropipe.export.traces import export_contours
    from neuropipe.formats.contour_file import read_contours, write_contours
    from neuropipe.formats.model_folder import read_model, write_model
    from neuropipe.geometry.findings import Fault, ObjectCheck
    from neuropipe.model import EnvelopeLayer, Mesh, Model
    from neuropipe.morph.options import MeshmorphOptions
    from neuropipe.morph.stage import meshmorph
    from neuropipe.parse.options import ParseOptions
    from neuropipe.parse.stage import parse
    from neuropipe.pipeline.runner import run_pipeline
    from neuropipe.records import Repair, Step
    from neuropipe.remesh.options import RemeshOptions
    from neuropipe.remesh.stage import remesh
    from neuropipe.report.earlier import EarlierResults
    from neuropipe.report.files import write_report
    from neuropipe.report.options import ReportOptions
    from neuropipe.report.result import Report
    from neuropipe.report.stage import report
    from neuropipe.resample.options import ResampleOptions
    from neuropipe.resample.stage import resample
    from neuropipe.synapses import Synapse, synapses_of
    from neuropipe.tiling.options import TileOptions
    from neuropipe.tiling.stage import tile
    from neuropipe.tortuosity.options import TortuosityOptions
    from neuropipe.tortuosity.result import Tortuosity
    from neuropipe.tortuosity.stage import tortuosity
    from neuropipe.validate.options import ValidateOptions
    from neuropipe.validate.result import Validation
    from neuropipe.validate.stage import validate

__all__ = [
    "Contact", "Contacts", "ContactsOptions", "Contours", "Directive", "EarlierResults", "EnvelopeLayer",
    "Export", "ExportOptions", "Fault", "Finding", "InputError", "MeasureOptions", "Measurement", "Mesh",
    "MeshmorphOptions", "Model", "ModelError", "NeuropipeError", "ObjectCheck", "ParseOptions", "Place",
    "RemeshOptions", "Repair", "Report", "ReportOptions", "ResampleOptions", "Section", "Step", "Synapse",
    "TileOptions", "Tortuosity", "TortuosityOptions", "Trace", "ValidateOptions", "Validation", "__version__",
    "contacts", "export", "export_contours", "measure", "meshmorph", "parse", "read_contours", "read_model",
    "remesh", "report", "resample", "run_pipeline", "synapses_of", "tile", "tortuosity", "validate",
    "workers", "write_contacts", "write_contours", "write_export", "write_measurement", "write_model",
    "write_report",
]  # fmt: skip

_NAMES_IN = {
    "contacts.files": ("write_contacts",),
    "contacts.options": ("ContactsOptions",),
    "contacts.result": ("Contact", "Contacts"),
    "contacts.stage": ("contacts",),
    "contours": ("Contours", "Section", "Trace"),
    "directives": ("Directive", "Finding", "Place"),
    "ecs.files": ("write_measurement",),
    "ecs.options": ("MeasureOptions",),
    "ecs.result": ("Measurement",),
    "ecs.stage": ("measure",),
    "errors": ("InputError", "ModelError", "NeuropipeError"),
    "execution": ("workers",),
    "export.files": ("write_export",),
    "export.options": ("ExportOptions",),
    "export.result": ("Export",),
    "export.stage": ("export",),
    "export.traces": ("export_contours",),
    "formats.contour_file": ("read_contours", "write_contours"),
    "formats.model_folder": ("read_model", "write_model"),
    "geometry.findings": ("Fault", "ObjectCheck"),
    "model": ("EnvelopeLayer", "Mesh", "Model"),
    "morph.options": ("MeshmorphOptions",),
    "morph.stage": ("meshmorph",),
    "parse.options": ("ParseOptions",),
    "parse.stage": ("parse",),
    "pipeline.runner": ("run_pipeline",),
    "records": ("Repair", "Step"),
    "remesh.options": ("RemeshOptions",),
    "remesh.stage": ("remesh",),
    "report.earlier": ("EarlierResults",),
    "report.files": ("write_report",),
    "report.options": ("ReportOptions",),
    "report.result": ("Report",),
    "report.stage": ("report",),
    "resample.options": ("ResampleOptions",),
    "resample.stage": ("resample",),
    "synapses": ("Synapse", "synapses_of"),
    "tiling.options": ("TileOptions",),
    "tiling.stage": ("tile",),
    "tortuosity.options": ("TortuosityOptions",),
    "tortuosity.result": ("Tortuosity",),
    "tortuosity.stage": ("tortuosity",),
    "validate.options": ("ValidateOptions",),
    "validate.result": ("Validation",),
    "validate.stage": ("validate",),
}
_HOME_OF = {name: module for module, names in _NAMES_IN.items() for name in names}


class _LazyPackage(ModuleType):
    def __getattr__(self, name: str) -> object:
        if name not in _HOME_OF:
            raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
        return getattr(import_module(f"{__name__}.{_HOME_OF[name]}"), name)

    def __setattr__(self, name: str, value: object) -> None:
        # Importing the subpackage `remesh` binds it here, where it would hide the function `remesh`.
        if not (name in _HOME_OF and isinstance(value, ModuleType)):
            super().__setattr__(name, value)

    def __dir__(self) -> list[str]:
        return list(__all__)


sys.modules[__name__].__class__ = _LazyPackage
