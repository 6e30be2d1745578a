"""Validity, which every stage keeps: closed, manifold, outward surfaces that never meet."""

from neuropipe.core.errors import InputError, ModelError
from neuropipe.core.model import Model
from neuropipe.tissue.faults import FAULTS_SHOWN, Fault, ObjectCheck, fault_list
from neuropipe.tissue.model_check import ModelCheck, check_meshes
from neuropipe.tissue.sections import SectionFinder


def require_caps(model: Model, stage: str) -> None:
    if not model.capped:
        raise InputError(f"{stage} needs closed surfaces, and this model was tiled with --no-caps")


def require_valid(model: Model, subject: str, check: ModelCheck | None = None) -> dict[str, ObjectCheck]:
    """Raise a ModelError that says which objects fail, how and where, if any does.

    The message starts with `subject`, such as `the result of remesh`. Returns what the check measured.
    A caller that needs the model's BVH too can begin that `check` itself.
    """
    checks, faults = faults_of(model, check)
    if faults:
        raise invalid_model_error(f"{subject} is not a valid model", faults, model)
    return checks


def faults_of(model: Model, check: ModelCheck | None = None) -> tuple[dict[str, ObjectCheck], list[Fault]]:
    """The objects of an independent model may intersect one another, and those of an uncapped one be open."""
    checks, faults = check.verdict() if check else check_meshes(model.objects)
    waived = {"intersection": model.independent, "open edge": not model.capped}
    return checks, [fault for fault in faults if not waived.get(fault.kind)]


def invalid_model_error(
    verdict: str, faults: list[Fault], model: Model, shown: int = FAULTS_SHOWN
) -> ModelError:
    if not model.objects:
        return ModelError(f"{verdict}: it has no objects")
    failing = {name for fault in faults for name in fault.objects}
    heading = f"{verdict}, with faults in {len(failing)} of {len(model.objects)} objects"
    return ModelError(fault_list(heading, list(map(SectionFinder(model.envelope).place, faults)), shown))
