"""The extracellular space in and around synapses (Kinney and others, 2013, figure 7 and table 2)."""

import math
from typing import Any, NamedTuple

import numpy as np

from neuropipe.core.arrays import Bools, Floats, Ints
from neuropipe.core.execution import map_ranges, parallel_map
from neuropipe.core.model import Model
from neuropipe.geometry.groups import is_among
from neuropipe.geometry.jit import inlined, kernel
from neuropipe.geometry.sampling import in_box
from neuropipe.geometry.vectors import Vector, dot, load, subtract
from neuropipe.stages.measure.figures import SampleTable, ecs_figures
from neuropipe.tissue.membranes import Membranes
from neuropipe.tissue.sheets import SHEET, TUNNEL
from neuropipe.tissue.synapses import CLEFT, PERISYNAPTIC, synapses_of

_RUN = 128


class SynapticPlaces(NamedTuple):
    positions: Floats
    """Shape (synapses, 3). The others have one row for each sample."""
    in_cleft: Bools
    in_ring: Bools
    distances: Floats
    """To the nearest synapse."""


def synaptic_places(model: Model, membranes: Membranes, faces: Ints, points: Floats) -> SynapticPlaces | None:
    """None for a model without synapses. `faces` and `points` say where each sample lies."""
    positions = np.array([synapse.position for synapse in synapses_of(model)])
    if not len(positions):
        return None
    in_cleft, in_ring = parallel_map(
        lambda prefix: _in_regions(model, membranes, prefix)[faces], [CLEFT, PERISYNAPTIC]
    )
    distances = np.full(len(points), np.inf)
    map_ranges(_measure_distances, len(points), points, positions, distances, size=65536)
    return SynapticPlaces(positions, in_cleft, in_ring & ~in_cleft, distances)


def synapse_figures(
    places: SynapticPlaces, table: SampleTable, order: Ints, box: Floats | None
) -> dict[str, Any]:
    """`table` has the samples in that `order`.

    Only synapses whose centroid is in a `box` are counted, but distances are to all. No face counts twice.
    """
    whole_volume, distances = float(table.volumes.sum()), places.distances.take(order)
    return {
        "count": len(places.positions) if box is None else int(in_box(places.positions, box).sum()),
        "cleft": ecs_figures(table.at(np.flatnonzero(places.in_cleft.take(order))), whole_volume),
        "perisynaptic": ecs_figures(table.at(np.flatnonzero(places.in_ring.take(order))), whole_volume),
        "distance_nm": {
            name: _spread(distances, table.areas * (table.kinds == kind))
            for name, kind in (("sheet", SHEET), ("tunnel", TUNNEL))
        },
    }


def _in_regions(model: Model, membranes: Membranes, prefix: str) -> Bools:
    """For each face of the membranes. They are in another order, but a directed edge has only one face."""
    count, marked = 0, [np.empty((0, 2), np.int64)]
    for mesh in model.objects.values():
        for name, faces in mesh.regions.items():
            if name.startswith(prefix):
                marked.append(mesh.faces[faces, :2].astype(np.int64) + count)
        count += len(mesh.vertices)
    edges, faces, is_start = np.concatenate(marked), membranes.surface.faces, np.zeros(count, bool)
    is_start[edges[:, 0]] = True
    asked, inside = np.flatnonzero(is_start[membranes.source].take(faces[:, 0])), np.zeros(len(faces), bool)
    keys, known = (
        ends[:, 0] << 32 | ends[:, 1] for ends in (membranes.source[faces[asked, :2]].astype(np.int64), edges)
    )
    inside[asked] = is_among(keys, known)
    return inside


def _spread(distances: Floats, areas: Floats) -> dict[str, float | None]:
    if not areas.any():
        return {"mean": None, "std": None}
    mean = np.average(distances, weights=areas)
    variance = np.average((distances - mean) ** 2, weights=areas)
    return {"mean": round(float(mean), 4), "std": round(float(np.sqrt(variance)), 4)}


@kernel
def _measure_distances(start: int, stop: int, points: Floats, positions: Floats, distances: Floats) -> None:
    """Samples that follow one another lie close together, so each run of them has few candidates."""
    for first in range(start, stop, _RUN):
        last, centre, radius, nearest = min(first + _RUN, stop), load(points, first), 0.0, math.inf
        for sample in range(first, last):
            radius = max(radius, _squared(load(points, sample), centre))
        for synapse in range(len(positions)):
            nearest = min(nearest, _squared(load(positions, synapse), centre))
        reach = 1.001 * (math.sqrt(nearest) + 2 * math.sqrt(radius))
        for synapse in range(len(positions)):
            position = load(positions, synapse)
            for sample in range(first, last if _squared(position, centre) <= reach * reach else 0):
                distances[sample] = min(distances[sample], _squared(load(points, sample), position))
        for sample in range(first, last):
            distances[sample] = math.sqrt(distances[sample])


@inlined
def _squared(a: Vector, b: Vector) -> float:
    return dot(subtract(a, b), subtract(a, b))
