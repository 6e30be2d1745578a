"""The verb refine: smaller faces on the same surface."""

from collections.abc import Sequence
from functools import partial

import numpy as np

from neuropipe.core.arrays import Ints
from neuropipe.core.errors import InputError
from neuropipe.core.model import Mesh, Model
from neuropipe.mesh.faces import edges_of, face_areas, remade
from neuropipe.mesh.outcome import Changes, Outcome, change_each

UNSPLIT = -1
_MOST_FACES = 50_000_000
_FACES_IN_A_SQUARE = 5
"""About how many end up in a square whose side is the longest edge allowed."""


def refine(model: Model, names: Sequence[str], max_edge_length: float | None) -> Outcome:
    """Halve edges until none is longer than `max_edge_length`. Without it, halve every edge once."""
    if max_edge_length:
        area = sum(face_areas(model.objects[name]).sum() for name in names)
        if (expected := _FACES_IN_A_SQUARE * area / max_edge_length**2) > _MOST_FACES:
            raise InputError(
                f"edges of {max_edge_length:g} nm would give about {expected:,.0f} faces, "
                f"and the limit is {_MOST_FACES:,}: choose longer ones"
            )
    return change_each(model, names, partial(_refined, max_edge_length=max_edge_length), "Refining")


def _refined(mesh: Mesh, max_edge_length: float | None) -> tuple[Mesh, Changes]:
    before = len(mesh.vertices)
    while True:
        edges = edges_of(mesh.faces)
        long = edges.lengths(mesh.vertices) > (max_edge_length or -1)
        if not long.any():
            break
        middle = np.where(long, len(mesh.vertices) + np.cumsum(long) - 1, UNSPLIT)
        vertices = np.concatenate([mesh.vertices, mesh.vertices[edges.ends[long]].mean(axis=1)])
        mesh = split_sides(Mesh(vertices, mesh.faces, mesh.regions), middle[edges.of_corner].reshape(-1, 3))
        if not max_edge_length:
            break
    return mesh, {"edges_split": len(mesh.vertices) - before}


def split_sides(mesh: Mesh, middles: Ints) -> Mesh:
    """Divide faces at vertices on their sides. `middles` has one for each side of each face, or UNSPLIT."""
    split = middles != UNSPLIT
    counts = split.sum(axis=1)
    # Start each face where a split side follows an unsplit one, so that each count has one pattern.
    order = ((split & ~np.roll(split, 1, axis=1)).argmax(axis=1)[:, None] + np.arange(3)) % 3
    a, b, c = np.take_along_axis(mesh.faces, order, axis=1).T
    ab, bc, ca = np.take_along_axis(middles, order, axis=1).T
    diagonals = [np.linalg.norm(mesh.vertices[p] - mesh.vertices[q], axis=1) for p, q in ((a, bc), (ab, c))]
    patterns = [
        (counts == 0, [(a, b, c)]),
        (counts == 1, [(a, ab, c), (ab, b, c)]),
        ((counts == 2) & (diagonals[0] <= diagonals[1]), [(ab, b, bc), (a, ab, bc), (a, bc, c)]),
        ((counts == 2) & (diagonals[0] > diagonals[1]), [(ab, b, bc), (a, ab, c), (ab, bc, c)]),
        (counts == 3, [(a, ab, ca), (ab, b, bc), (bc, c, ca), (ab, bc, ca)]),
    ]
    faces = np.concatenate([np.column_stack(part)[which] for which, parts in patterns for part in parts])
    source = np.concatenate([np.flatnonzero(which) for which, parts in patterns for _ in parts])
    in_order = np.argsort(source, kind="stable")
    return remade(mesh, mesh.vertices, faces[in_order], source[in_order])
