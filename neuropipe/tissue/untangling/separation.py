"""Makes a model valid when intersections are its only faults, and says so when it cannot."""

from dataclasses import replace
from typing import Any

import numpy as np

from neuropipe.core.model import Model
from neuropipe.tissue.assembly import assemble, with_vertices
from neuropipe.tissue.untangling.retreat import retreat
from neuropipe.tissue.validity import faults_of, invalid_model_error

_TANGLES = ("intersection", "self-intersection")
_FAULTS_SHOWN = 40


def untangle(model: Model, subject: str) -> tuple[Model, dict[str, Any]]:
    """The model with its vertices moved until no faces meet, and figures of the move: none if it was valid.

    Raises a ModelError that starts with `subject` for any other fault, and for what cannot be parted.
    """
    _, faults = faults_of(model)
    if not faults:
        return model, {}
    if others := [fault for fault in faults if fault.kind not in _TANGLES]:
        raise invalid_model_error(f"{subject} is not a valid model", others, model)

    groups = [list(fault.objects) for fault in faults] if model.independent else [list(model.objects)]
    objects, rounds = dict(model.objects), 0
    for names in groups:
        meshes = [objects[name] for name in names]
        whole = assemble(meshes)
        vertices, taken = retreat(whole.vertices, whole.faces, whole.component)
        objects.update(zip(names, with_vertices(meshes, whole, vertices), strict=True))
        rounds = max(rounds, taken)
    result = replace(model, objects=objects)
    if left := faults_of(result)[1]:
        raise invalid_model_error(f"{subject} could not be untangled", left, model, _FAULTS_SHOWN)

    shifts = np.concatenate([objects[name].vertices - mesh.vertices for name, mesh in model.objects.items()])
    moves = np.linalg.norm(shifts, axis=1)
    return result, {
        "intersections_before": sum(fault.count for fault in faults),
        "vertices_moved": int((moves > 0).sum()),
        "largest_move_nm": round(float(moves.max()), 3),
        "rounds": rounds,
    }
