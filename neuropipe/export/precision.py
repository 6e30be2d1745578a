"""Whether a model is still valid in the numbers that a format holds."""

from dataclasses import replace

from neuropipe.formats.stl import as_in_stl
from neuropipe.model import Model
from neuropipe.promise import faults_of


def rounding_warnings(model: Model, format: str) -> list[str]:
    """The faults that writing `model` as `format` ("stl" or ".stl") adds. None if it keeps every digit."""
    if format.lower().removeprefix(".") != "stl":
        return []
    _, faults = faults_of(replace(model, objects={n: as_in_stl(mesh) for n, mesh in model.objects.items()}))
    known = {(fault.kind, fault.objects) for fault in faults_of(model)[1]} if faults else set()
    return [
        f"STL holds single precision, and rounding to it breaks {fault}"
        for fault in faults
        if (fault.kind, fault.objects) not in known
    ]
