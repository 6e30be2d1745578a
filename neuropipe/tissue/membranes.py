"""Which of a model's surfaces border the extracellular space."""

from typing import NamedTuple

import numpy as np

from neuropipe.core.arrays import Bools, Ints
from neuropipe.core.errors import ModelError
from neuropipe.core.model import Model, map_objects
from neuropipe.geometry.bvh import IndexedSurface, index_surface
from neuropipe.geometry.collisions import colliding_pairs
from neuropipe.geometry.groups import take_rows
from neuropipe.geometry.winding import nesting_depths, solids_in_front
from neuropipe.tissue.assembly import assemble
from neuropipe.tissue.faults import fault_list
from neuropipe.tissue.surface_check import SurfaceCheck, check_surface, proved_surface


class Membranes(NamedTuple):
    """The surfaces of cells and of their cavities, without organelles."""

    surface: IndexedSurface
    """Labelled by component."""
    owner: Ints
    """For each vertex, the index of its object."""
    overlapping: Bools
    """For each component, whether it meets another."""
    source: Ints
    """For each vertex, its index among those of all the objects."""


def closed_surfaces(model: Model, stage: str, proved: bool = False) -> list[SurfaceCheck]:
    """Raises ModelError unless every object encloses a volume. They may intersect.

    A model that is `proved` is only measured.
    """
    surfaces = map_objects(proved_surface if proved and model.capped else check_surface, model.objects)
    if not surfaces:
        raise ModelError(f"{stage} needs at least one object, but there are no objects")
    faults = []
    for surface in surfaces:
        if surface.check.volume is None:
            faults.append(str(next(fault for fault in surface.faults if fault.kind != "degenerate face")))
        elif surface.check.volume <= 0:
            faults.append(f"{surface.name}: faces inward, or encloses nothing")
    if faults:
        heading = f"{stage} needs closed, outward surfaces, but {len(faults)} of {len(surfaces)} are not"
        raise ModelError(fault_list(heading, faults))
    return surfaces


def find_membranes(
    surfaces: list[SurfaceCheck], hosts: dict[str, tuple[str, ...]], apart: bool = False
) -> Membranes:
    """An organelle is a surface that lies wholly inside a cell, or that meets one of its `hosts`.

    Surfaces that are known to be `apart` are not searched for intersections. Raises ModelError if a
    component is inside out.
    """
    whole = assemble([surface.mesh for surface in surfaces])
    indexed = index_surface(whole.vertices, whole.faces, whole.component[whole.faces[:, 0]])
    meeting = np.empty((0, 2), int) if apart else colliding_pairs(indexed.bvh, whole.vertices, whole.faces)
    pairs = np.unique(np.sort(indexed.labels[meeting]), axis=0)
    pairs = pairs[pairs[:, 0] != pairs[:, 1]]

    names = [surfaces[index].name for index in whole.owner]
    volumes = np.concatenate([surface.components.volumes for surface in surfaces])
    anchors = np.concatenate([surface.components.anchors for surface in surfaces])
    cells_in_front = solids_in_front(nesting_depths(indexed, anchors, pairs), volumes)
    for wrong in np.flatnonzero(cells_in_front < 0)[:1]:
        raise ModelError(f"{names[wrong]}: has a component that is inside out")
    # A cell that presses into the wall of a cavity, as an axon into its myelin, lies in that cavity.
    in_cavity = np.zeros(len(whole.owner), bool)
    in_cavity[pairs[volumes[pairs[:, ::-1]] < 0]] = True
    borders_ecs = cells_in_front <= in_cavity
    for inner, outer in (*pairs, *pairs[:, ::-1]):
        borders_ecs[inner] &= names[outer] not in hosts.get(names[inner], ())
    overlapping = np.zeros(len(whole.owner), bool)
    overlapping[pairs[borders_ecs[pairs].all(axis=1)]] = True

    kept = borders_ecs[whole.component]
    if not kept.all():
        place, faces = (np.cumsum(kept) - 1).astype(np.int32), borders_ecs[indexed.labels]
        indexed = index_surface(
            whole.vertices.compress(kept, 0),
            take_rows(place, whole.faces.compress(faces, 0)),
            indexed.labels[faces],
        )
    return Membranes(indexed, whole.owner[whole.component[kept]], overlapping, whole.source[kept])
