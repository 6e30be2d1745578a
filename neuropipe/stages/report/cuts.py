"""Where horizontal planes cut a surface. Unlike Manifold's slices, it may be open or otherwise faulty."""

from typing import NamedTuple

import numpy as np

from neuropipe.core.arrays import Bools, Floats, Ints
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
    # There is one row for each segment: a face, in a plane.
    count = _list_segments(surface.faces, planes_below, np.empty((6, 0), np.int32))
    if not count:
        return []
    segments = np.empty((6, count), np.int32)
    _list_segments(surface.faces, planes_below, segments)
    face, plane, entry, leaving = segments[0], segments[1], segments[2:4], segments[4:]

    order, starts, closed = _chains(*(_edge_keys(plane, e, len(planes_below)) for e in (entry, leaving)))
    # An open chain has one more point than it has segments.
    ends = np.append(starts[1:], len(order))[~closed]
    edges = np.insert(entry.take(order, 1), ends, leaving[:, order[ends - 1]], axis=1)
    order = np.insert(order, ends, order[ends - 1])
    starts = starts + np.cumsum(~closed) - ~closed

    points, widths, classes = _on_edges(surface, edges, heights[plane[order]])
    marks = surface.marks[face[order]]
    parts = map(slice, starts.tolist(), [*starts[1:].tolist(), len(order)])
    return [
        (int(index), Outline(name, points[part], bool(ring), widths[part], classes[part], marks[part]))
        for index, part, ring in zip(plane[order[starts]], parts, closed, strict=True)
    ]


@kernel
def _list_segments(faces: Ints, planes_below: Ints, segments: Ints) -> int:
    """Count them, and fill in as many columns of `segments` as it has: face, plane, and two edges.

    Those by which it enters and leaves are each an upper and a lower vertex, so both their faces agree.
    """
    count = 0
    for face in range(len(faces)):
        a, b, c = planes_below[faces[face, 0]], planes_below[faces[face, 1]], planes_below[faces[face, 2]]
        for plane in range(min(a, b, c), max(a, b, c)):
            for corner in range(3 if count < segments.shape[1] else 0):
                tail, head = faces[face, corner], faces[face, (corner + 1) % 3]
                if planes_below[tail] > plane >= planes_below[head]:
                    segments[0, count], segments[1, count] = face, plane
                    segments[2, count], segments[3, count] = tail, head
                elif planes_below[head] > plane >= planes_below[tail]:
                    segments[4, count], segments[5, count] = head, tail
            count += 1
    return count


def _edge_keys(plane: Ints, edges: Ints, vertex_count: int) -> Ints:
    return (plane.astype(np.int64) * vertex_count + edges[0]) * vertex_count + edges[1]


def _chains(entries: Ints, exits: Ints) -> tuple[Ints, Ints, Bools]:
    """The segments in order, where each chain starts in that order, and whether it is closed."""
    by_entry, by_exit, nexts = np.argsort(entries), np.argsort(exits), np.empty(len(exits), np.int64)
    nexts[by_exit] = by_entry.take(np.searchsorted(entries[by_entry], exits[by_exit]), mode="clip")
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
    high, low = surface.vertices.take(edges, 0)
    share = (high[:, 2] - z) / (high[:, 2] - low[:, 2])
    nearer = np.where(share < 0.5, *edges)
    at_high, at_low = surface.widths.take(edges)
    widths = at_high + share * (at_low - at_high)
    return (
        high[:, :2] + share[:, None] * (low - high)[:, :2],
        np.where(np.isnan(widths), surface.widths[nearer], widths).astype(np.float32),
        surface.classes[nearer],
    )
