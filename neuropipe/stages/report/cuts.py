"""Where horizontal planes cut a surface. Unlike Manifold's slices, it may be open or otherwise faulty."""

from typing import NamedTuple

import numpy as np

from neuropipe.core.arrays import Bools, Floats, Ints
from neuropipe.geometry.groups import enumerate_groups
from neuropipe.geometry.jit import kernel
from neuropipe.stages.report.surfaces import DrawnMesh


class Outline(NamedTuple):
    """One line in one plane. A surface's outline has the other three for each point; a trace has not."""

    name: str
    points: Floats
    closed: bool
    widths: Floats | None = None
    classes: Ints | None = None
    marks: Ints | None = None
    """Of the piece that starts at the point."""


def cut_surface(name: str, surface: DrawnMesh, heights: Floats) -> list[tuple[int, Outline]]:
    """Each outline, after the index of its plane. `heights` rise. A vertex in a plane counts as above it."""
    planes_below = np.searchsorted(heights, surface.vertices[:, 2], side="right").astype(np.int32)
    a, b, c = planes_below[surface.faces.T]
    first = np.minimum(np.minimum(a, b), c)
    counts = np.maximum(np.maximum(a, b), c) - first
    # From here on there is one row for each segment: a face, in a plane.
    face, step = enumerate_groups(counts)
    if not len(face):
        return []
    rows, plane = np.arange(len(face)), first[face] + step
    corners = surface.faces[face]
    above = planes_below[corners] > plane[:, None]
    next_above = np.roll(above, -1, axis=1)
    down, up = (above & ~next_above).argmax(axis=1), (~above & next_above).argmax(axis=1)
    # Edges are given as their upper and lower vertex, so both faces of an edge name it alike.
    entry = np.array([corners[rows, down], corners[rows, (down + 1) % 3]])
    leaving = np.array([corners[rows, (up + 1) % 3], corners[rows, up]])

    order, starts, closed = _chains(*(_edge_keys(plane, e, len(planes_below)) for e in (entry, leaving)))
    # An open chain has one more point than it has segments.
    ends = np.append(starts[1:], len(order))[~closed]
    edges = np.insert(entry[:, order], ends, leaving[:, order[ends - 1]], axis=1)
    order = np.insert(order, ends, order[ends - 1])
    starts = starts + np.cumsum(~closed) - ~closed

    points, widths, classes = _on_edges(surface, edges, heights[plane[order]])
    marks = surface.marks[face[order]]
    parts = map(slice, starts, [*starts[1:], len(order)])
    return [
        (int(index), Outline(name, points[part], bool(ring), widths[part], classes[part], marks[part]))
        for index, part, ring in zip(plane[order[starts]], parts, closed, strict=True)
    ]


def _edge_keys(plane: Ints, edges: Ints, vertex_count: int) -> Ints:
    return (plane.astype(np.int64) * vertex_count + edges[0]) * vertex_count + edges[1]


def _chains(entries: Ints, exits: Ints) -> tuple[Ints, Ints, Bools]:
    """The segments in order, where each chain starts in that order, and whether it is closed."""
    by_entry = np.argsort(entries, kind="stable")
    nexts = by_entry[np.searchsorted(entries[by_entry], exits).clip(max=len(exits) - 1)]
    nexts[entries[nexts] != exits] = -1
    has_prev = np.zeros(len(exits), bool)
    has_prev[nexts[nexts >= 0]] = True
    order, starts = np.empty((2, len(exits)), np.int64)
    count = _walk(nexts, np.argsort(has_prev, kind="stable"), np.zeros(len(exits), bool), order, starts)
    starts = starts[:count]
    lasts = np.append(starts[1:], len(order)) - 1
    return order, starts, nexts[order[lasts]] == order[starts]


@kernel
def _walk(nexts: Ints, beginnings: Ints, seen: Bools, order: Ints, starts: Ints) -> int:
    """Follow `nexts` from each of the `beginnings`, for `_chains`. All have a row for each segment."""
    chains = done = 0
    for segment in beginnings:
        if not seen[segment]:
            starts[chains] = done
            chains += 1
        while segment >= 0 and not seen[segment]:
            seen[segment] = True
            order[done] = segment
            done += 1
            segment = nexts[segment]
    return chains


def _on_edges(surface: DrawnMesh, edges: Ints, z: Floats) -> tuple[Floats, Floats, Ints]:
    """The point at height `z` on each edge, with its width and class."""
    high, low = surface.vertices[edges]
    share = (high[:, 2] - z) / (high[:, 2] - low[:, 2])
    nearer = np.where(share < 0.5, *edges)
    at_high, at_low = surface.widths[edges]
    widths = at_high + share * (at_low - at_high)
    return (
        high[:, :2] + share[:, None] * (low - high)[:, :2],
        np.where(np.isnan(widths), surface.widths[nearer], widths).astype(np.float32),
        surface.classes[nearer],
    )
