"""Puts a cleft and a perisynaptic region on the two membranes of each synapse."""

import math
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from neuropipe.core.arrays import Ints
from neuropipe.core.contours import Section, Trace
from neuropipe.core.execution import parallel_map
from neuropipe.core.model import Mesh
from neuropipe.geometry.bvh import IndexedSurface
from neuropipe.geometry.triangles import areas_of
from neuropipe.stages.tile.marking.clefts import gather_clefts, name_clefts
from neuropipe.stages.tile.marking.geodesics import FaceGraph
from neuropipe.stages.tile.marking.pieces import MarkerPiece, find_pieces
from neuropipe.stages.tile.marking.spans import find_spans
from neuropipe.tissue.synapses import CLEFT, PERISYNAPTIC


class Marking(NamedTuple):
    objects: dict[str, Mesh]
    figures: dict[str, Any]
    warnings: list[str]


def mark_synapses(
    objects: dict[str, Mesh],
    surface: IndexedSurface,
    markers: Sequence[Trace],
    sections: Sequence[Section],
    ring: float | None = None,
    scale: float = 1.0,
) -> Marking:
    """Each synapse lies on the two objects whose gap its marker covers most. Names play no part.

    Without a width for the `ring`, it is the diameter of a disc as large as the cleft. On a flat membrane
    the ring then has eight times the cleft's area, as in Kinney and others (2013), figure 7. Clefts
    are `scale` times as wide as is usual, and every length by which they are found is scaled to match.
    `surface` has the faces of all the objects in order, labelled by object.
    """
    if not markers:
        return Marking(objects, {}, [])
    names, meshes = list(objects), list(objects.values())
    pieces = find_pieces(markers, sections, scale)
    found = parallel_map(
        lambda piece: (piece, *find_spans(surface, piece, scale)), pieces, "Marking synapses"
    )
    regions = [region for mesh in meshes for region in mesh.regions]
    taken = {r.removeprefix(start) for r in regions for start in (CLEFT, PERISYNAPTIC) if r.startswith(start)}
    landed = [(piece, spans) for piece, spans, _ in found if spans]
    clefts = name_clefts(gather_clefts(landed, scale), taken)

    first_face = np.cumsum([0, *(len(mesh.faces) for mesh in meshes)])
    on_cell: defaultdict[str, dict[str, Ints]] = defaultdict(dict)
    for name, cleft in clefts.items():
        for cell in cleft.pair:
            on_cell[names[cell]][name] = cleft.faces_on(cell, surface.labels) - first_face[cell]
    marked = parallel_map(
        lambda cell: _with_regions(objects[cell], on_cell[cell], ring),
        list(on_cell),
        size=lambda cell: objects[cell].faces.size,
    )

    missed = [_miss(piece, [names[cell] for cell in cells]) for piece, spans, cells in found if not spans]
    figures = {"markers": len({marker.name for marker in markers}), "count": len(clefts), "missed": missed}
    changed = dict(zip(on_cell, marked, strict=True))
    return Marking(objects | changed, {"synapses": figures}, [_warning(miss) for miss in missed])


def _with_regions(mesh: Mesh, clefts: dict[str, Ints], ring: float | None) -> Mesh:
    surface = FaceGraph(mesh)
    in_a_cleft = np.unique(np.concatenate(list(clefts.values())))
    regions = dict(mesh.regions)
    for name, faces in clefts.items():
        width = ring or 2 * math.sqrt(areas_of(mesh.vertices, mesh.faces[faces]).sum() / math.pi)
        around = np.setdiff1d(surface.faces_around(faces, width), in_a_cleft, assume_unique=True)
        regions[CLEFT + name] = faces.astype(np.int32)
        if len(around):
            regions[PERISYNAPTIC + name] = around.astype(np.int32)
    return replace(mesh, regions=dict(sorted(regions.items())))


def _miss(piece: MarkerPiece, cells: list[str]) -> dict[str, Any]:
    middle = piece.prisms[len(piece.prisms) // 2]
    place = middle.footprint.point_on_surface()
    return {
        "marker": piece.marker,
        "section": middle.section.number,
        "position": [round(place.x, 1), round(place.y, 1), middle.section.z],
        "cells": cells,
    }


def _warning(miss: dict[str, Any]) -> str:
    cells, (x, y, _) = miss["cells"], miss["position"]
    cause = "it touches no membrane"
    if len(cells) == 1:
        cause = f"it touches only {cells[0]}"
    elif cells:
        cause = f"{', '.join(cells[:-1])} and {cells[-1]} do not face each other there"
    return f"{miss['marker']} marks no synapse on section {miss['section']} at {x:z.0f}, {y:z.0f}: {cause}"
