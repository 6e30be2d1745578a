"""What the report stage makes."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from matplotlib.figure import Figure


@dataclass(frozen=True, eq=False)
class Report:
    """A page that needs no other file, and its figures."""

    html: str
    figures: dict[str, Callable[[], "Figure"]]
    """By name, a function that draws each figure with matplotlib."""
    summary: dict[str, Any]

    def to_json(self) -> dict[str, Any]:
        """What `report --json` prints."""
        return self.summary
