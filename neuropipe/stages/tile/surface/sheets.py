"""The two sheets of surface in a slab: the roofs over its lower section, and the floors under its upper one.

A floor is a roof upside down, so both are described from the section that they grow out of.
"""

from typing import NamedTuple

import numpy as np

from neuropipe.core.arrays import NOTHING, Bools, Ints


class Side(NamedTuple):
    """How one of the two sections appears in an overlay."""

    point: Ints
    """For each vertex, its index among the section's points, or NOTHING."""
    successor: Ints
    """For each vertex, the next one along the section's outline, or NOTHING."""
    owner: Ints
    """For each triangle, the object that covers it on this section, or NOTHING."""

    def runs_along(self, start: Ints, end: Ints) -> Bools:
        """Whether each edge is a segment of this section's outlines."""
        return (self.successor.take(start) == end) | (self.successor.take(end) == start)


class Sheet(NamedTuple):
    """The triangles of an overlay in which an object of the `home` section does not reach the `far` one."""

    home: Side
    far: Side
    triangles: Ints
    owner: Ints
    parted: Bools
    """For each of its triangles, whether that is in an overlap that is not joined."""
    at_home: Bools
    """For each vertex, whether the sheet meets the home section there."""
    arrives: Bools
    """For each vertex, whether it is on an outline of the far section that the sheet runs up to."""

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


def sheets_between(
    triangles: Ints, lower: Side, upper: Side, solid: Bools, beside_solid: Bools
) -> tuple[Sheet, Sheet]:
    """The roofs and the floors. A triangle is `solid` if one body fills the whole prism above it."""

    def sheet(home: Side, far: Side) -> Sheet:
        own = np.flatnonzero((home.owner != NOTHING) & ~solid)
        owner, arrives = home.owner[own], (far.point != NOTHING) & beside_solid
        return Sheet(
            home, far, triangles.take(own, 0), owner, owner == far.owner[own], home.point != NOTHING, arrives
        )

    return sheet(lower, upper), sheet(upper, lower)
