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
    area is a fault. A sealed cavity, an object wholly inside another, and an unused vertex are not.

    Faults are returned, not raised. Raises InputError only for a mesh whose arrays have the wrong shape, or
    whose faces use vertices that it does not have.
    """
    return Validation(*check_meshes(model.objects))
