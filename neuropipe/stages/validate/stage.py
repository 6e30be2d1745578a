"""Check that a model is ready for simulation."""

from neuropipe.core.model import Model
from neuropipe.stages.validate.inspection import inspect_model
from neuropipe.stages.validate.options import ValidateOptions
from neuropipe.stages.validate.result import Validation


def validate(model: Model, options: ValidateOptions | None = None) -> Validation:
    """Check that every object is a closed, manifold, consistent, outward surface, and that no faces meet.

    Intersections are exact, and include faces that only touch or that overlap in one plane. A face without
    area is a fault. A sealed cavity, an organelle and an unused vertex are not. Nor is an overlap between two
    objects of an independent model, though it is counted. The figures follow Kinney 2009, chapter III.

    Faults are returned, not raised. Raises InputError only for a mesh whose arrays have the wrong shape, or
    whose faces use vertices that it does not have.
    """
    return inspect_model(model, options or ValidateOptions()).validation
