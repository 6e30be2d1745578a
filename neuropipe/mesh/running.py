"""What every verb does around its own work: gather the inputs, choose objects, and judge the result."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from pkgutil import resolve_name
from typing import Any

import numpy as np

from neuropipe.core.contours import Contours
from neuropipe.core.errors import InputError
from neuropipe.core.model import Model, check_regions
from neuropipe.core.records import Step
from neuropipe.core.text import listed
from neuropipe.mesh.declaration import Verb
from neuropipe.mesh.outcome import Outcome, settle
from neuropipe.mesh.slicing import slice_model
from neuropipe.mesh.sources import chosen_names, gathered
from neuropipe.tissue.faults import Fault, ObjectCheck
from neuropipe.tissue.surface_check import checked_arrays
from neuropipe.tissue.validity import faults_of, invalid_model_error


@dataclass(frozen=True)
class VerbResult:
    model: Model
    """The last step of its history has the options, the changes and the warnings."""
    before: Model
    """The inputs, as one."""
    after: list[ObjectCheck]
    faults: list[Fault]
    failed: bool
    """Whether the verb has left what it should mend, or spoilt a valid model."""


def call_verb(verb: Verb, models: Sequence[Model], arguments: dict[str, Any]) -> Model | Contours:
    """A verb as a Python function, whose arguments no flag and no reader has checked."""
    settings = verb.settings
    options = {key: settings[key].checked(value) for key, value in arguments.items()}
    for model in models or [Model({})]:
        _check_usable(verb, model)
    if verb.gives_contours:
        return apply_slice(models[0], **options)
    result = apply_verb(verb, models, **options)
    if result.failed:
        error = invalid_model_error(
            f"the result of mesh {verb.name} is not valid", result.faults, result.model
        )
        error.result = result.model
        raise error
    return result.model


def apply_verb(
    verb: Verb, models: Sequence[Model], objects: Sequence[str] = (), **options: Any
) -> VerbResult:
    """If the verb takes an `other`, that is the last of the `models`."""
    operands = {"other": models[-1]} if verb.takes("other") else {}
    recorded = options | {"objects": list(objects)} | {key: list(m.objects) for key, m in operands.items()}
    model, renamed, warnings = gathered(models[:-1] if operands else models)
    names = chosen_names(model, objects, renamed)
    made: Outcome = resolve_name(f"{__package__}.{verb.module}:{verb.name}")(
        model, names, **options, **operands
    )
    if twins := [f"{old} as {new}" for new, old in renamed.items() if new in made.model.objects]:
        warnings.append(f"names that two inputs share are changed: {listed(twins)}")
    touched = {heir for name in names for heir in made.heirs.get(name, [name])}
    result = settle(model, replace(made, warnings=[*warnings, *made.warnings]), verb.name, recorded)

    checks, faults = faults_of(result)
    unmended = any(fault.kind in verb.mends and fault.objects[0] in touched for fault in faults)
    failed = unmended or (bool(faults) and not verb.spoils and not faults_of(model)[1])
    return VerbResult(result, model, list(checks.values()), faults, failed)


def apply_slice(model: Model, thickness: float | None) -> Contours:
    contours = slice_model(model, thickness)
    traced = {trace.name for trace in contours.traces}
    warnings = []
    if missed := [name for name in model.objects if name not in traced]:
        warnings.append(f"no section passes through these objects: {listed(missed)}")
    if any(mesh.regions for mesh in model.objects.values()):
        warnings.append("a series holds no regions, so they are left out")
    return replace(contours, history=(Step("mesh slice", {"thickness": thickness}, {"warnings": warnings}),))


def _check_usable(verb: Verb, model: Model) -> None:
    """Refuse what a reader would have refused. Kernels check no index."""
    if not isinstance(model, Model) or not model.objects:
        raise InputError(f"mesh {verb.name} takes a Model with at least one object")
    for name, mesh in model.objects.items():
        vertices, faces = checked_arrays(name, mesh)
        if not len(faces):
            raise InputError(f"{name} has no faces")
        if not np.isfinite(vertices).all():
            raise InputError(f"{name} has a coordinate that is not a finite number")
        check_regions(name, mesh)
    if unknown := set(model.hosts).union(*model.hosts.values()) - set(model.objects):
        raise InputError(f"hosts names {min(unknown)!r}, which is not an object")
