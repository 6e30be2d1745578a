"""Resampling outlines: split each at its corners, fit, sample, check the bound, and undo any crossing."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
import shapely

from neuropipe.core.arrays import Floats
from neuropipe.geometry.groups import enumerate_groups
from neuropipe.geometry.plane import Points, to_pairs, to_points
from neuropipe.geometry.rings import Rings, is_simple
from neuropipe.stages.resample.paths import Tolerances, resample_rings

_MOST_UNCROSSINGS = 12


class Resampled(NamedTuple):
    """A new outline, and how far each point of the old one is from it."""

    points: Floats
    deviations: Floats
    corners: int
    smoothed: bool


def resample_outlines(outlines: Sequence[Floats], limits: Tolerances, window: Points) -> list[Resampled]:
    """Resample rings that neither cross nor touch themselves. Nor do the results.

    Where an attempt does, the next has a tighter bound. A ring too pinched for that keeps its drawn shape.
    """
    results: dict[int, Resampled] = {}
    waiting: dict[int, list[Points]] = {index: [] for index in range(len(outlines))}
    for _ in range(_MOST_UNCROSSINGS if waiting else 0):
        drawn = Rings.of([outlines[index] for index in waiting])
        new, deviations, corners = resample_rings(drawn, list(waiting.values()), limits, window)
        if (too_long := new.longest_edges() > limits.longest).any():
            new = Rings.of(
                [
                    _subdivided(ring, limits.longest) if long else ring
                    for ring, long in zip(new.split(), too_long, strict=True)
                ]
            )
        each = zip(
            list(waiting),
            new.split(),
            drawn.split(deviations),
            corners.tolist(),
            new.are_simple(),
            strict=True,
        )
        for index, points, own, count, is_done in each:
            if is_done:
                results[index] = Resampled(points, own, count, True)
                del waiting[index]
            else:
                waiting[index].append(_crossings(to_points(points)))
        if not waiting:
            break
    for index in waiting:
        ring = np.asarray(outlines[index], np.float64)
        as_drawn = _subdivided(ring, limits.longest)
        # Even a point put on an edge is rounded off it, and can cross a gap that is narrower still.
        results[index] = Resampled(as_drawn if is_simple(as_drawn) else ring, np.zeros(len(ring)), 0, False)
    return [results[index] for index in range(len(outlines))]


def _crossings(ring: Points) -> Points:
    """The middle of each edge that meets an edge other than its two neighbours."""
    next_points = np.roll(ring, -1)
    edges = shapely.linestrings(np.stack([to_pairs(ring), to_pairs(next_points)], axis=1))
    first, second = shapely.STRtree(edges).query(edges, "intersects")
    return ((ring + next_points) / 2)[np.unique(first[(first - second + 1) % len(ring) > 2])]


def _subdivided(ring: Floats, longest: float) -> Floats:
    """The same outline, with no edge longer than `longest`."""
    edges = np.concatenate([ring[1:], ring[:1]]) - ring
    lengths = np.hypot(*edges.T)
    if lengths.max() <= longest:
        return ring
    parts = (lengths * (1 + 1e-9) // longest).astype(np.int64) + 1
    edge, part = enumerate_groups(parts)
    return ring[edge] + edges[edge] * (part / parts[edge])[:, None]
