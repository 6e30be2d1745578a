"""The verdict of the validate stage."""

from dataclasses import asdict, dataclass
from typing import Any

from neuropipe.geometry.findings import Fault, ObjectCheck


@dataclass(frozen=True)
class Validation:
    """Whether a model keeps the promise, with the figures of each object and every fault."""

    objects: dict[str, ObjectCheck]
    faults: tuple[Fault, ...]
    """One for each kind of fault in each object, or pair of objects."""
    intersections: int
    """How many pairs of faces of different objects collide. In an independent model that is no fault."""
    independent: bool
    capped: bool
    """False if the model was tiled without caps, which explains its open edges."""

    @property
    def valid(self) -> bool:
        return not self.faults

    def to_json(self) -> dict[str, Any]:
        """The same as plain data, which is what `validate --json` prints."""
        return {
            "valid": self.valid,
            "intersections": self.intersections,
            "independent": self.independent,
            "capped": self.capped,
            "objects": {name: asdict(check) for name, check in self.objects.items()},
            "faults": [
                {
                    "kind": fault.kind,
                    "objects": list(fault.objects),
                    "count": fault.count,
                    "position": list(fault.position) if fault.position else None,
                }
                for fault in self.faults
            ],
        }
