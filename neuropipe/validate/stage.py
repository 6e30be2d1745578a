"""Check that a model is ready for simulation."""

from neuropipe.geometry.findings import Fault, ObjectCheck
from neuropipe.geometry.soundness import check_meshes
from neuropipe.model import Model
from neuropipe.validate.options import ValidateOptions
from neuropipe.validate.result import Validation

__all__ = ["Fault", "ObjectCheck", "Validation", "validate"]


def validate(model: Model, options: ValidateOptions | None = None) -> Validation:
    """Check that every object is a closed, manifold, consistent, outward surface, and that no faces meet.

    Intersections are exact, and include faces that only touch or that overlap in one plane. A face without
    area is a fault. A sealed cavity, an object wholly inside another, and an unused vertex are not. Nor is
    an intersection between two objects of an independent model, though it is counted.

    Faults are returned, not raised. Raises InputError only for a mesh whose arrays have the wrong shape, or
    whose faces use vertices that it does not have.
    """
    checks, faults = check_meshes(model.objects)
    intersections = sum(fault.count for fault in faults if fault.kind == "intersection")
    if model.independent:
        faults = tuple(fault for fault in faults if fault.kind != "intersection")
    return Validation(checks, faults, intersections, model.independent, model.capped)
