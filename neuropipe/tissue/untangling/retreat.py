"""Draws surfaces back from where they cross, a little each round, until no faces meet.

Only vertices near a crossing move. One that lies inside another cell retreats along its normal, and one of an
organelle that pokes out of its host is drawn in. The two sides of a sheet that have passed through each other
swell apart, and folds are smoothed. That cannot part a copy from its original, or take out a fibre that runs
right through a cell.
"""

import numpy as np

from neuropipe.core.arrays import NOTHING, Bools, Floats, Ints
from neuropipe.core.execution import report_progress
from neuropipe.geometry.bvh import index_surface, refit_bvh
from neuropipe.geometry.collisions import colliding_pairs
from neuropipe.geometry.one_ring import (
    build_one_rings,
    component_volumes,
    neighbour_mean,
    vertex_geometry,
    with_neighbours,
)
from neuropipe.geometry.rays import first_hits
from neuropipe.tissue.untangling.sides import SideOfSurface

_LABEL = "Untangling"
_MOST_ROUNDS = 200
_PATIENCE = 40
"""Rounds without a new low in the number of intersections."""
_SHORTEST, _LONGEST = 0.01, 0.2
"""The length of a step, as a share of the edge length."""
_THINNEST = 0.12
"""A share of the edge length."""
_LEAST_VOLUME = 0.3
"""A component that has shrunk to this share of its volume retreats no further."""
_FOLDED = 0.1
"""A one-ring below this `face_quality` is smoothed before it crosses itself."""
_SMOOTHING = 0.3
_WIDENINGS = 24, 16, 8
"""After each of these numbers of rounds, the smoothing around a fold takes in one more ring."""
_MEMBRANES_CROSSED = 4


def retreat(vertices: Floats, faces: Ints, component: Ints) -> tuple[Floats, int]:
    """New positions for the vertices of closed surfaces, and the rounds taken. Some faces may still meet."""
    tangle = _Tangle(vertices.copy(), faces, component)
    rounds = best_round = 0
    first = fewest = len(tangle.pairs)
    report_progress(_LABEL, 0, first)
    while len(tangle.pairs) and rounds < min(_MOST_ROUNDS, best_round + _PATIENCE):
        tangle.loosen()
        rounds += 1
        if 0 < len(tangle.pairs) < fewest:
            fewest, best_round = len(tangle.pairs), rounds
            report_progress(_LABEL, first - fewest, first)
    report_progress(_LABEL, first, first)
    return tangle.vertices, rounds


