"""Serial-section traces to watertight cell meshes with a living extracellular space.

The names here are the whole public interface. Each is imported on first use, so that the command line
starts without numpy and numba.
"""

import sys
from importlib import import_module
from types import ModuleType
from typing import TYPE_CHECKING

from neuropipe.core.version import __version__

if TYPE_CHECKING:
    from neuropipe.core.contours import Contours, Section, Trace
    from neuropipe.core.directives import Directive, Finding, Place
    from neuropipe.core.errors import InputError, ModelError, NeuropipeError
    from neuropipe.core.execution import workers
    from neuropipe.core.model import EnvelopeLayer, Mesh, Model
    from neuropipe.core.records import Repair, Step
    from neuropipe.formats.native.contour_file import read_contours, write_contours
    from neuropipe.formats.native.model_folder import read_model, write_model
    from neuropipe.pipeline.runner import run_pipeline
    from neuropipe.stages.contacts.files import write_contacts
    from neuropipe.stages.contacts.options import ContactsOptions
    from neuropipe.stages.contacts.result import Contact, Contacts
    from neuropipe.stages.contacts.stage import contacts
    from neuropipe.stages.export.files import write_export
    from neuropipe.stages.export.options import ExportOptions
    from neuropipe.stages.export.result import Export
    from neuropipe.stages.export.stage import export
    from neuropipe.stages.export.traces import export_contours
    from neuropipe.stages.measure.files import write_measurement
    from neuropipe.stages.measure.options import MeasureOptions
    from neuropipe.stages.measure.result import Measurement
    from neuropipe.stages.measure.stage import measure
    from neuropipe.stages.meshmorph.options import MeshmorphOptions
    from neuropipe.stages.meshmorph.stage import meshmorph
    from neuropipe.stages.parse.options import ParseOptions
    from neuropipe.stages.parse.stage import parse
    from neuropipe.stages.remesh.options import RemeshOptions
    from neuropipe.stages.remesh.stage import remesh
    from neuropipe.stages.report.earlier import EarlierResults
    from neuropipe.stages.report.files import write_report
    from neuropipe.stages.report.options import ReportOptions
    from neuropipe.stages.report.result import Report
    from neuropipe.stages.report.stage import report
    from neuropipe.stages.resample.options import ResampleOptions
    from neuropipe.stages.resample.stage import resample
    from neuropipe.stages.tile.options import TileOptions
    from neuropipe.stages.tile.stage import tile
    from neuropipe.stages.tortuosity.options import TortuosityOptions
    from neuropipe.stages.tortuosity.result import Tortuosity
    from neuropipe.stages.tortuosity.stage import tortuosity
    from neuropipe.stages.validate.options import ValidateOptions
    from neuropipe.stages.validate.result import Validation
    from neuropipe.stages.validate.stage import validate
    from neuropipe.tissue.faults import Fault, ObjectCheck
    from neuropipe.tissue.synapses import Synapse, synapses_of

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
    "stages.contacts.files": ("write_contacts",),
    "stages.contacts.options": ("ContactsOptions",),
    "stages.contacts.result": ("Contact", "Contacts"),
    "stages.contacts.stage": ("contacts",),
    "core.contours": ("Contours", "Section", "Trace"),
    "core.directives": ("Directive", "Finding", "Place"),
    "stages.measure.files": ("write_measurement",),
    "stages.measure.options": ("MeasureOptions",),
    "stages.measure.result": ("Measurement",),
    "stages.measure.stage": ("measure",),
    "core.errors": ("InputError", "ModelError", "NeuropipeError"),
    "core.execution": ("workers",),
    "stages.export.files": ("write_export",),
    "stages.export.options": ("ExportOptions",),
    "stages.export.result": ("Export",),
    "stages.export.stage": ("export",),
    "stages.export.traces": ("export_contours",),
    "formats.native.contour_file": ("read_contours", "write_contours"),
    "formats.native.model_folder": ("read_model", "write_model"),
    "tissue.faults": ("Fault", "ObjectCheck"),
    "core.model": ("EnvelopeLayer", "Mesh", "Model"),
    "stages.meshmorph.options": ("MeshmorphOptions",),
    "stages.meshmorph.stage": ("meshmorph",),
    "stages.parse.options": ("ParseOptions",),
    "stages.parse.stage": ("parse",),
    "pipeline.runner": ("run_pipeline",),
    "core.records": ("Repair", "Step"),
    "stages.remesh.options": ("RemeshOptions",),
    "stages.remesh.stage": ("remesh",),
    "stages.report.earlier": ("EarlierResults",),
    "stages.report.files": ("write_report",),
    "stages.report.options": ("ReportOptions",),
    "stages.report.result": ("Report",),
    "stages.report.stage": ("report",),
    "stages.resample.options": ("ResampleOptions",),
    "stages.resample.stage": ("resample",),
    "tissue.synapses": ("Synapse", "synapses_of"),
    "stages.tile.options": ("TileOptions",),
    "stages.tile.stage": ("tile",),
    "stages.tortuosity.options": ("TortuosityOptions",),
    "stages.tortuosity.result": ("Tortuosity",),
    "stages.tortuosity.stage": ("tortuosity",),
    "stages.validate.options": ("ValidateOptions",),
    "stages.validate.result": ("Validation",),
    "stages.validate.stage": ("validate",),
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
