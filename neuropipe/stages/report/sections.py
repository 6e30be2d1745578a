"""The planes of the cross-section viewer, and the outlines on each.

Meshes that did not come from sections are cut by 61 evenly spaced planes. Each of the 20 largest faults gets
a plane of its own, and the others are shown on the nearest.

The space takes its colour from the nearest membrane in the plane, within 150 nm. The width there is the one
that `measure` found in 3D, averaged round each vertex.
"""

from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np

from neuropipe.core.arrays import Bools, Floats, Ints
from neuropipe.core.contours import Contours
from neuropipe.core.execution import parallel_map
from neuropipe.core.model import Model, map_objects
from neuropipe.core.text import significant
from neuropipe.stages.report.budget import size_on_page
from neuropipe.stages.report.cuts import Outline, cut_surface
from neuropipe.stages.report.earlier import enlargement
from neuropipe.stages.report.packing import Quantizer, differences, pack
from neuropipe.stages.report.surfaces import MARKS, DrawnMesh
from neuropipe.tissue.sections import plane_of

_EVEN_PLANES = 61
"""For meshes that did not come from sections."""
_FAULT_PLANES = 20
_FEWEST_PLANES = 9
_PLANE_BYTES = 80
_COARSEST = 2**28

Layer = list[list[Outline]]
"""For each plane, its outlines."""


class Plane(NamedTuple):
    z: float
    section: int | None


def choose_planes(
    model: Model, traces: Contours | None, bounds: Floats, faults: Sequence[dict[str, Any]]
) -> list[Plane]:
    """The sections, in rising order, and among them a plane through each of the first faults."""
    if traces and traces.sections:
        stretch = float(enlargement(model, traces)[2])
        planes = [Plane(section.z * stretch, section.number) for section in traces.sections]
    elif model.envelope:
        planes = [Plane(plane_of(layer), layer.section) for layer in model.envelope]
    else:
        heights = np.linspace(bounds[0, 2], bounds[1, 2], 2 * _EVEN_PLANES + 1)[1::2]
        planes = [Plane(z, None) for z in np.unique(heights).tolist()]
    planes += [Plane(z, None) for z in fault_heights(faults) - {plane.z for plane in planes}]
    return sorted(planes, key=lambda plane: plane.z)


def fault_heights(faults: Sequence[dict[str, Any]]) -> set[float]:
    return {fault["position"][2] for fault in faults[:_FAULT_PLANES] if fault["position"]}


def cut_layer(surfaces: dict[str, DrawnMesh], planes: list[Plane]) -> Layer:
    heights = np.array([plane.z for plane in planes])
    layer: Layer = [[] for _ in planes]
    for cuts in map_objects(lambda name, surface: cut_surface(name, surface, heights), surfaces, "Cutting"):
        for index, outline in cuts:
            layer[index].append(outline)
    return layer


def trace_layer(traces: Contours, scale: Floats, planes: list[Plane]) -> Layer:
    by_section: dict[int | None, list[Outline]] = {plane.section: [] for plane in planes}
    for trace in traces.traces:
        if trace.section in by_section and len(trace.points):
            by_section[trace.section].append(Outline(trace.name, trace.points * scale[:2], trace.closed))
    return [by_section[plane.section] for plane in planes]


def envelope_layer(model: Model, planes: list[Plane]) -> Layer:
    return [
        [
            Outline("", points, True)
            for layer in model.envelope
            if layer.z_low <= plane.z < layer.z_high
            for points in layer.outlines
        ]
        for plane in planes
    ]


def pack_layers(
    layers: dict[str, Layer],
    numbers: Mapping[str, int],
    grid: Quantizer,
    wanted: Sequence[int],
    room: float,
    thinned: list[str],
) -> dict[int, list[bytes]]:
    """For as many planes as fit in `room` bytes on the page, a blob for each layer.

    The planes are evenly spread, beside those `wanted`. If even a few are too large, they lose detail.
    `thinned` gets a phrase for either.
    """
    count, coarser = len(layers["model"]), 1

    def pack_planes(planes: Sequence[int]) -> dict[int, list[bytes]]:
        def pack_plane(index: int) -> list[bytes]:
            return [pack_outlines(layer[index], numbers, grid, coarser) for layer in layers.values()]

        return dict(zip(planes, parallel_map(pack_plane, planes), strict=True))

    def excess() -> float:
        return sum(size_on_page(blobs) + _PLANE_BYTES for blobs in packed.values()) / room

    packed = whole = pack_planes(range(count))
    spread = count
    while excess() > 1 and spread > _FEWEST_PLANES:
        spread = max(min(int(spread / excess()), spread - 1), _FEWEST_PLANES)
        chosen = {*wanted, *np.linspace(0, count - 1, spread).round().astype(int).tolist()}
        packed = {index: whole[index] for index in sorted(chosen)}
    while excess() > 1 and coarser < _COARSEST:
        coarser = max(2 * coarser, 32)
        packed = pack_planes(list(packed))
    if len(packed) < count:
        thinned.append(
            f"only {len(packed):,} of the {count:,} cross-sections are shown, and repairs on those alone"
        )
    if coarser > 1:
        thinned.append(f"cross-sections have no detail under {significant(coarser * grid.step, 2):g} nm")
    return packed


def pack_outlines(
    outlines: list[Outline], numbers: Mapping[str, int], grid: Quantizer, coarser: int = 1
) -> bytes:
    """`readOutlines` in assets/outlines.js reads this. `numbers` has the place of each name in the page.

    An outline keeps a point for each `coarser` steps of the grid, and is left out if it is smaller than that.
    """
    if coarser > 1:
        outlines = [one for one in outlines if np.ptp(one.points, axis=0).max() >= coarser * grid.step]
    if not outlines:
        return pack(*np.empty((7, 0), int))
    x, y = grid.place(np.concatenate([outline.points for outline in outlines]))
    starts = np.cumsum([0, *(len(outline.points) for outline in outlines[:-1])])
    widths = kinds = np.zeros(len(x), np.int32)
    if outlines[0].widths is not None:
        measured, classes, marks = (
            np.concatenate(column) for column in list(zip(*outlines, strict=True))[3:]
        )
        # 0 stands for no width.
        widths = np.nan_to_num(np.rint(measured.clip(min=0)) + 1).astype(np.int32)
        kinds = classes * len(MARKS) + marks
    kept = _needed(x // coarser, y // coarser)
    kept[starts] = True
    return pack(
        np.array([numbers.get(outline.name, -1) for outline in outlines]),
        np.add.reduceat(kept, starts, dtype=np.int32),
        np.array([outline.closed for outline in outlines]),
        *(differences(column[kept]) for column in (x, y, widths, kinds)),
    )


def _needed(x: Ints, y: Ints) -> Bools:
    """All but the points that the next one repeats, as happens where a plane passes through a vertex."""
    return np.append((np.diff(x) != 0) | (np.diff(y) != 0), True)
