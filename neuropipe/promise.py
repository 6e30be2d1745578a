"""The promise of every stage that makes a model: closed, manifold, outward surfaces that never meet."""

from neuropipe.errors import ModelError
from neuropipe.geometry.findings import ObjectCheck
from neuropipe.geometry.soundness import check_meshes
from neuropipe.model import Model

_FAULTS_SHOWN = 4


def require_promise(model: Model, subject: str) -> dict[str, ObjectCheck]:
    """Raise a ModelError that says which objects fail, how and where, if any does.

    The message starts with `subject`, such as `the input of remesh`. Returns what the check measured.
    """
    checks, faults = check_meshes(model.objects)
    if not checks:
        raise ModelError(f"{subject} has no objects")
    if not faults:
        return checks
    failing = {name for fault in faults for name in fault.objects}
    lines = [f"{subject} is not a valid model, with faults in {len(failing)} of {len(checks)} objects:"]
    lines += [f"  {fault}" for fault in faults[:_FAULTS_SHOWN]]
    if len(faults) > _FAULTS_SHOWN:
        lines.append(f"  and {len(faults) - _FAULTS_SHOWN:,} more")
    raise ModelError("\n".join(lines))
