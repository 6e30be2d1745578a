"""Lays one smooth surface through the boundaries that cells share.

Sheets are averaged with their surroundings, and the curves where three labels meet only along themselves
(Frisken 2022). Averaging shrinks whatever is curved. So the distance that is left to the boundary is averaged
in turn, as a number over each cell, and given back along the normals: stairs cancel out, and shrinkage does
not. Last, each cell is given the volume of its voxels.
"""

import numpy as np

from neuropipe.core.arrays import Floats, Ints
from neuropipe.core.execution import map_ranges
from neuropipe.geometry.jit import kernel
from neuropipe.geometry.topology import edge_keys
from neuropipe.geometry.triangles import unit_rows
from neuropipe.geometry.vectors import cross, length, load, store, subtract, unit
from neuropipe.tissue.voxels.lattice import OUTSIDE
from neuropipe.tissue.voxels.means import Means, around_corners, means_by, over_corners
from neuropipe.tissue.voxels.net import Net

_SHEET_STEPS, _JUNCTION_STEPS, _SPREAD_STEPS = 2, 6, 4
_ROUNDS, _RESTORING_ROUNDS = 3, 2
_ACROSS = 0.01


class Sheets:
    """The nodes of a net, as `points` that keep within `bounds`, (2, nodes, 3)."""

    def __init__(self, net: Net, crossings: Floats, bounds: Floats) -> None:
        """Each quad comes to pass near its point of `crossings`."""
        self.net, self.bounds = net, bounds
        self.quads, self.outward = net.sides // 2, 1 - 2 * (net.sides % 2)
        self._of_quads, self._of_vertices = over_corners(net.nodes), around_corners(net.vertices)
        self._of_copies = means_by(net.node_of_vertex, np.arange(len(net.node_of_vertex)), bounds.shape[1])
        self.points = self._averaged(crossings)
        of_sides = over_corners(net.vertices)
        for _ in range(_ROUNDS):
            normals, _ = self.measure()
            short = np.einsum("ij,ij->i", normals, crossings - self._of_quads.of(self.points))
            short = self._of_vertices.of(self.outward * short[self.quads])
            for _ in range(_SPREAD_STEPS):
                short = self._of_vertices.of(of_sides.of(short))
            self._swell(normals, short, np.ones(len(short)))

    def measure(self) -> tuple[Floats, Floats]:
        """The unit normal of each quad, along its edge, and its area."""
        normals, areas = np.empty((len(self.net.nodes), 3)), np.empty(len(self.net.nodes))
        map_ranges(_measure, len(areas), self.points, self.net.nodes, normals, areas, size=32768)
        return normals, areas

    def restore(self, volumes: Floats, clearances: Floats) -> None:
        """Give each label its entry in `volumes`, apart from half the `clearances` across its quads.

        Where two cells disagree on a node, the smaller has more say, since the same move means more to it.
        """
        net, quads = self.net, self.quads
        cells, is_free = net.ends.ravel()[net.sides], (net.ends != OUTSIDE).all(axis=1)[quads]
        for _ in range(_RESTORING_ROUNDS):
            normals, areas = self.measure()
            heights = np.einsum("ij,ij->i", normals, self._of_quads.of(self.points) - self.points[0])
            empty = clearances * np.abs(normals[np.arange(len(areas)), net.edges % 3])
            cones = (self.outward * heights[quads] / 3 - empty[quads] / 2) * areas[quads]
            free = np.maximum(np.bincount(cells, areas[quads] * is_free, len(volumes)), 1e-9)
            depths = (volumes - np.bincount(cells, cones, len(volumes))) / free
            self._swell(normals, *(self._of_vertices.of(some[cells]) for some in (depths, 1 / free)))

    def _averaged(self, crossings: Floats) -> Floats:
        of_nodes, (junctions, along) = around_corners(self.net.nodes), _junctions(self.net.nodes)
        points = np.clip(of_nodes.of(crossings), *self.bounds)
        # Across its own edge a crossing only lies on the lattice, and would draw a junction off its sheets.
        trust = _ACROSS + np.eye(3)[self.net.edges % 3]
        rough = (of_nodes.of(trust * crossings) / of_nodes.of(trust))[junctions]
        curves = _repeated(along, rough, _JUNCTION_STEPS)
        curves += _repeated(along, rough - curves, _JUNCTION_STEPS)
        points[junctions] = curves = np.clip(curves, *self.bounds[:, junctions])
        for _ in range(_SHEET_STEPS):
            points = np.clip(of_nodes.of(self._of_quads.of(points)), *self.bounds)
            points[junctions] = curves
        return points

    def _swell(self, normals: Floats, depths: Floats, weights: Floats) -> None:
        """Move each node by the weighted mean of the outward `depths` of its vertices."""
        ways = unit_rows(self._of_vertices.of(self.outward[:, None] * normals[self.quads]))
        moves = self._of_copies.of((depths * weights)[:, None] * ways) / self._of_copies.of(weights)[:, None]
        self.points = np.clip(self.points + moves, *self.bounds)


def _junctions(quads: Ints) -> tuple[Ints, Means]:
    """The nodes on edges that have over two quads, and for each a mean with its neighbours along those."""
    keys = np.sort(edge_keys(quads, np.roll(quads, 1, axis=1)), axis=None)
    keys = np.unique(keys[2:][keys[2:] == keys[:-2]])
    nodes, ends = np.unique([keys >> 32, keys & 0xFFFFFFFF], return_inverse=True)
    ends = ends.reshape(2, -1)
    return nodes, means_by(np.tile(ends.ravel(), 2), np.concatenate([*ends, *ends[::-1]]), len(nodes))


def _repeated(means: Means, points: Floats, steps: int) -> Floats:
    for _ in range(steps if len(points) else 0):
        points = means.of(points)
    return points


@kernel
def _measure(start: int, stop: int, points: Floats, quads: Ints, normals: Floats, areas: Floats) -> None:
    for quad in range(start, stop):
        first = subtract(load(points, quads[quad, 2]), load(points, quads[quad, 0]))
        second = subtract(load(points, quads[quad, 3]), load(points, quads[quad, 1]))
        store(normals, quad, unit(cross(first, second)))
        areas[quad] = length(cross(first, second)) / 2
