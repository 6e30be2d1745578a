"""Which vertices the user has frozen, or given a width of their own."""

import difflib
from typing import NamedTuple

import numpy as np

from neuropipe.core.arrays import Bools, Floats
from neuropipe.core.errors import InputError
from neuropipe.core.model import Mesh
from neuropipe.core.names import matches
from neuropipe.stages.meshmorph.options import MeshmorphOptions


class Assignments(NamedTuple):
    """For each vertex of the objects, in order."""

    frozen: Bools
    own_width: Floats
    """Infinite where the general target holds."""


def assign(objects: dict[str, Mesh], options: MeshmorphOptions) -> Assignments:
    """Where several own widths name one vertex, the last holds. Raises InputError for an idle pattern."""
    count = sum(len(mesh.vertices) for mesh in objects.values())
    frozen, own_width = np.zeros(count, bool), np.full(count, np.inf)
    for pattern in options.freeze:
        frozen |= _named(objects, pattern, "freeze")
    for pattern, width in options.own_width:
        own_width[_named(objects, pattern, "own_width")] = width
    return Assignments(frozen, own_width)


def _named(objects: dict[str, Mesh], pattern: str, option: str) -> Bools:
    marks = []
    for name, mesh in objects.items():
        marks.append(np.full(len(mesh.vertices), matches(name, [pattern])))
        for region, faces in mesh.regions.items():
            if matches(region, [pattern]):
                marks[-1][mesh.faces[faces]] = True
    if not any(some.any() for some in marks):
        known = [*objects, *(region for mesh in objects.values() for region in mesh.regions)]
        close = difflib.get_close_matches(pattern, known, n=1)
        nearest = f"; the nearest is {close[0]!r}" if close else ""
        raise InputError(f"{option} {pattern!r} matches no object and no region{nearest}")
    return np.concatenate(marks)
