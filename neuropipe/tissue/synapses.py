"""The synapses of a model. They are kept as regions, so they follow the membranes through every stage."""

from collections import defaultdict
from dataclasses import dataclass

import numpy as np

from neuropipe.core.arrays import Floats, Ints
from neuropipe.core.model import Mesh, Model

CLEFT = "cleft:"
PERISYNAPTIC = "perisynaptic:"
"""What goes before a synapse's name in the names of its regions."""


@dataclass(frozen=True)
class Synapse:
    """Two membranes that face each other across a cleft."""

    name: str
    cells: tuple[str, ...]
    """The objects that have its cleft region, in order of name. `tile` puts it on two."""
    position: tuple[float, float, float]
    """The centroid of those regions."""
    area: float
    """Their mean area, in square nanometres."""


def synapses_of(model: Model) -> tuple[Synapse, ...]:
    """One synapse for each name that a `cleft:` region has, in order of name, as the model stands now."""
    sides = defaultdict(list)
    for cell, mesh in sorted(model.objects.items()):
        for region, faces in mesh.regions.items():
            if region.startswith(CLEFT):
                centres, areas = centres_and_areas(mesh, faces)
                if areas.sum() > 0:
                    sides[region.removeprefix(CLEFT)].append((cell, areas @ centres, float(areas.sum())))
    synapses = []
    for name, some in sorted(sides.items()):
        cells, moments, sizes = zip(*some, strict=True)
        x, y, z = (np.sum(moments, axis=0) / sum(sizes)).tolist()
        synapses.append(Synapse(name, cells, (x, y, z), sum(sizes) / len(sizes)))
    return tuple(synapses)


def centres_and_areas(mesh: Mesh, faces: Ints) -> tuple[Floats, Floats]:
    from neuropipe.geometry.triangles import area_normals  # It loads numba, which `info` does without.

    corners = mesh.vertices[mesh.faces[faces]]
    return corners.mean(axis=1), np.linalg.norm(area_normals(corners), axis=1) / 2
