"""Which vertices lie on the wrong side of a surface, by the winding number just outside them."""

import numpy as np

from neuropipe.core.arrays import Bools, Floats, Ints
from neuropipe.geometry.bvh import BVH
from neuropipe.geometry.one_ring import OneRings, VertexGeometry, with_neighbours
from neuropipe.geometry.winding import winding_numbers

_JUST_OUTSIDE = 1e-4
"""A share of the edge length."""
_WITNESSES = 64
_MOSTLY = 0.15
"""A component lies in another if no more than this share of it sticks out."""


class Sides:
    """`vertices` and `bvh` are moved in place by their owner."""

    def __init__(
        self, bvh: BVH, vertices: Floats, faces: Ints, component: Ints, shape: VertexGeometry
    ) -> None:
        self._bvh, self._vertices, self._faces = bvh, vertices, faces
        self._face_level = np.zeros(len(faces), np.int32)
        members = np.argsort(component, kind="stable")
        counts = np.bincount(component)
        picks = (np.cumsum(counts) - counts)[:, None] + np.arange(_WITNESSES) * counts[:, None] // _WITNESSES
        windings = self._winding(members[picks].ravel(), shape, 0, 1).reshape(picks.shape)
        depth = np.maximum(np.quantile(windings, _MOSTLY, axis=1, method="lower"), 0).astype(np.int32)
        self.level: Ints = depth[component]
        """For each vertex: 0 on a cell, 1 on an organelle, 2 on one within that."""
        self._face_level = self.level[faces[:, 0]]

    def ways_back(self, suspects: Bools, shape: VertexGeometry, one_rings: OneRings) -> Floats:
        """For each vertex, -1 if it must go inward, 1 if outward, and else 0.

        Only the `suspects` are looked at, and all that is joined to them through misplaced vertices.
        """
        ways, seen = np.zeros(len(suspects)), np.zeros(len(suspects), bool)
        while len(asked := np.flatnonzero(suspects & ~seen)):
            seen[asked] = True
            level = self.level[asked]
            ways[asked] = -np.sign(self._winding(asked, shape, level, level + 1))
            guests = asked[level > 0]
            ways[guests[self._winding(guests, shape, 0, self.level[guests]) < self.level[guests]]] = -1
            suspects = with_neighbours(ways != 0, one_rings)
        return ways

    def _winding(self, asked: Ints, shape: VertexGeometry, low: Ints | int, high: Ints | int) -> Ints:
        """Of the surfaces whose level is from `low` up to `high`."""
        lift = _JUST_OUTSIDE * np.sqrt(shape.spacing[asked])
        points = self._vertices[asked] + lift[:, None] * shape.normal[asked]
        heeded = np.full((len(asked), 3), -1)
        heeded[:, 0], heeded[:, 1] = low, high
        return winding_numbers(self._bvh, self._vertices, self._faces, self._face_level, points, heeded)
