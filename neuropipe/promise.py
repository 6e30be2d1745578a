"""The promise of every stage that makes a model: closed, manifold, outward surfaces that never meet."""

from neuropipe.errors import InputError, ModelError
from neuropipe.geometry.findings import ObjectCheck
from neuropipe.geometry.soundness import check_meshes
from neuropipe.model import Model

_FAULTS_SHOWN = 4


def require_caps(model: Model, stage: str) -> None:
    if not model.capped:
        raise InputError(f"{stage} needs closed surfaces, and this model was tiled with --no-caps")


def require_promise(model: Model, subject: str) -> dict[str, ObjectCheck]:
    """Raise a ModelError that says which objects fail, how and where, if any does.

    The message starts with `subject`, such as `the input of remesh`. Returns what the check measured.
    The objects of an independent model may intersect one another, and those of an uncapped one may be open.
    """
    checks, faults = check_meshes(model.objects)
    if not checks:
        raise ModelError(f"{subject} has no objects")
    waived = {"intersection": model.independent, "open edge": not model.capped}
    faults = tuple(fault for fault in faults if not waived.get(fault.kind))
    if not faults:
        return checks
    failing = {name for fault in faults for name in fault.objects}
    lines = [f"{subject} is not a valid model, with faults in {len(failing)} of {len(checks)} objects:"]
    lines += [f"  {fault}" for fault in faults[:_FAULTS_SHOWN]]
    if len(faults) > _FAULTS_SHOWN:
        lines.append(f"  and {len(faults) - _FAULTS_SHOWN:,} more")
    raise ModelError("\n".join(lines))
