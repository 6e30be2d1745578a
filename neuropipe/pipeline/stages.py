"""The one table of stages. Subcommands, flags, pipeline keys, `init` and the reference page come from it.

This module imports nothing heavy, so that `--help` stays quick.
"""

from dataclasses import dataclass, field, fields
from enum import Enum
from importlib import import_module
from typing import Any

from neuropipe.core.options import Declaration, Number, Options
from neuropipe.stages.contacts.options import ContactsOptions
from neuropipe.stages.export.options import ExportOptions
from neuropipe.stages.measure.options import MeasureOptions
from neuropipe.stages.meshmorph.options import MeshmorphOptions
from neuropipe.stages.parse.options import ParseOptions
from neuropipe.stages.remesh.options import RemeshOptions
from neuropipe.stages.report.options import ReportOptions
from neuropipe.stages.resample.options import ResampleOptions
from neuropipe.stages.tile.options import TileOptions
from neuropipe.stages.tortuosity.options import TortuosityOptions
from neuropipe.stages.validate.options import ValidateOptions


class Kind(Enum):
    """What a stage takes or gives. The values read well in a message."""

    SERIES = "a series"
    CONTOURS = "contours"
    MODEL = "a model"
    VALIDATION = "a verdict"
    MEASUREMENT = "a measurement"
    CONTACTS = "contacts"
    TORTUOSITY = "a tortuosity"
    EXPORT = "an export"
    REPORT = "a report"

    @property
    def flows_on(self) -> bool:
        """Whether the next stage takes this result. If not, it takes what this stage took."""
        return self in (Kind.SERIES, Kind.CONTOURS, Kind.MODEL)


@dataclass(frozen=True)
class Setting:
    """One option of a stage, as the user meets it."""

    key: str
    default: Any
    declaration: Declaration

    @property
    def flag(self) -> str:
        return "--" + self.key.replace("_", "-")

    @property
    def is_switch(self) -> bool:
        return isinstance(self.default, bool)

    @property
    def default_text(self) -> str:
        """The default as it would be typed, or nothing if it cannot be."""
        return "" if self.default in (None, ()) else _as_typed(self.default)

    @property
    def range_text(self) -> str:
        return str(self.declaration.convert) if isinstance(self.declaration.convert, Number) else ""


@dataclass(frozen=True)
class Stage:
    name: str
    package: str
    """Its `stage` module has a function of the stage's name. If the result does not flow on, and is no JSON
    file, its `files` module has `check_output(path, written)`, `save(result, path, written)` and
    `files_in(path)`."""
    takes: Kind
    gives: Kind
    options: type[Options]
    help: str
    starter: dict[str, str] = field(default_factory=dict)
    """The options that `init` fills in, for a stage that cannot run without any."""
    usual: bool = True
    """If not, `init` writes the stage as a comment."""

    @property
    def settings(self) -> dict[str, Setting]:
        return {f.name: Setting(f.name, f.default, f.metadata["declaration"]) for f in fields(self.options)}

    def apply(self, data: Any, options: Options) -> Any:
        return getattr(import_module(f"neuropipe.stages.{self.package}.stage"), self.name)(data, options)


def _as_typed(value: Any) -> str:
    if isinstance(value, tuple):
        return f"[{', '.join(map(_as_typed, value))}]"
    if isinstance(value, bool):
        return str(value).lower()
    return f"{value:g}" if isinstance(value, float) else str(value)


STAGES = {
    stage.name: stage
    for stage in (
        Stage(
            "parse", "parse", Kind.SERIES, Kind.CONTOURS, ParseOptions,
            "Read a RECONSTRUCT or PyReconstruct series into aligned contours.",
        ),
        Stage(
            "resample", "resample", Kind.CONTOURS, Kind.CONTOURS, ResampleOptions,
            "Smooth the contours, and space their points by curvature.",
        ),
        Stage(
            "tile", "tile", Kind.CONTOURS, Kind.MODEL, TileOptions,
            "Join contours into closed surfaces that never intersect.",
        ),
        Stage(
            "remesh", "remesh", Kind.MODEL, Kind.MODEL, RemeshOptions,
            "Make the triangles of a model nearly equilateral.",
        ),
        Stage(
            "meshmorph", "meshmorph", Kind.MODEL, Kind.MODEL, MeshmorphOptions,
            "Move membranes to restore the extracellular width.",
            starter={"width": "20"},
        ),
        Stage(
            "validate", "validate", Kind.MODEL, Kind.VALIDATION, ValidateOptions,
            "Check that surfaces are closed, outward and never meet.",
        ),
        Stage(
            "measure", "measure", Kind.MODEL, Kind.MEASUREMENT, MeasureOptions,
            "Measure the extracellular space, its sheets and its tunnels.",
        ),
        Stage(
            "contacts", "contacts", Kind.MODEL, Kind.CONTACTS, ContactsOptions,
            "List the cells that touch, and the synapses between them.",
            usual=False,
        ),
        Stage(
            "tortuosity", "tortuosity", Kind.MODEL, Kind.TORTUOSITY, TortuosityOptions,
            "Measure how much the cells hinder diffusion between them.",
            usual=False,
        ),
        Stage(
            "export", "export", Kind.MODEL, Kind.EXPORT, ExportOptions,
            "Write a model for MCell, Blender, a mesher or another tool.",
            usual=False,
        ),
        Stage(
            "report", "report", Kind.MODEL, Kind.REPORT, ReportOptions,
            "Show a model and its figures on one HTML page.",
        ),
    )
}  # fmt: skip
