"""The gaps between cells that a piece of a marker lies across."""

from typing import NamedTuple

import numpy as np

from neuropipe.core.arrays import Floats, Ints
from neuropipe.geometry.boxes import box_between, boxes_overlap, load_box
from neuropipe.geometry.bvh import BVH
from neuropipe.geometry.jit import kernel
from neuropipe.geometry.proximity import NOTHING
from neuropipe.geometry.sampling import sample_faces
from neuropipe.geometry.vectors import load
from neuropipe.stages.tile.marking.pieces import Piece
from neuropipe.tissue.apposition import Scene, find_apposed

Pair = tuple[int, int]

_WIDEST_CLEFT = 60.0
"""Nanometres."""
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


def find_spans(scene: Scene, piece: Piece) -> tuple[dict[Pair, Span], list[int]]:
    """The span of each pair of cells, and the cells that the marker touches."""
    chosen = np.unique(np.concatenate([_faces_near(scene.bvh, prism.bounds) for prism in piece.prisms]))
    samples = sample_faces(scene.vertices, scene.faces, chosen, _SAMPLE_AREA, fewest=3)
    own = scene.owner[samples.faces]
    other, gaps = find_apposed(scene, samples.points, samples.normals, own, _WIDEST_CLEFT)

    # Both membranes probe the same line through the gap, so their regions lie opposite each other.
    widths = np.linalg.norm(gaps, axis=1, keepdims=True)
    across = np.divide(gaps, widths, out=samples.normals.copy(), where=widths > 1e-3) * (widths / 2 + _DEPTH)
    cover = np.mean([piece.holds(samples.points + gaps / 2 + step * across) for step in _PROBES], axis=0)

    marked = (cover > 0) & (other != NOTHING)
    pairs = np.sort(np.column_stack([own, other]), axis=1)
    spans = {}
    for first, second in np.unique(pairs[marked], axis=0).tolist():
        rows = marked & (pairs[:, 0] == first) & (pairs[:, 1] == second)
        if own[rows].min() != own[rows].max():
            faces, hits = np.unique(samples.faces[rows], return_counts=True)
            counts = np.searchsorted(samples.faces, faces, "right") - np.searchsorted(samples.faces, faces)
            spans[first, second] = Span(faces, hits / counts, float(samples.areas[rows] @ cover[rows]))
    return spans, np.unique(own[cover > 0]).tolist()


def _faces_near(bvh: BVH, bounds: Floats) -> Ints:
    bounds = bounds + (_WIDEST_CLEFT + _DEPTH) * np.array([[-1], [1]])
    found = np.empty(_list_faces(bvh, bounds, np.empty(0, np.int32)), np.int32)
    _list_faces(bvh, bounds, found)
    return found


@kernel
def _list_faces(bvh: BVH, bounds: Floats, found: Ints) -> int:
    """Count the faces whose boxes meet `bounds`, and store as many as fit."""
    box, count, node = box_between(load(bounds, 0), load(bounds, 1)), 0, 0
    while node < len(bvh.skip):
        if not boxes_overlap(box, load_box(bvh.boxes, node)):
            node = bvh.skip[node]
            continue
        for slot in range(bvh.first[node], bvh.first[node + 1]):
            if boxes_overlap(box, load_box(bvh.face_boxes, slot)):
                if count < len(found):
                    found[count] = bvh.order[slot]
                count += 1
        node += 1
    return count
