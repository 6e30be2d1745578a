"""Moves the vertices of a sound mesh as far as they can go with the mesh still sound."""

import numpy as np

from neuropipe.core.arrays import Bools, Floats, Ints
from neuropipe.core.execution import map_ranges
from neuropipe.geometry.boxes import box_union, load_box, store_box
from neuropipe.geometry.bvh import build_bvh, refit_bvh
from neuropipe.geometry.collisions import colliding_pairs
from neuropipe.geometry.jit import helper, kernel
from neuropipe.geometry.one_ring import (
    OneRings,
    VertexGeometry,
    build_one_rings,
    component_volumes,
    one_ring_quality,
    one_ring_sums,
    spokes,
    true_quality,
    vertex_geometry,
)
from neuropipe.geometry.vectors import load, unit
from neuropipe.geometry.winding import winding_numbers

_POOR_QUALITY = 0.12
"""No move may take a fan below this `face_quality`."""
_LEAST_VOLUME = 0.3
"""The share of its volume that a component keeps in one move, so that none turns inside out."""
_SMALLEST_SHARE = 0.25
_LIGHT_WORK = 131072


class GuardedSurface:
    """Closed surfaces that do not intersect. `advance` is the way to move them."""

    def __init__(self, vertices: Floats, faces: Ints, component: Ints) -> None:
        self.vertices = vertices
        self.faces = faces
        self.component = component
        self.one_rings = build_one_rings(faces, len(vertices))
        self.bvh = build_bvh(vertices, faces)
        self.shape = vertex_geometry(vertices, self.one_rings)
        self._witnesses = np.empty(component.max() + 1, np.int64)
        self._witnesses[component] = np.arange(len(vertices))
        self._face_component = component[faces[:, 0]]
        self._depths = self._nesting_depths(vertices)

    def advance(self, target: Floats) -> None:
        """Move toward `target`, which is used up.

        Where faces would collide or fold, or a surface would jump through another, the move is halved and
        then given up. Giving up every move is sound, so this ends.
        """
        self._cover_way_to(target)
        share = np.ones(len(target), np.float32)
        changed = np.ones(len(target), bool)
        while True:
            offenders = self._local_offenders(target, changed)
            offenders = offenders[share[offenders] > 0]
            if not len(offenders):
                shape = vertex_geometry(target, self.one_rings)
                offenders = self._global_offenders(target, shape)
                offenders = offenders[share[offenders] > 0]
                if not len(offenders):
                    return self.restore(target, shape)
            kept = np.where(share[offenders] > _SMALLEST_SHARE, 0.5, 0.0)
            share[offenders] *= kept
            start = self.vertices[offenders]
            target[offenders] = start + kept[:, None] * (target[offenders] - start)
            changed[:] = False
            changed[offenders] = True

    def restore(self, vertices: Floats, shape: VertexGeometry | None = None) -> None:
        """Take positions that `advance` has reached before, with no check."""
        self.vertices = vertices
        self.shape = shape or vertex_geometry(vertices, self.one_rings)
        refit_bvh(self.bvh, vertices, self.faces)

    def in_open_space(self) -> Bools:
        """For each component, whether what lies just outside it is inside no object."""
        is_cavity = component_volumes(self.vertices, self.shape, self.component) < 0
        return self._depths == is_cavity

    def _cover_way_to(self, target: Floats) -> None:
        """Grow the boxes to hold every face, wherever its corners stop on the way."""
        tight = self.bvh
        self.bvh = tight._replace(
            boxes=np.empty_like(tight.boxes), face_boxes=np.empty_like(tight.face_boxes)
        )
        refit_bvh(self.bvh, target, self.faces)
        for boxes, before in (self.bvh.boxes, tight.boxes), (self.bvh.face_boxes, tight.face_boxes):
            map_ranges(_unite_boxes, len(boxes), boxes, before, size=_LIGHT_WORK)

    def _local_offenders(self, trial: Floats, changed: Bools) -> Ints:
        """The vertices of the fans that `changed` vertices have spoilt, and of the faces that now collide."""
        moved_faces, touched, offenders = np.empty(len(self.faces), bool), *np.zeros((2, len(trial)), bool)
        map_ranges(_mark_faces, len(self.faces), self.faces, changed, moved_faces, touched, size=_LIGHT_WORK)
        map_ranges(
            _mark_spoilt,
            len(trial),
            self.vertices,
            trial,
            self.one_rings,
            touched,
            self.shape.quality,
            offenders,
            size=65536,
        )
        offenders[self.faces[colliding_pairs(self.bvh, trial, self.faces, moved_faces)]] = True
        return np.flatnonzero(offenders)

    def _global_offenders(self, trial: Floats, shape: VertexGeometry) -> Ints:
        before = component_volumes(self.vertices, self.shape, self.component)
        offenders = (component_volumes(trial, shape, self.component) / before < _LEAST_VOLUME)[self.component]
        for witness in self._witnesses[self._nesting_depths(trial) != self._depths]:
            # Some face has swept over the witness, so their paths share some ground.
            path, boxes = np.stack([self.vertices[witness], trial[witness]]), self.bvh.face_boxes
            near = ((boxes[:, :3] <= path.max(axis=0)) & (boxes[:, 3:] >= path.min(axis=0))).all(axis=1)
            offenders[self.faces[self.bvh.order[near]]] = True
        return np.flatnonzero(offenders)

    def _nesting_depths(self, vertices: Floats) -> Ints:
        """How many other surfaces enclose each component. It changes only if the whole of it jumps one."""
        own = np.arange(len(self._witnesses))
        heeded = np.column_stack([np.zeros_like(own), np.full_like(own, len(own)), own])
        points = vertices[self._witnesses]
        return winding_numbers(self.bvh, vertices, self.faces, self._face_component, points, heeded)


