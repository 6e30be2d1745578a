"""Components that enclose nothing, as other tools leave them when they simplify a speck until it is flat.

Such a one may pass for valid, but only rounding says which side of it is out, so no stage can keep it so.
"""

from dataclasses import replace

import numpy as np

from neuropipe.core.arrays import Ints
from neuropipe.core.model import Mesh, Model, map_objects, select_objects
from neuropipe.core.text import counted
from neuropipe.tissue.faces import take_faces
from neuropipe.tissue.faults import placed
from neuropipe.tissue.proofs import is_proved
from neuropipe.tissue.surface_check import check_surface

_ROUNDING = 1e-14
"""A component is flat if, spread over its whole span, it is thinner than this share of its coordinates."""


def scraps_in(name: str, mesh: Mesh) -> tuple[Ints, int]:
    """The faces of the flat components of a closed mesh, and how many those components are."""
    surface = check_surface(name, mesh)
    if surface.check.volume is None:
        return np.empty(0, np.int32), 0
    _, volumes, anchors = surface.components
    spans = np.zeros(len(volumes))
    corners = surface.mesh.vertices[surface.mesh.faces[:, 1]]
    np.maximum.at(spans, surface.component, np.abs(corners - anchors[surface.component]).max(axis=1))
    is_flat = np.abs(volumes) <= _ROUNDING * spans**2 * (np.abs(anchors).max(axis=1) + spans)
    return surface.original_faces(np.flatnonzero(is_flat[surface.component])), int(is_flat.sum())


def without_scraps(model: Model) -> tuple[Model, list[str]]:
    """Also returns a warning for each object that had any. A model of nothing else is left as it is."""
    if is_proved(model):
        return model, []
    objects, warnings = dict(model.objects), []
    found = map_objects(scraps_in, objects)
    for (name, mesh), (faces, count) in zip(model.objects.items(), found, strict=True):
        if len(faces) == len(mesh.faces) > 0:
            del objects[name]
            warnings.append(f"{name} encloses nothing, and is dropped")
        elif count:
            objects[name] = take_faces(mesh, np.setdiff1d(np.arange(len(mesh.faces)), faces))
            place = placed(mesh.vertices[mesh.faces[faces[0], 0]], None)
            warnings.append(f"{name} is rid of {counted(count, 'flat scrap')}, first near {place}")
    if not (warnings and objects):
        return model, []
    return replace(select_objects(model, objects), objects=objects), warnings