class _Tangle:
    def __init__(self, vertices: Floats, faces: Ints, component: Ints) -> None:
        self.vertices, self.faces, self.component = vertices, faces, component
        self.one_rings = build_one_rings(faces, len(vertices))
        self.surface = index_surface(vertices, faces, component[faces[:, 0]])
        self.geometry = vertex_geometry(vertices, self.one_rings)
        self.edge = neighbour_mean(np.sqrt(self.geometry.spacing), self.one_rings)
        self.volumes = component_volumes(vertices, self.geometry, component)
        self.sides = SideOfSurface(self.surface, component, self.geometry)
        self.pairs = colliding_pairs(self.surface.bvh, vertices, faces)
        self.rounds_crossed = np.zeros(len(vertices))
        """For each vertex, in how many rounds its faces have met others of their own surface."""
        self.rounds_moved = np.zeros(len(vertices))

    def loosen(self) -> None:
        corners = self.faces[self.pairs]
        own = np.equal(*self.surface.labels[self.pairs].T)
        levels = self.sides.level[corners[:, :, 0]]
        # An organelle that meets its host's membrane is the one to give way.
        pressed = self._marked(corners[(levels >= levels[:, ::-1]) & ~own[:, None]])
        crossed = self._marked(corners[own])
        self.rounds_crossed += crossed

        ways = self.sides.ways_back(pressed | crossed, self.geometry, self.one_rings)
        lengths = np.zeros(len(ways))
        active = np.flatnonzero(pressed | crossed | (ways != 0))
        lengths[active] = self._step_lengths(active, ways[active], pressed[active])
        # Neighbours follow, or the step would leave a crease.
        spread = neighbour_mean(lengths, self.one_rings)
        lengths = np.where(lengths != 0, (lengths + spread) / 2, spread / 2)
        step = lengths[:, None] * self.geometry.normal + self._smoothing(lengths, crossed, ways != 0)

        spent = component_volumes(self.vertices, self.geometry, self.component) / self.volumes < _LEAST_VOLUME
        shrinking = np.einsum("ij,ij->i", step, self.geometry.normal) < 0
        step[spent[self.component] & shrinking & ~crossed] = 0
        self.vertices += step
        self.geometry = vertex_geometry(self.vertices, self.one_rings)
        refit_bvh(self.surface.bvh, self.vertices, self.faces)
        changed = np.count_nonzero(step, axis=1)[self.faces].sum(axis=1) > 0
        changed[self.pairs] = True
        self.pairs = colliding_pairs(self.surface.bvh, self.vertices, self.faces, changed)

    def _marked(self, some: Ints) -> Bools:
        marks = np.zeros(len(self.vertices), bool)
        marks[some] = True
        return marks

    def _step_lengths(self, active: Ints, ways: Floats, pressed: Bools) -> Floats:
        """Along the normal: about half of the way back, but less for a thin part than for a thick one."""
        edge, normals = self.edge[active], self.geometry.normal[active]
        reach = float(np.quantile(edge, 0.9)) * 2
        _, ahead = first_hits(self.surface, self.vertices[active], normals, reach)
        behind, thickness = self._depths(active, reach)
        # A surface that grazes itself is either too thin there, or too close to another part.
        undecided = np.where(pressed | (ahead <= thickness), -1.0, 1.0)
        depth = np.where(ways < 0, behind, np.where(ways > 0, ahead, 0.0))
        ways = np.where(ways == 0, undecided, ways)
        # A ray cannot tell a touch from a deep burial, so the first steps are short.
        longest = np.minimum(_SHORTEST * 3 ** self.rounds_moved[active], _LONGEST)
        self.rounds_moved[active] += 1
        lengths = np.minimum(0.6 * depth + _SHORTEST * edge, longest * edge)
        # What is thinner than the least thickness swells instead, and leaves the move to its neighbour.
        room = np.minimum(thickness / edge - _THINNEST, 1.0)
        return np.where(ways > 0, lengths, np.where(room > 0, -lengths * room, -room * edge / 4))

    def _depths(self, active: Ints, reach: float) -> tuple[Floats, Floats]:
        """How far behind each vertex the first face is, and the first of its own component."""
        inward = -self.geometry.normal[active]
        hits, first = first_hits(self.surface, self.vertices[active], inward, reach)
        depth = first.copy()
        for _ in range(_MEMBRANES_CROSSED):
            foreign = (hits != NOTHING) & (self.surface.labels[hits] != self.component[active])
            depth[foreign] += 1e-6 * reach
            starts = self.vertices[active[foreign]] + depth[foreign, None] * inward[foreign]
            hits[foreign], further = first_hits(self.surface, starts, inward[foreign], reach)
            depth[foreign] += further
        return first, depth

    def _smoothing(self, lengths: Floats, crossed: Bools, misplaced: Bools) -> Floats:
        """Toward the neighbours: along the surface where it moves, and straight there where it folds."""
        pull = neighbour_mean(self.vertices, self.one_rings) - self.vertices
        height = np.einsum("ij,ij->i", pull, self.geometry.normal)[:, None] * self.geometry.normal
        folded = (lengths != 0) & (self.geometry.quality < _FOLDED)
        folded |= crossed & ~misplaced & (self.rounds_crossed > 3)
        stubborn = np.zeros_like(crossed)
        for rounds in _WIDENINGS if crossed.any() else ():
            stubborn = with_neighbours(stubborn | (crossed & (self.rounds_crossed >= rounds)), self.one_rings)
        folded |= stubborn
        sliding = np.where(folded, _SMOOTHING, np.minimum(2 * np.abs(lengths) / self.edge, _SMOOTHING))
        return (pull - height) * sliding[:, None] + height * (_SMOOTHING * folded)[:, None]