@kernel
def _unite_boxes(start: int, stop: int, boxes: Floats, others: Floats) -> None:
    for index in range(start, stop):
        store_box(boxes, index, box_union(load_box(boxes, index), load_box(others, index)))


@kernel
def _mark_faces(start: int, stop: int, faces: Ints, changed: Bools, moved: Bools, touched: Bools) -> None:
    # Two tasks may mark one vertex, but both write the same.
    for face in range(start, stop):
        a, b, c = faces[face, 0], faces[face, 1], faces[face, 2]
        moved[face] = changed[a] | changed[b] | changed[c]
        if moved[face]:
            touched[a] = touched[b] = touched[c] = True


@kernel
def _mark_spoilt(
    start: int,
    stop: int,
    before: Floats,
    after: Floats,
    one_rings: OneRings,
    touched: Bools,
    quality: Floats,
    offenders: Bools,
) -> None:
    for vertex in range(start, stop):
        if not touched[vertex]:
            continue
        if quality[vertex] >= _POOR_QUALITY:
            sound = (
                one_ring_quality(after, one_rings, vertex, unit(one_ring_sums(after, one_rings, vertex)[0]))
                >= _POOR_QUALITY
            )
        else:
            # A crease must be free to unfold by any way, as long as it makes no sliver.
            sound = _thinnest(after, one_rings, vertex) >= min(
                _POOR_QUALITY, _thinnest(before, one_rings, vertex)
            )
        if not sound:
            offenders[vertex] = True
            for slot in range(one_rings.start[vertex], one_rings.start[vertex + 1]):
                offenders[one_rings.link[slot, 0]] = True


@helper
def _thinnest(vertices: Floats, one_rings: OneRings, vertex: int) -> float:
    """The worst quality among the faces of a fan."""
    worst = 1.0
    for slot in range(one_rings.start[vertex], one_rings.start[vertex + 1]):
        left, right = spokes(vertices, one_rings, load(vertices, vertex), slot)
        quality = true_quality(left, right)
        worst = worst if quality >= worst else quality
    return worst
