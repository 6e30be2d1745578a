"""The sizes and shapes of a model's triangles, as histograms."""

from typing import NamedTuple

import numpy as np

from neuropipe.core.arrays import Floats
from neuropipe.core.execution import parallel_map
from neuropipe.stages.report.surfaces import DrawnMesh

ANGLES = np.arange(0, 61, 1.0)
"""The edges of the bins, in degrees."""


class Quality(NamedTuple):
    faces: int
    smallest_angles: Floats
    """The share of the faces in each bin."""


def measure_quality(surfaces: dict[str, DrawnMesh]) -> Quality:
    counts = sum(parallel_map(_count_angles, list(surfaces.values())), np.zeros(len(ANGLES) - 1))
    return Quality(int(counts.sum()), counts / max(counts.sum(), 1))


def _count_angles(surface: DrawnMesh) -> Floats:
    a, b, c = surface.vertices[surface.faces.T]
    squares = [np.einsum("ij,ij->i", edge, edge) for edge in (b - a, c - b, a - c)]
    shortest, longest = np.min(squares, axis=0), np.max(squares, axis=0)
    middle = np.maximum(np.sum(squares, axis=0) - shortest - longest, 0)
    product = 2 * np.sqrt(middle * longest)
    cosines = np.divide(middle + longest - shortest, product, out=np.ones(len(a)), where=product > 0)
    degrees = np.degrees(np.arccos(cosines.clip(0.5, 1))).astype(int)
    return np.bincount(degrees.clip(max=len(ANGLES) - 2), minlength=len(ANGLES) - 1).astype(float)
