"""Moves the vertices of valid surfaces as far as they can go with the surfaces still valid.

All vertices move at once, and the moved faces are then tested exactly. Wherever faces collide or fold, a
component loses most of its volume, or one has jumped through another, the move is halved twice and then given
up. Giving up every move restores what was valid, so this always ends. A caller may name the faces at risk,
and must then check the result itself.
"""

import numpy as np

from neuropipe.core.arrays import Bools, Floats, Ints
from neuropipe.core.execution import map_ranges
from neuropipe.geometry.bvh import IndexedSurface, build_bvh, faces_in_box, refit_bvh
from neuropipe.geometry.collisions import colliding_at
from neuropipe.geometry.groups import distinct
from neuropipe.geometry.jit import helper, kernel
from neuropipe.geometry.one_ring import (
    OneRings,
    VertexGeometry,
    build_one_rings,
    component_volumes,
    neighbourhood,
    spokes,
    update_geometry,
    vertex_geometry,
)
from neuropipe.geometry.triangles import true_quality
from neuropipe.geometry.vectors import load
from neuropipe.geometry.winding import nesting_depths, solids_in_front

_POOR_QUALITY = 0.12
"""No move may take a one-ring below this `face_quality`."""
_LEAST_VOLUME = 0.3
"""The share of its volume that a component keeps in one move, so that none turns inside out."""
_SMALLEST_SHARE = 0.25
_LIGHT_WORK = 131072


class GuardedSurface:
    """Closed surfaces that do not intersect. `advance` is the way to move them.

    `vertices` has the shape (n, 3), `faces` (m, 3), and `component` has one for each vertex. Unless it
    `keeps_quality`, faces may become slivers, as those of other tools already are.
    """

    def __init__(self, vertices: Floats, faces: Ints, component: Ints, keeps_quality: bool = True) -> None:
        self._keeps_quality = keeps_quality
        self.vertices = vertices
        self.faces = faces
        self.component = component
        self.one_rings = build_one_rings(faces, len(vertices))
        self.bvh = build_bvh(vertices, faces)
        self.geometry = vertex_geometry(vertices, self.one_rings)
        self._volumes = component_volumes(vertices, self.geometry, component)
        self._anchors = np.empty(component.max() + 1, np.int64)
        self._anchors[component] = np.arange(len(vertices))
        self._face_component = component[faces[:, 0]].astype(np.int32, copy=False)
        self._depths = self._nesting_depths(vertices)

    @property
    def indexed(self) -> IndexedSurface:
        """As they stand now, labelled by component."""
        return IndexedSurface(self.vertices, self.faces, self.bvh, self._face_component)

    def advance(self, target: Floats, at_risk: Bools | None = None) -> bool:
        """Move toward `target`, shape (n, 3). That array is edited, and becomes `vertices`.

        Returns whether no faces that it tested collide in the end, which is so unless they did at the start.
        If it `keeps_quality` it tests all, or else all that move. With a flag for the vertices `at_risk`, it
        tests only their faces, and the caller must check the result.
        """
        # The boxes then hold every face, wherever its corners stop on the way.
        refit_bvh(self.bvh, target, self.faces, grow=True)
        geometry, share, is_valid = (
            vertex_geometry(target, self.one_rings),
            np.ones(len(target), np.float32),
            True,
        )
        if at_risk is None:
            at_risk = (
                np.ones(len(target), bool) if self._keeps_quality else (target != self.vertices).any(axis=1)
            )
        tested: Ints = np.flatnonzero(at_risk)
        touched: Ints = np.arange(len(target), dtype=np.int32)
        while True:
            colliding = self.faces[colliding_at(self.bvh, target, self.faces, tested)]
            is_valid &= bool(share[colliding].any(axis=(1, 2)).all())
            offenders = distinct(np.append(colliding, self._spoilt(target, geometry, touched)))
            if not share[offenders].any():
                offenders = self._global_offenders(target, geometry)
                if not share[offenders].any():
                    self.restore(target, geometry)
                    return is_valid
            tested = offenders[share[offenders] > 0]
            kept = np.where(share[tested] > _SMALLEST_SHARE, 0.5, 0.0)
            share[tested] *= kept
            start = self.vertices[tested]
            target[tested] = start + kept[:, None] * (target[tested] - start)
            touched = neighbourhood(tested, self.one_rings)
            update_geometry(geometry, target, self.one_rings, touched)

    def restore(self, vertices: Floats, geometry: VertexGeometry | None = None) -> None:
        """Take positions that `advance` has reached before, with no check."""
        self.vertices = vertices
        self.geometry = geometry or vertex_geometry(vertices, self.one_rings)
        self._volumes = component_volumes(vertices, self.geometry, self.component)
        refit_bvh(self.bvh, vertices, self.faces)

    def in_open_space(self) -> Bools:
        """For each component, whether what lies just outside it is inside no object."""
        return solids_in_front(self._depths, self._volumes) == 0

    def _spoilt(self, trial: Floats, geometry: VertexGeometry, touched: Ints) -> Ints:
        """The vertices of those `touched` one-rings that have become too poor."""
        if not self._keeps_quality:
            return touched[:0]
        is_spoilt, arrays = np.empty(len(touched), bool), (self.vertices, trial, self.one_rings)
        map_ranges(
            _mark_spoilt,
            len(touched),
            touched,
            *arrays,
            self.geometry.quality,
            geometry.quality,
            is_spoilt,
            size=_LIGHT_WORK,
        )
        return neighbourhood(touched[is_spoilt], self.one_rings)

    def _global_offenders(self, trial: Floats, geometry: VertexGeometry) -> Ints:
        crushed = component_volumes(trial, geometry, self.component) / self._volumes < _LEAST_VOLUME
        offenders = crushed[self.component] if crushed.any() else np.zeros(len(trial), bool)
        for anchor in self._anchors[self._nesting_depths(trial) != self._depths]:
            # Some face has swept over the anchor, so their paths share some ground.
            path = np.sort([self.vertices[anchor], trial[anchor]], axis=0)
            offenders[self.faces[faces_in_box(self.bvh, path)]] = True
        return np.flatnonzero(offenders)

    def _nesting_depths(self, vertices: Floats) -> Ints:
        """While no faces collide, these change only if a whole component jumps through another."""
        return nesting_depths(self.indexed._replace(vertices=vertices), vertices[self._anchors])


@kernel
def _mark_spoilt(
    start: int,
    stop: int,
    touched: Ints,
    before: Floats,
    after: Floats,
    one_rings: OneRings,
    old_quality: Floats,
    new_quality: Floats,
    is_spoilt: Bools,
) -> None:
    """Fill in a flag for each of the `touched` vertices. The positions and qualities are those of all."""
    for row in range(start, stop):
        vertex = touched[row] + 0
        if old_quality[vertex] >= _POOR_QUALITY:
            is_spoilt[row] = not new_quality[vertex] >= _POOR_QUALITY
        else:
            # A crease must be free to unfold by any way, as long as it makes no sliver.
            least = min(_POOR_QUALITY, _thinnest(before, one_rings, vertex))
            is_spoilt[row] = not _thinnest(after, one_rings, vertex) >= least


@helper
def _thinnest(vertices: Floats, one_rings: OneRings, vertex: int) -> float:
    """The worst quality among the faces of a one-ring."""
    worst = 1.0
    for slot in range(one_rings.start[vertex], one_rings.start[vertex + 1]):
        left, right = spokes(vertices, one_rings, load(vertices, vertex), slot)
        quality = true_quality(left, right)
        worst = worst if quality >= worst else quality
    return worst
