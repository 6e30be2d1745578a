"""The sizes and shapes of a model's triangles, as histograms."""

import math
from typing import NamedTuple

import numpy as np

from neuropipe.core.arrays import Floats, Ints
from neuropipe.core.execution import parallel_map
from neuropipe.geometry.jit import kernel
from neuropipe.geometry.lanes import WIDTH, bits, count_bits
from neuropipe.geometry.memory import load_lanes
from neuropipe.geometry.vectors import corners_of, dot, subtract
from neuropipe.stages.report.surfaces import DrawnMesh

ANGLES = np.arange(0, 61, 1.0)
"""The edges of the bins, in degrees."""
_LIMITS = np.append(np.cos(np.radians(ANGLES[1:-1])), [-np.inf] * (-(len(ANGLES) - 2) % WIDTH))
"""The falling cosines between the bins, filled up to whole lanes."""


class Quality(NamedTuple):
    faces: int
    smallest_angles: Floats
    """The share of the faces in each bin."""


def measure_quality(surfaces: dict[str, DrawnMesh]) -> Quality:
    counts = sum(parallel_map(_count_angles, list(surfaces.values())), np.zeros(len(ANGLES) - 1))
    return Quality(int(counts.sum()), counts / max(counts.sum(), 1))


def _count_angles(surface: DrawnMesh) -> Floats:
    counts = np.zeros(len(ANGLES) - 1)
    _count(surface.vertices, surface.faces, _LIMITS, counts)
    return counts


@kernel
def _count(vertices: Floats, faces: Ints, limits: Floats, counts: Floats) -> None:
    for face in range(len(faces)):
        a, b, c = corners_of(vertices, faces, face)
        ab, bc, ca = subtract(b, a), subtract(c, b), subtract(a, c)
        squares = dot(ab, ab), dot(bc, bc), dot(ca, ca)
        shortest, longest = min(squares[0], squares[1], squares[2]), max(squares[0], squares[1], squares[2])
        middle = max(squares[0] + squares[1] + squares[2] - shortest - longest, 0.0)
        cosine, passed = (middle + longest - shortest) / (2 * math.sqrt(middle * longest)), 0
        for first in range(0, len(limits), WIDTH):
            passed += count_bits(bits(load_lanes(limits, first) >= cosine))
        counts[passed] += 1
