"""Where each synapse releases its transmitter: a point in its cleft, outside every cell.

The centroid of a curved cleft lies in a cell. So points are spread over the cleft's membranes, each is taken
halfway across the gap, and of those that have room around them the one nearest to the centroid is chosen.
"""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from neuropipe.core.arrays import NOTHING, Bools, Floats
from neuropipe.core.model import Mesh, Model
from neuropipe.core.text import listed
from neuropipe.geometry.bvh import IndexedSurface
from neuropipe.geometry.clearance import nearest_faces
from neuropipe.geometry.rays import first_hits
from neuropipe.geometry.sampling import sample_faces
from neuropipe.geometry.winding import winding_numbers
from neuropipe.tissue.assembly import index_meshes
from neuropipe.tissue.constants import WIDEST_CLEFT, WIDEST_GAP
from neuropipe.tissue.synapses import CLEFT, Synapse

_SAMPLES = 200
"""On each side of a cleft."""
_LIFT = 1e-4
"""Nanometres off its face that a ray starts, so as not to meet it."""
_DECIMALS = 3
"""Of a nanometre. A point is rounded before it is judged, so that it can be written as it is."""
LEAST_ROOM, _TIGHT, _ROOMY = 0.01, 1.0, 5.0
"""Nanometres to the nearest membrane: enough for any rounding, worth a warning, and all that is asked for."""
_SHARE_OF_MOST = 0.7
"""Of the most room that a narrow cleft has. Asking for all of it would push the point to the rim."""
_NEAR = 250.0
"""Nanometres from the centroid. No point goes further only to gain room."""
_TURNED = [1, 2, 0]
"""The order of the axes in which points are sought."""


def with_release_points(model: Model, synapses: Sequence[Synapse]) -> tuple[tuple[Synapse, ...], list[str]]:
    """These synapses of `model` with their release points, and warnings of any that have no room."""
    if not synapses:
        return (), []
    # Winding numbers are counted along the last axis. A ray along z leaves an uncapped cell unnoticed.
    meshes = {
        name: replace(mesh, vertices=mesh.vertices.take(_TURNED, 1)) for name, mesh in model.objects.items()
    }
    surface, index = index_meshes(list(meshes.values())), {name: k for k, name in enumerate(meshes)}
    placed = []
    for synapse in synapses:
        cells = [index[cell] for cell in synapse.cells]
        sides = [_mid_gap(surface, meshes[cell], synapse, cells) for cell in synapse.cells]
        placed.append(_placed(surface, synapse, *map(np.concatenate, zip(*sides, strict=True))))
    none = [one.name for one in placed if one.release_clearance is None]
    tight = [one.name for one in placed if (one.release_clearance or _TIGHT) < _TIGHT]
    remarks = {
        "no release point, since the cleft has no space outside the cells": none,
        f"a release point within {_TIGHT:g} nm of a membrane, until `meshmorph` widens the cleft": tight,
    }
    return tuple(placed), [f"Synapses with {text}: {listed(some)}." for text, some in remarks.items() if some]


def _mid_gap(surface: IndexedSurface, mesh: Mesh, synapse: Synapse, cells: list[int]) -> tuple[Floats, Bools]:
    """Points halfway across the gap from one side, and whether each has one of the `cells` beyond it."""
    faces = np.asarray(mesh.regions[CLEFT + synapse.name], np.int64)
    each = synapse.area / _SAMPLES
    points, normals, *_ = sample_faces(mesh.vertices, mesh.faces, faces, each)
    # One more lies straight under the centroid, if the cleft does, so that a flat cleft gets its very middle.
    offsets = np.take(synapse.position, _TURNED) - points
    nearest = np.linalg.norm(offsets, axis=1).argmin()
    aside = offsets[nearest] - (offsets[nearest] @ normals[nearest]) * normals[nearest]
    if aside @ aside < 4 * each:
        points[nearest] += aside
    hits, gaps = first_hits(surface, points + _LIFT * normals, normals, 2 * WIDEST_GAP)
    across = (hits != NOTHING) & np.isin(surface.labels[hits], cells)
    depths = np.where(across, gaps, np.minimum(gaps, WIDEST_CLEFT)) / 2
    return (points + normals * depths[:, None]).round(_DECIMALS) + 0.0, across


def _placed(surface: IndexedSurface, synapse: Synapse, points: Floats, across: Bools) -> Synapse:
    room = np.linalg.norm(nearest_faces(surface, points, WIDEST_GAP)[1], axis=1)
    usable = room >= LEAST_ROOM
    usable[usable] = winding_numbers(surface, points[usable]) == 0
    if not usable.any():
        return synapse
    distances = np.linalg.norm(points - np.take(synapse.position, _TURNED), axis=1)
    for preferred in (distances <= _NEAR, across):
        usable = usable & preferred if (usable & preferred).any() else usable
    usable &= room >= min(_ROOMY, _SHARE_OF_MOST * room[usable].max())
    best = np.where(usable, distances, np.inf).argmin()
    y, z, x = points[best].tolist()
    return replace(synapse, release_point=(x, y, z), release_clearance=float(room[best]))
