"""Moves the vertices of a sound mesh as far as they can go with the mesh still sound."""

import numpy as np

from neuropipe.arrays import Bools, Floats, Ints
from neuropipe.geometry.collisions import colliding_pairs
from neuropipe.geometry.fans import build_fans, component_volumes, measure_shape, with_neighbours
from neuropipe.geometry.solids import count_enclosing
from neuropipe.geometry.tree import build_tree, refit_tree

_POOR_QUALITY = 0.12
"""No move may take a fan below this `face_quality`, or make one that is below it much worse."""
_SMALLEST_SHARE = 0.25


class GuardedSurface:
    """Closed surfaces that do not intersect. `advance` is the only way to move them."""

    def __init__(self, vertices: Floats, faces: Ints, component: Ints) -> None:
        self.vertices = vertices
        self.faces = faces
        self.component = component
        self.fans = build_fans(faces, len(vertices))
        self.tree = build_tree(vertices, faces)
        self.shape = measure_shape(vertices, self.fans)
        self._witnesses = np.unique(component, return_index=True)[1]
        self._face_component = component[faces[:, 0]]
        self._depths = self._nesting_depths(vertices)

    def advance(self, target: Floats) -> None:
        """Move toward `target`. Where faces would collide or fold, or a surface would jump through another,
        the move is halved and then given up. Giving up every move is sound, so this ends."""
        self._cover_both(self.vertices, target)
        share = (target != self.vertices).any(axis=1).astype(np.float64)
        trial, changed = target.copy(), share > 0
        while changed.any():
            changed = self._offenders(trial, changed) & (share > 0)
            share[changed] = np.where(share[changed] > _SMALLEST_SHARE, share[changed] / 2, 0)
            start = self.vertices[changed]
            trial[changed] = start + share[changed, None] * (target[changed] - start)
        self.vertices = trial
        self.shape = measure_shape(trial, self.fans)
        refit_tree(self.tree, trial, self.faces)

    def in_open_space(self) -> Bools:
        """For each component, whether what lies just outside it is inside no object."""
        is_cavity = component_volumes(self.vertices, self.shape, self.component) < 0
        return self._depths == is_cavity

    def _cover_both(self, first: Floats, second: Floats) -> None:
        """Grow the boxes, which fit `first`, to hold every face wherever its corners stop on the way."""
        tight = self.tree.boxes.copy(), self.tree.face_boxes.copy()
        refit_tree(self.tree, second, self.faces)
        for boxes, before in zip((self.tree.boxes, self.tree.face_boxes), tight, strict=True):
            np.minimum(boxes[:, :3], before[:, :3], out=boxes[:, :3])
            np.maximum(boxes[:, 3:], before[:, 3:], out=boxes[:, 3:])

    def _offenders(self, trial: Floats, changed: Bools) -> Bools:
        quality = measure_shape(trial, self.fans).quality
        before = self.shape.quality
        acceptable = quality >= np.minimum(_POOR_QUALITY, before - 0.3 * np.abs(before))
        offenders = with_neighbours(~acceptable, self.fans)
        moved_faces = changed[self.faces[:, 0]] | changed[self.faces[:, 1]] | changed[self.faces[:, 2]]
        pairs = colliding_pairs(self.tree, trial, self.faces, moved_faces)
        offenders[self.faces[pairs]] = True
        if not offenders.any():
            for witness in self._witnesses[self._nesting_depths(trial) != self._depths]:
                offenders |= self._able_to_pass(witness, trial)
        return offenders

    def _nesting_depths(self, vertices: Floats) -> Ints:
        """How many other surfaces enclose each component. It changes only if the whole of it jumps one."""
        own = self.component[self._witnesses]
        heeded = np.column_stack([np.zeros_like(own), np.full_like(own, own.max() + 1), own]).astype(np.int64)
        points = vertices[self._witnesses]
        return count_enclosing(self.tree, vertices, self.faces, self._face_component, points, heeded)

    def _able_to_pass(self, witness: int, trial: Floats) -> Bools:
        """The vertices of every face whose path may meet that of a witness."""
        path = np.stack([self.vertices[witness], trial[witness]])
        boxes = self.tree.face_boxes
        near = (boxes[:, :3] <= path.max(axis=0)).all(axis=1) & (boxes[:, 3:] >= path.min(axis=0)).all(axis=1)
        marked = np.zeros(len(trial), bool)
        marked[self.faces[self.tree.order[near]]] = True
        return marked
