"""What contours and models remember about how they were made."""

import json
from dataclasses import asdict, dataclass
from typing import Any

from neuropipe.options import Options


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
    return Step(stage, *json.loads(json.dumps([asdict(options), figures], allow_nan=False)))
