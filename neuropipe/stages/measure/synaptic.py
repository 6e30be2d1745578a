"""The extracellular space in and around synapses (Kinney and others, 2013, figure 7 and table 2)."""

from typing import Any

import numpy as np
from scipy.spatial import KDTree

from neuropipe.core.arrays import Bools, Floats, Ints
from neuropipe.core.execution import map_ranges
from neuropipe.core.model import Model
from neuropipe.geometry.sampling import in_box
from neuropipe.stages.measure.figures import SampleTable, ecs_figures
from neuropipe.tissue.membranes import Membranes
from neuropipe.tissue.sheets import SHEET, TUNNEL
from neuropipe.tissue.synapses import CLEFT, PERISYNAPTIC, synapses_of


def synapse_figures(
    model: Model, membranes: Membranes, table: SampleTable, faces: Ints, points: Floats, box: Floats | None
) -> dict[str, Any] | None:
    """None for a model without synapses. `faces` and `points` say where each sample lies.

    Only synapses whose centroid is in a `box` are counted, but distances are to all. No face counts twice.
    """
    positions = np.array([synapse.position for synapse in synapses_of(model)])
    if not len(positions):
        return None
    in_cleft = _in_regions(model, membranes, CLEFT)[faces]
    in_ring = _in_regions(model, membranes, PERISYNAPTIC)[faces] & ~in_cleft
    whole_volume = float(table.volumes.sum())
    tree = KDTree(positions)
    parts = map_ranges(lambda start, stop: tree.query(points[start:stop])[0], len(points), size=65536)
    distances = np.concatenate([np.empty(0), *parts])
    return {
        "count": len(positions) if box is None else int(in_box(positions, box).sum()),
        "cleft": ecs_figures(table.at(np.flatnonzero(in_cleft)), whole_volume),
        "perisynaptic": ecs_figures(table.at(np.flatnonzero(in_ring)), whole_volume),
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
    edges = membranes.source[membranes.surface.faces[:, :2]]
    return np.isin(edges @ [count, 1], np.concatenate(marked) @ [count, 1])


def _spread(distances: Floats, areas: Floats) -> dict[str, float | None]:
    if not areas.any():
        return {"mean": None, "std": None}
    mean = np.average(distances, weights=areas)
    variance = np.average((distances - mean) ** 2, weights=areas)
    return {"mean": round(float(mean), 4), "std": round(float(np.sqrt(variance)), 4)}
