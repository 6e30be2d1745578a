"""Everything on the page that has a position: faults, findings, repairs and regions."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from neuropipe.core.model import Model
from neuropipe.core.text import significant
from neuropipe.formats.native.directive_file import directive_line
from neuropipe.stages.report.sections import Plane
from neuropipe.stages.report.surfaces import mark_of
from neuropipe.tissue.synapses import centres_and_areas, synapses_of

Row = list[Any]
"""Kind, objects, section, the index of the plane to show, position, and then what the list has to add."""


def list_places(
    model: Model, faults: Sequence[dict[str, Any]], planes: list[Plane], sections: list[Plane]
) -> dict[str, list[Row]]:
    """Repairs and findings lie where they do among the traces, and the others where they do in the model.

    Of the `sections`, only those among the `planes` can be shown.
    """
    heights = np.array([plane.z for plane in planes])
    section_heights = np.array([plane.z for plane in sections])
    plane_of = {plane.section: index for index, plane in enumerate(planes)}

    def traced(kind: str, name: str, section: int, point: Sequence[float], *rest: Any) -> Row:
        return [kind, [name], section, plane_of.get(section), _rounded(point), *rest]

    def spatial(kind: str, names: Sequence[str], point: Sequence[float] | None, *rest: Any) -> Row:
        if point is None or not np.isfinite(point).all():
            return [kind, list(names), None, None, None, *rest]
        section = sections[np.abs(section_heights - point[2]).argmin()].section if sections else None
        return [kind, list(names), section, int(np.abs(heights - point[2]).argmin()), _rounded(point), *rest]

    return {
        "faults": [spatial(f["kind"], f["objects"], f["position"], f["count"]) for f in faults],
        "findings": [
            traced(
                finding.kind,
                finding.place.object,
                finding.place.section,
                finding.place.point,
                finding.detail,
                directive_line(finding.remedy) if finding.remedy else "",
            )
            for finding in model.review
        ],
        "repairs": [traced(r.kind, r.object, r.section, r.position, r.detail) for r in model.repairs],
        "regions": [spatial(*region) for region in _regions(model)],
    }


def _regions(model: Model) -> list[tuple[Any, ...]]:
    """A synapse is one row, however many regions it has."""
    found: list[tuple[Any, ...]] = [
        ("synapse", synapse.cells, synapse.position, synapse.name, _in_um2(synapse.area))
        for synapse in synapses_of(model)
    ]
    for name, mesh in model.objects.items():
        for region, faces in mesh.regions.items():
            if mark_of(region) == "region" and len(faces):
                centres, areas = centres_and_areas(mesh, faces)
                # The centroid of a band round a neck is not on the band.
                middle = centres[np.linalg.norm(centres - centres.mean(axis=0), axis=1).argmin()]
                found.append(("region", [name], middle.tolist(), region, _in_um2(areas.sum())))
    return found


def _rounded(point: Sequence[float]) -> list[float]:
    return [significant(value, 7) for value in point]


def _in_um2(area: float) -> float | None:
    return significant(area / 1e6, 4) if np.isfinite(area) else None
