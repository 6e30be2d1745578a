"""Which vertices lie on the wrong side of a surface, by the winding number just outside them."""

import numpy as np

from neuropipe.core.arrays import Bools, Floats, Ints
from neuropipe.geometry.bvh import IndexedSurface
from neuropipe.geometry.groups import group_by
from neuropipe.geometry.one_ring import OneRings, VertexGeometry, with_neighbours
from neuropipe.geometry.winding import winding_numbers

_JUST_OUTSIDE = 1e-4
"""A share of the edge length."""
_WITNESSES = 64
_MOSTLY = 0.15
"""A component is an organelle of another if no more than this share of it sticks out."""


class SideOfSurface:
    """The vertices and BVH of `surface` are moved in place by their owner. `component` is for each vertex."""

    def __init__(self, surface: IndexedSurface, component: Ints, geometry: VertexGeometry) -> None:
        self._by_level = surface._replace(labels=np.zeros(len(surface.faces), np.int32))
        start, members = group_by(component, component.max() + 1)
        picks = start[:-1, None] + np.arange(_WITNESSES) * np.diff(start)[:, None] // _WITNESSES
        windings = self._winding(members[picks].ravel(), geometry, 0, 1).reshape(picks.shape)
        depth = np.maximum(np.quantile(windings, _MOSTLY, axis=1, method="lower"), 0).astype(np.int32)
        self.level: Ints = depth[component]
        """For each vertex: 0 on a cell, 1 on an organelle, 2 on one within that."""
        self._by_level.labels[:] = self.level[surface.faces[:, 0]]

    def ways_back(self, suspects: Bools, geometry: VertexGeometry, one_rings: OneRings) -> Floats:
        """For each vertex, -1 if it must go inward, 1 if outward, and else 0.

        Only the `suspects` are looked at, and all that is joined to them through misplaced vertices.
        """
        ways, seen = np.zeros(len(suspects)), np.zeros(len(suspects), bool)
        while len(asked := np.flatnonzero(suspects & ~seen)):
            seen[asked] = True
            level = self.level[asked]
            ways[asked] = -np.sign(self._winding(asked, geometry, level, level + 1))
            organelles, hosts = asked[level > 0], level[level > 0]
            ways[organelles[self._winding(organelles, geometry, 0, hosts) < hosts]] = -1
            suspects = with_neighbours(ways != 0, one_rings)
        return ways

    def _winding(self, asked: Ints, geometry: VertexGeometry, low: Ints | int, high: Ints | int) -> Ints:
        """Of the surfaces whose level is from `low` up to `high`."""
        lift = _JUST_OUTSIDE * np.sqrt(geometry.spacing[asked])
        points = self._by_level.vertices[asked] + lift[:, None] * geometry.normal[asked]
        return winding_numbers(self._by_level, points, low, high)
