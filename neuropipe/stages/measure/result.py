"""What the measure stage finds."""

from dataclasses import dataclass
from typing import Any

from neuropipe.core.arrays import Floats, Ints
from neuropipe.core.model import Mesh


@dataclass(frozen=True, eq=False)
class Measurement:
    """The extracellular space of a model, in figures and vertex by vertex."""

    figures: dict[str, Any]
    """Plain data, which is what `measure --json` prints."""
    membranes: Mesh
    """The surfaces that border the space, as one mesh."""
    vertex_width: Floats
    """The mean width over the faces around each vertex, or NaN if they have none."""
    vertex_class: Ints
    """The class of most of the area around each vertex: 0 open, 1 sheet, 2 tunnel."""
    vertex_object: Ints
    """For each vertex, its object's place in `figures["objects"]`."""

    def to_json(self) -> dict[str, Any]:
        return self.figures
