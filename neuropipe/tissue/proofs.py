"""Lets a stage skip the check of a model that the stage before it has just checked.

A stage that has checked its result records a hash of it, as the figure `proof`. Any later change, by hand or
by a verb, no longer matches that. `validate` heeds no proof, and every result is checked regardless.
"""

import hashlib

from neuropipe.core.model import Mesh, Model, map_objects
from neuropipe.storage.hashes import hash_data


def proof_of(model: Model) -> str:
    """A hash of all that the validity of a model depends on."""
    meshes = map_objects(lambda _, mesh: _hash_mesh(mesh), model.objects)
    return hash_data([model.independent, model.capped, sorted(meshes)])


def is_proved(model: Model) -> bool:
    recorded = model.history[-1].figures.get("proof") if model.history else None
    return recorded is not None and recorded == proof_of(model)


def is_proved_apart(model: Model) -> bool:
    """Whether no two of its faces meet. Those of valid independent objects may."""
    return not model.independent and is_proved(model)


def _hash_mesh(mesh: Mesh) -> str:
    digest = hashlib.sha256(f"{mesh.vertices.shape}{mesh.faces.shape}".encode())
    digest.update(mesh.vertices.data)
    digest.update(mesh.faces.data)
    return digest.hexdigest()
