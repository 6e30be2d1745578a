"""What the tortuosity stage finds."""

from dataclasses import dataclass
from typing import Any


@dataclass(frozen=True, eq=False)
class Tortuosity:
    """How much the cells of a model hinder diffusion between them."""

    figures: dict[str, Any]
    """Plain data, which is what `tortuosity --json` prints."""

    def to_json(self) -> dict[str, Any]:
        return self.figures
