"""From samples to figures: for the whole model, for each object and for each group."""

import math
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from neuropipe.core.arrays import Floats, Ints
from neuropipe.geometry.jit import kernel
from neuropipe.geometry.memory import unsigned
from neuropipe.tissue.sheets import OPEN, SHEET, TUNNEL
from neuropipe.tissue.space import tidy, width_figures

KINDS = {"sheet": SHEET, "tunnel": TUNNEL, "open": OPEN}


class SampleTable(NamedTuple):
    """What was found at each sample, in order of width."""

    widths: Floats
    areas: Floats
    """0 for a sample outside the box that is measured."""
    volumes: Floats
    kinds: Ints

    def at(self, rows: Ints) -> "SampleTable":
        return SampleTable._make(column.take(rows) for column in self)


def ecs_figures(table: SampleTable, whole_volume: float) -> dict[str, Any]:
    """Area, width and ECS of some membranes, and the same for their sheets, tunnels and open parts."""
    figures = _totals(table, whole_volume)
    own_volume = float(table.volumes.sum())
    for name, kind in KINDS.items():
        figures[name] = _totals(table.at(np.flatnonzero(table.kinds == kind)), own_volume)
    return figures


def width_histogram(table: SampleTable) -> dict[str, list[float]]:
    """The area at each width, in bins of 1 nm that include their lower edges."""
    table = table.at(np.flatnonzero(np.isfinite(table.widths) & (table.areas > 0)))
    bins = np.floor(table.widths).astype(np.int64)
    low, high = (int(bins[0]), int(bins[-1]) + 1) if len(bins) else (0, 0)
    columns: dict[str, Sequence[Any]] = {"from_nm": range(low, high), "to_nm": range(low + 1, high + 1)}
    for name, areas in (
        ("area_um2", table.areas),
        ("sheet_area_um2", table.areas * (table.kinds == SHEET)),
        ("tunnel_area_um2", table.areas * (table.kinds == TUNNEL)),
    ):
        columns[name] = [tidy(area / 1e6) for area in np.bincount(bins - low, areas, high - low)]
    return {name: list(column) for name, column in columns.items()}


def vertex_figures(table: SampleTable, sampled_faces: Ints, faces: Ints, count: int) -> tuple[Floats, Ints]:
    """For each of `count` vertices, the mean width and the commonest kind over its faces."""
    widths, kinds = np.empty(count), np.empty(count, np.uint8)
    _sum_at_vertices(table, sampled_faces, faces, np.zeros((count, 5)), widths, kinds)
    return widths, kinds


@kernel
def _sum_at_vertices(
    table: SampleTable, sampled_faces: Ints, faces: Ints, sums: Floats, widths: Floats, kinds: Ints
) -> None:
    """`sums` (vertices, 5) is for the area of each kind, the area with a width, and that times the width."""
    for sample, face in enumerate(sampled_faces):
        area, width = table.areas[sample], table.widths[sample]
        for corner in range(3):
            vertex = unsigned(faces[face, corner])
            sums[vertex, table.kinds[sample]] += area
            if math.isfinite(width):
                sums[vertex, 3] += area
                sums[vertex, 4] += area * width
    for vertex in range(len(sums)):
        widths[vertex], kinds[vertex] = sums[vertex, 4] / sums[vertex, 3], OPEN
        for kind in SHEET, TUNNEL:
            kinds[vertex] = kind if sums[vertex, kind] > sums[vertex, kinds[vertex]] else kinds[vertex]


def _totals(table: SampleTable, whole_volume: float) -> dict[str, Any]:
    volume = float(table.volumes.sum())
    has_width = np.isfinite(table.widths) & (table.areas > 0)
    return {
        "area_um2": tidy(table.areas.sum() / 1e6),
        "facing_area_um2": tidy(table.areas[has_width].sum() / 1e6),
        "width_nm": width_figures(table.widths, table.areas),
        "ecs_um3": tidy(volume / 1e9),
        "ecs_share": tidy(volume / whole_volume) if whole_volume > 0 else None,
    }
