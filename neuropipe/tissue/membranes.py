"""Which of a model's surfaces border the extracellular space."""

from typing import NamedTuple

import numpy as np

from neuropipe.core.arrays import Bools, Floats, Ints
from neuropipe.core.errors import ModelError
from neuropipe.core.execution import parallel_map
from neuropipe.core.model import Model
from neuropipe.geometry.bvh import BVH, build_bvh
from neuropipe.geometry.collisions import colliding_pairs
from neuropipe.geometry.winding import winding_numbers
from neuropipe.tissue.assembly import Assembly, assemble
from neuropipe.tissue.surface_check import SurfaceCheck, check_surface

_FAULTS_SHOWN = 4


class Membranes(NamedTuple):
    """The surfaces of cells and of their cavities, without organelles."""

    vertices: Floats
    faces: Ints
    bvh: BVH
    component: Ints
    """For each vertex."""
    owner: Ints
    """For each component, the index of its object."""
    overlapping: Bools
    """For each component, whether it meets another."""
    source: Ints
    """For each vertex, its index among those of all the objects."""


def closed_surfaces(model: Model, stage: str) -> list[SurfaceCheck]:
    """Raises ModelError unless every object encloses a volume. They may intersect."""
    surfaces = parallel_map(lambda item: check_surface(*item), list(model.objects.items()))
    if not surfaces:
        raise ModelError(f"{stage} needs at least one object, but there are no objects")
    faults = []
    for surface in surfaces:
        if surface.check.volume is None:
            faults.append(str(next(fault for fault in surface.faults if fault.kind != "degenerate face")))
        elif surface.check.volume <= 0:
            faults.append(f"{surface.name}: faces inward, or encloses nothing")
    if faults:
        lines = [f"{stage} needs closed, outward surfaces, but {len(faults)} of {len(surfaces)} are not:"]
        lines += faults[:_FAULTS_SHOWN]
        if len(faults) > _FAULTS_SHOWN:
            lines.append(f"and {len(faults) - _FAULTS_SHOWN:,} more")
        raise ModelError("\n  ".join(lines))
    return surfaces


def find_membranes(surfaces: list[SurfaceCheck], hosts: dict[str, tuple[str, ...]]) -> Membranes:
    """An organelle is a surface that lies wholly inside a cell, or that meets one of its `hosts`.

    Raises ModelError if a component is inside out.
    """
    whole = assemble([surface.mesh for surface in surfaces])
    bvh = build_bvh(whole.vertices, whole.faces)
    labels = whole.component[whole.faces[:, 0]]
    pairs = np.unique(np.sort(labels[colliding_pairs(bvh, whole.vertices, whole.faces)]), axis=0)
    pairs = pairs[pairs[:, 0] != pairs[:, 1]]

    names = [surfaces[index].name for index in whole.owner]
    is_cavity = np.concatenate([surface.shells.volumes < 0 for surface in surfaces])
    cells_in_front = _count_around(whole, bvh, labels, pairs) - is_cavity
    for wrong in np.flatnonzero(cells_in_front < 0)[:1]:
        raise ModelError(f"{names[wrong]}: has a component that is inside out")
    # A cell that presses into the wall of a cavity, as an axon into its myelin, lies in that cavity.
    in_cavity = np.zeros(len(whole.owner), bool)
    in_cavity[pairs[is_cavity[pairs[:, ::-1]]]] = True
    borders_ecs = cells_in_front <= in_cavity
    for inner, outer in (*pairs, *pairs[:, ::-1]):
        borders_ecs[inner] &= names[outer] not in hosts.get(names[inner], ())
    overlapping = np.zeros(len(whole.owner), bool)
    overlapping[pairs[borders_ecs[pairs].all(axis=1)]] = True
    if borders_ecs.all():
        return Membranes(
            whole.vertices, whole.faces, bvh, whole.component, whole.owner, overlapping, whole.source
        )

    kept = borders_ecs[whole.component]
    place = (np.cumsum(kept) - 1).astype(np.int32)
    vertices, faces = whole.vertices[kept], place[whole.faces[borders_ecs[labels]]]
    bvh = build_bvh(vertices, faces)
    return Membranes(
        vertices, faces, bvh, whole.component[kept], whole.owner, overlapping, whole.source[kept]
    )


def _count_around(whole: Assembly, bvh: BVH, labels: Ints, meeting: Ints) -> Ints:
    """For each component, the winding number around it of the others, but for those that it meets."""
    count = len(whole.owner)
    anchors = np.empty(count, np.int64)
    anchors[whole.component] = np.arange(len(whole.vertices))
    inner, outer = np.concatenate([meeting, meeting[:, ::-1]]).astype(np.int64).T
    asked = np.concatenate([np.arange(count), inner])
    starts = np.concatenate([np.zeros(count, np.int64), outer])
    stops = np.concatenate([np.full(count, count), outer + 1])
    ranges = np.column_stack([starts, stops, asked])
    points = whole.vertices[anchors[asked]]
    windings = winding_numbers(bvh, whole.vertices, whole.faces, labels, points, ranges)
    np.subtract.at(windings, inner, windings[count:].copy())
    return windings[:count]
