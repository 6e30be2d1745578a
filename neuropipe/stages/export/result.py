"""What the export stage has prepared for writing."""

from dataclasses import asdict, dataclass
from typing import Any

from neuropipe.core.model import Model
from neuropipe.formats.meshes.mdl_names import identifiers
from neuropipe.formats.meshes.table import MESH_FORMATS
from neuropipe.tissue.faults import Fault

MCELL_FORMATS = ("mdl", "mcell4")


@dataclass(frozen=True, eq=False)
class Export:
    """A model that was checked in the numbers of one format. `write_export` writes it."""

    format: str
    model: Model
    """The chosen objects, or the extracellular solid, in nanometres."""
    faults: tuple[Fault, ...]
    """What a reader of the files will find."""
    warnings: tuple[str, ...]
    ecs: dict[str, Any] | None = None
    """The figures of the extracellular solid."""

    def identifiers(self) -> tuple[dict[str, str], dict[str, str]]:
        """MCell's name for each object, and for each region."""
        regions = {region: None for mesh in self.model.objects.values() for region in mesh.regions}
        return identifiers(self.model.objects), identifiers(regions)

    def to_json(self) -> dict[str, Any]:
        """The same as plain data, which is what `export --json` prints."""
        meshes = self.model.objects.values()
        objects, regions = self.identifiers() if self.format in MCELL_FORMATS else ({}, {})
        return {
            "format": self.format,
            "unit": MESH_FORMATS[self.format].unit,
            "objects": len(meshes),
            "faces": sum(len(mesh.faces) for mesh in meshes),
            "regions": sum(len(mesh.regions) for mesh in meshes),
            "renamed": {"objects": _changed(objects), "regions": _changed(regions)},
            "ecs": self.ecs,
            "faults": [asdict(fault) for fault in self.faults],
            "warnings": list(self.warnings),
        }


def _changed(identifiers: dict[str, str]) -> dict[str, str]:
    return {name: identifier for name, identifier in identifiers.items() if name != identifier}
