"""Whether the size of meshes from elsewhere suggests another unit than the one given."""

from collections.abc import Iterable

import numpy as np

from neuropipe.core.model import Mesh

_SMALLEST, _FINEST = 25.0, 0.25
"""Nanometres. No vesicle is smaller than the first, and no micrograph resolves the second."""
_LARGEST, _COARSEST = 100_000.0, 3000.0
"""Nanometres. A whole neuron is larger than the first, but is not meshed with edges as long as the second."""
_EDGES_SAMPLED = 200


def doubt_about_unit(meshes: Iterable[Mesh], unit: str) -> str | None:
    """The meshes have been converted from `unit` to nanometres."""
    some = [mesh for mesh in meshes if len(mesh.faces) and np.abs(mesh.vertices).max() < 1e100]
    if not some:
        return None
    size = max(float(np.ptp(mesh.vertices, axis=0).max()) for mesh in some)
    ends = np.concatenate([m.vertices[m.faces[:: 1 + len(m.faces) // _EDGES_SAMPLED, :2]] for m in some])
    edge = float(np.median(np.linalg.norm(ends[:, 0] - ends[:, 1], axis=1)))
    found = f"the largest mesh is {size:.3g} nm across, and edges are about {edge:.2g} nm long"
    if unit == "nm" and (size < _SMALLEST or edge < _FINEST):
        return f"{found}; if the coordinates are in µm, give the unit um"
    if unit == "um" and size > _LARGEST and edge > _COARSEST:
        return f"{found}; if the coordinates are in nm, give no unit"
    return None
