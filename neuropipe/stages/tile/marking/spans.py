"""The gaps between cells that a piece of a marker lies across."""

from typing import NamedTuple

import numpy as np

from neuropipe.core.arrays import NOTHING, Floats, Ints
from neuropipe.geometry.bvh import IndexedSurface, faces_in_box
from neuropipe.geometry.groups import distinct
from neuropipe.geometry.sampling import Samples, sample_faces
from neuropipe.geometry.topology import edge_keys
from neuropipe.stages.tile.marking.pieces import MarkerPiece
from neuropipe.tissue.constants import WIDEST_CLEFT
from neuropipe.tissue.gaps import find_apposed

CellPair = tuple[int, int]

_DEPTH = 25.0
"""Nanometres. A marker may lie this far inside either cell: a line is often a chord of a curved cleft, and a
synapse seen face on lies between two sections."""
_PROBES = np.linspace(-1, 1, 7)
_SAMPLE_AREA = 150.0


class Span(NamedTuple):
    """The part of a marker that lies across the gap between one pair of cells."""

    faces: Ints
    shares: Floats
    """How much of each face is marked."""
    support: float
    """The marked area of both membranes, weighted by how fully the marker covers the gap."""


def find_spans(
    surface: IndexedSurface, piece: MarkerPiece, scale: float
) -> tuple[dict[CellPair, Span], list[int]]:
    """The span of each pair of cells, which label `surface`, and the cells that the marker touches."""
    widest, depth = scale * WIDEST_CLEFT, scale * _DEPTH
    margin = (widest + depth) * np.array([[-1], [1]])
    boxes = [prism.bounds + margin for prism in piece.prisms]
    chosen = distinct(np.concatenate([faces_in_box(surface.bvh, box) for box in boxes]))
    everywhere = sample_faces(surface.vertices, surface.faces, chosen, scale**2 * _SAMPLE_AREA, fewest=3)
    near = np.flatnonzero(piece.grown(widest + depth).holds(everywhere.points))
    samples = Samples._make(column.take(near, 0) for column in everywhere)
    own = surface.labels[samples.faces]
    other, gaps = find_apposed(surface, samples.points, samples.normals, own, widest)

    # Both membranes probe the same line through the gap, so their regions lie opposite each other.
    widths = np.linalg.norm(gaps, axis=1, keepdims=True)
    across = np.divide(gaps, widths, out=samples.normals.copy(), where=widths > 1e-3) * (widths / 2 + depth)
    cover = piece.share_held(samples.points + gaps / 2, across, _PROBES)

    marked = np.flatnonzero((cover > 0) & (other != NOTHING))
    pairs, spans = edge_keys(own[marked], other[marked]), {}
    for pair in np.unique(pairs).tolist():
        rows, (first, second) = marked[pairs == pair], divmod(pair, 2**32)
        if own[rows].min() != own[rows].max():
            faces, hits = np.unique(samples.faces[rows], return_counts=True)
            counts = np.searchsorted(everywhere.faces, faces, "right") - np.searchsorted(
                everywhere.faces, faces
            )
            spans[first, second] = Span(faces, hits / counts, float(samples.areas[rows] @ cover[rows]))
    return spans, np.unique(own[cover > 0]).tolist()
