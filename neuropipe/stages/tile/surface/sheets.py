"""The two sheets of surface in a slab: the roofs over its lower section, and the floors under its upper one.

A floor is a roof upside down, so both are described from the section that they grow out of.
"""

from typing import NamedTuple

import numpy as np

from neuropipe.core.arrays import Bools, Ints
from neuropipe.geometry.topology import NONE
from neuropipe.stages.tile.surface.overlay import Overlay, Side


class Sheet(NamedTuple):
    """The triangles of an overlay in which an object of the `home` section does not reach the `far` one."""

    home: Side
    far: Side
    triangles: Ints
    owner: Ints
    at_home: Bools
    """For each vertex, whether the sheet meets the home section there."""
    arrives: Bools
    """For each vertex, whether it is on an outline of the far section that the sheet runs up to."""

    @property
    def edges(self) -> tuple[Ints, Ints]:
        """The start and end of each edge of each triangle."""
        return self.triangles.ravel(), self.triangles[:, [1, 2, 0]].ravel()

    @property
    def reached(self) -> Bools:
        """For each vertex, whether the sheet uses it."""
        used = np.zeros(len(self.at_home), bool)
        used[self.triangles] = True
        return used

    @property
    def at_far(self) -> Bools:
        """Where an object's own two outlines cross, the sheet stays at home, and a wall closes the step."""
        return self.arrives & ~self.at_home


def sheets_of(overlay: Overlay) -> list[tuple[Sheet, Sheet]]:
    """The roofs and the floors of each layer."""
    return [
        (_sheet(overlay, lower, upper, solid), _sheet(overlay, upper, lower, solid))
        for lower, upper, solid in overlay.layers
    ]


def _sheet(overlay: Overlay, home: Side, far: Side, solid: Bools) -> Sheet:
    beside_solid = np.zeros(len(overlay.points), bool)
    beside_solid[overlay.triangles[solid]] = True
    covered = (home.owner != NONE) & ~solid
    arrives = (far.point != NONE) & beside_solid
    return Sheet(home, far, overlay.triangles[covered], home.owner[covered], home.point != NONE, arrives)
