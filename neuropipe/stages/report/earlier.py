"""What a report can show besides the model."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from neuropipe.core.arrays import Floats
from neuropipe.core.contours import Contours
from neuropipe.core.model import Model
from neuropipe.stages.measure.result import Measurement


@dataclass(frozen=True, eq=False, kw_only=True)
class EarlierResults:
    """Results from the making of a model. Any may be left out."""

    traces: Contours | None = None
    tiled: Model | None = None
    before: Model | None = None
    """What `meshmorph` started from. If not given, `tiled` stands for it."""
    measurement: Measurement | None = None
    """Of the model itself. If not given, it is measured."""
    validation: dict[str, Any] | None = None
    """The `to_json()` of the model's validation. If not given, it is validated."""
    tortuosity: dict[str, Any] | None = None
    """The `to_json()` of the model's tortuosity."""
    run: dict[str, Any] | None = None
    """Of a pipeline: its `input`, the `versions`, and the `stages` with their `options`."""
    notes: tuple[str, ...] = ()
    """Sentences on results that were looked for and could not be used."""


def enlargement(model: Model, since: Model | Contours | None = None) -> Floats:
    """The factors in x, y and z by which `meshmorph` has scaled a model, since it was traced or `since`."""
    return _total_scale(model) / (1 if since is None else _total_scale(since))


def led_to(earlier: Model | Contours, model: Model) -> bool:
    """Whether the model's history allows that it was made from `earlier`."""
    return not model.history or model.history[: len(earlier.history)] == earlier.history


def _total_scale(data: Model | Contours) -> Floats:
    factors = [step.options.get("scale", (1, 1, 1)) for step in data.history if step.stage == "meshmorph"]
    return np.prod([np.ones(3), *factors], axis=0)
