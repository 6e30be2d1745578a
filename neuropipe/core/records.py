"""What contours and models remember about how they were made."""

import json
import operator
from dataclasses import asdict, dataclass
from typing import Any

from neuropipe.core.directives import point_from
from neuropipe.core.options import Options


@dataclass(frozen=True)
class Repair:
    """One change made to the user's traces."""

    kind: str
    """A short phrase that reads well after a count, such as `overlap trimmed`."""
    object: str
    section: int
    position: tuple[float, float]
    """Aligned x and y, in nanometres."""
    detail: str = ""


@dataclass(frozen=True)
class Step:
    """One stage that was applied. Options and figures are plain JSON data, the same on every run."""

    stage: str
    options: dict[str, Any]
    figures: dict[str, Any]
    """What the stage measured. The key `warnings`, if present, lists sentences that the user should read."""


def record_step(stage: str, options: Options, figures: dict[str, Any]) -> Step:
    """Make a step that equals itself after being stored and read back."""
    return step_from({"stage": stage, "options": asdict(options), "figures": figures})


def step_from(data: dict[str, Any]) -> Step:
    """Undo `asdict`. Raises KeyError, TypeError or ValueError if the data is not a step's."""
    options, figures = json.loads(json.dumps([data["options"], data["figures"]], allow_nan=False))
    if not (isinstance(data["stage"], str) and isinstance(options, dict) and isinstance(figures, dict)):
        raise ValueError("a step must have a name, options and figures")
    return Step(data["stage"], options, figures)


def repair_from(data: dict[str, Any]) -> Repair:
    """Undo `asdict`, and raise as `step_from` does."""
    kind, name, detail = (str(data[key]) for key in ("kind", "object", "detail"))
    return Repair(kind, name, operator.index(data["section"]), point_from(data["position"]), detail)
