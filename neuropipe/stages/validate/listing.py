"""Every offending element, one by one, under the numbers that its file gives it."""

from collections.abc import Iterator
from typing import Any

import numpy as np

from neuropipe.core.arrays import Floats, Ints
from neuropipe.stages.validate.inspection import Inspection, slip_position
from neuropipe.tissue.constants import FARTHEST
from neuropipe.tissue.faults import Position
from neuropipe.tissue.offenders import Offenders
from neuropipe.tissue.sections import SectionFinder


def list_offenders(inspection: Inspection) -> Iterator[dict[str, Any]]:
    """The elements of the faults, and then of the remarks, as plain data. A component is its first face."""
    sections = SectionFinder(inspection.model.envelope)

    def entry(kind: str, objects: tuple[str, ...], position: Position | None, **where: Any) -> dict[str, Any]:
        place = {"position": position and list(position), "section": sections.nearest(position)}
        return {"kind": kind, "objects": list(objects), **where, **place}

    for name, numbering in inspection.numberings.items():
        for slip in numbering.slips:
            numbers = {"faces" if "face" in slip.kind else "vertices": [slip.number]}
            yield entry(slip.kind, (name,), slip_position(slip), line=slip.line, **numbers)
    for some in inspection.faulty + inspection.remarkable:
        key = "vertices" if some.element in ("vertex", "edge") else "faces"
        columns = [_numbers(inspection, name, key, indices) for name, indices in columns_of(some)]
        points = some.positions(inspection.model.objects)
        known = np.abs(points).max(axis=1) < FARTHEST
        for row, point, finite in zip(zip(*columns, strict=True), points.tolist(), known, strict=True):
            yield entry(some.fault.kind, some.fault.objects, point if finite else None, **{key: list(row)})


def offending_points(inspection: Inspection) -> Floats:
    """The distinct finite vertices of every element that `list_offenders` gives."""
    slips = [slip for numbering in inspection.numberings.values() for slip in numbering.slips]
    points = [np.reshape(slip.near, (-1, 3)) for slip in slips]
    for some in inspection.faulty + inspection.remarkable:
        for name, indices in columns_of(some):
            mesh = inspection.model.objects[name]
            vertices = indices if some.element in ("vertex", "edge") else mesh.faces[indices]
            points.append(mesh.vertices[np.unique(vertices)])
    joined = np.concatenate([np.empty((0, 3)), *points])
    return np.unique(joined[(np.abs(joined) < FARTHEST).all(axis=1)], axis=0)


def columns_of(offenders: Offenders) -> list[tuple[str, Ints]]:
    """Each column of the indices, with the name of the object that it is about."""
    names = offenders.fault.objects[0], offenders.fault.objects[-1]
    return list(zip(names, offenders.indices.T, strict=False))


def _numbers(inspection: Inspection, name: str, key: str, indices: Ints) -> list[int]:
    """A `.mesh` file numbers its vertices and faces itself. Those of any other are counted from 1."""
    if name not in inspection.numberings:
        return (indices + 1).tolist()
    numbers = getattr(inspection.numberings[name], key)
    return [numbers[index] for index in indices.tolist()]
