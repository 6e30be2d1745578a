"""The verdict of the validate stage."""

from dataclasses import asdict, dataclass, field
from typing import Any

import numpy as np

from neuropipe.geometry.boxes import bounding_box
from neuropipe.tissue.faults import Fault, ObjectCheck

_SUMMED = (
    "vertices", "faces", "edges", "components", "genus", "area", "volume", "self_intersections",
    "boundaries", "orphan_vertices", "coincident_pairs", "collapsed_edges",
)  # fmt: skip


@dataclass(frozen=True)
class Validation:
    """Whether a model is valid, with the figures of each object and every fault."""

    objects: dict[str, ObjectCheck]
    faults: tuple[Fault, ...]
    """One for each kind of fault in each object, or pair of objects."""
    intersections: int
    """How many pairs of faces of different objects intersect. In an independent model that is no fault."""
    independent: bool
    capped: bool
    """False if the model was tiled without caps, which explains its open edges."""
    remarks: tuple[Fault, ...] = ()
    """What is worth knowing but does no harm, such as an orphan vertex."""
    warnings: tuple[str, ...] = ()
    _figures: dict[str, dict[str, Any]] = field(default_factory=dict, repr=False)
    """What the JSON of each object has besides its `ObjectCheck`."""
    _statistics: dict[str, Any] | None = field(default=None, repr=False)
    _skipped: tuple[str, ...] = field(default=(), repr=False)

    @property
    def valid(self) -> bool:
        return not self.faults

    def to_json(self) -> dict[str, Any]:
        """The same as plain data, with further figures, which is what `validate --json` prints."""
        unknown = {"self_intersections": None} if "self_intersections" in self._skipped else {}
        objects = {name: asdict(each) | unknown | self._figures[name] for name, each in self.objects.items()}
        totals = _totals(list(objects.values()))
        if self._statistics:
            totals["statistics"] = self._statistics
        return {
            "valid": self.valid,
            "intersections": None if "intersections" in self._skipped else self.intersections,
            "independent": self.independent,
            "capped": self.capped,
            "totals": totals,
            "objects": objects,
            "faults": list(map(_plain, self.faults)),
            "remarks": list(map(_plain, self.remarks)),
            "warnings": list(self.warnings),
        }


def _totals(objects: list[dict[str, Any]]) -> dict[str, Any]:
    """A sum is None if any of its terms is."""
    columns = {key: [entry[key] for entry in objects] for key in _SUMMED}
    totals: dict[str, Any] = {key: None if None in column else sum(column) for key, column in columns.items()}
    corners = np.reshape([entry["bounds_nm"] for entry in objects if entry["bounds_nm"]], (-1, 3))
    totals["bounds_nm"] = bounding_box(corners).ravel().tolist() if len(corners) else None
    return totals


def _plain(fault: Fault) -> dict[str, Any]:
    position = list(fault.position) if fault.position else None
    return asdict(fault) | {"objects": list(fault.objects), "position": position}
