"""What every verb of `neuropipe mesh` does around its own work: read, check, write and report."""

import sys
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import replace
from importlib import import_module
from itertools import groupby
from pathlib import Path
from typing import Any

from neuropipe.cli.mesh_output import Output
from neuropipe.cli.mesh_summary import fault_data, figures_of, slice_lines, verb_lines
from neuropipe.cli.progress import announce_compiling, showing_progress
from neuropipe.cli.summary import warning_lines
from neuropipe.cli.terminal import note, report
from neuropipe.core.contours import Contours
from neuropipe.core.errors import InputError, NeuropipeError
from neuropipe.core.execution import workers
from neuropipe.core.model import Model
from neuropipe.formats.series.reconstruct_writer import write_reconstruct
from neuropipe.mesh.outcome import Outcome, listed, settle
from neuropipe.mesh.slicing import slice_model
from neuropipe.mesh.sources import chosen_names, gathered, read_models
from neuropipe.pipeline import storage
from neuropipe.pipeline.stages import Kind
from neuropipe.stages.export.files import replacing_export
from neuropipe.stages.export.precision import rounding_warnings
from neuropipe.tissue.faults import Fault
from neuropipe.tissue.holes import mark_holes
from neuropipe.tissue.surface_check import check_surface
from neuropipe.tissue.validity import faults_of

_MISTURNED = ("inconsistent edge", "inside-out component")
_UNSEALED = ("open edge", "non-manifold edge", "non-manifold vertex", "degenerate face", *_MISTURNED)
_CROSSED = ("self-intersection",)
_MENDS = {"orient": _MISTURNED, "heal": _UNSEALED + _CROSSED, "stitch": _CROSSED, "union": _CROSSED}
"""The faults that a verb is there to remove."""


def run_verb(
    verb: str,
    module: str,
    sources: Sequence[Path],
    output: Path,
    unit: str,
    jobs: int | None,
    as_json: bool,
    other: Path | None = None,
    objects: Sequence[str] = (),
    format: str | None = None,
    **options: Any,
) -> None:
    """The result is written even if it has faults, so that they can be looked at."""
    target = Output(output, format)
    models = _read(verb, [*sources, *([other] if other else [])], target, unit)
    operands = {"other": models.pop()} if other else {}
    recorded = options | {"objects": list(objects)} | {key: list(m.objects) for key, m in operands.items()}
    with workers(jobs), showing_progress():
        model, renamed, warnings = gathered(models)
        with _naming(sources):
            names = chosen_names(model, objects, renamed)
            work = getattr(import_module(f"neuropipe.mesh.{module}"), verb)
            made: Outcome = work(model, names, **options, **operands)
            if twins := [f"{old} as {new}" for new, old in renamed.items() if new in made.model.objects]:
                warnings.append(f"names that two inputs share are changed: {listed(twins)}")
            touched = {heir for name in names for heir in made.heirs.get(name, [name])}
            made = settle(model, replace(made, warnings=[*warnings, *made.warnings]), verb, recorded)
        checks, faults = faults_of(made.model)
        rounding = rounding_warnings(made.model, target.ending) if target.ending else []
        failed = bool(rounding) or _has_failed(verb, model, touched, faults)
        warnings = [*rounding, *made.warnings, *target.write(made.model)]
    if unit != "nm" and target.ending:
        warnings.append(f"the output is in nm, although the input was in {unit}")
    data = {
        "verb": verb,
        "options": recorded,
        "path": str(output),
        "changes": made.changes,
        "before": figures_of([check_surface(*item).check for item in model.objects.items()]),
        "after": figures_of(list(checks.values())),
        "valid": not faults and not rounding,
        "faults": fault_data(faults, made.model),
        "warnings": warnings,
    }
    note(*warning_lines(verb, data))
    report(verb_lines(data, made.model), data, as_json)
    if failed:
        sys.exit(1)


def _has_failed(verb: str, before: Model, names: set[str], faults: Sequence[Fault]) -> bool:
    """Whether a verb has left what it should mend, or spoilt a valid model, as `flip` is meant to."""
    if any(fault.kind in _MENDS.get(verb, ()) and fault.objects[0] in names for fault in faults):
        return True
    return bool(faults) and verb != "flip" and not faults_of(before)[1]


def run_slice(
    sources: Sequence[Path],
    output: Path,
    thickness: float | None,
    unit: str,
    jobs: int | None,
    as_json: bool,
) -> None:
    target = Output(output, "ser")
    if output.suffix.lower() == ".ser" or target.is_file:
        raise InputError(f"{output}: a series is written as a folder; give a name without {output.suffix}")
    (model,) = _read("slice", sources, target, unit)
    with workers(jobs), showing_progress():
        with _naming(sources):
            contours = slice_model(model, thickness)
        faults = faults_of(model)[1]
    with replacing_export(output) as (draft, _):
        warnings = write_reconstruct(contours, draft, output.resolve().name)
        (series,) = draft.glob("*.ser")
    data = {
        "verb": "slice",
        "options": {"thickness": thickness},
        "path": str(output / series.name),
        "sections": [contours.sections[0].number, contours.sections[-1].number],
        "traces": len(contours.traces),
        "holes": sum(trace.hole for trace in contours.traces),
        "valid": not faults,
        "faults": fault_data(faults, model),
        "warnings": [*warnings, *_slicing_losses(model, contours)],
    }
    note(*warning_lines("slice", data))
    report(slice_lines(data, model), data, as_json)


def _slicing_losses(model: Model, contours: Contours) -> Iterator[str]:
    traced = {trace.name for trace in contours.traces}
    if missed := [name for name in model.objects if name not in traced]:
        yield f"no section passes through these objects: {listed(missed)}"
    if any(mesh.regions for mesh in model.objects.values()):
        yield "a series holds no regions, so they are left out"
    # The format does not mark holes, so `parse` must find them again by how outlines nest.
    misread = []
    for number, group in groupby(contours.traces, lambda trace: trace.section):
        traces = list(group)
        found = mark_holes(traces)[1]
        misread += [f"{t.name} on section {number}" for i, t in enumerate(traces) if t.hole != (i in found)]
    if misread:
        yield f"the wall around some holes is too thin for `parse` to take them for holes: {listed(misread)}"


def _read(verb: str, sources: Sequence[Path], target: Output, unit: str) -> list[Model]:
    for source in sources:
        storage.check_input(source, Kind.MODEL, f"mesh {verb}")
    target.check(sources)
    models = read_models(sources, unit)
    announce_compiling()
    return models


@contextmanager
def _naming(sources: Sequence[Path]) -> Iterator[None]:
    """A verb is handed data in memory, and cannot name the file."""
    try:
        yield
    except NeuropipeError as error:
        raise type(error)(f"{listed(map(str, sources))}: {error}") from None
