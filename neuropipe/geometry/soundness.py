"""The whole check of named meshes: each surface alone, then collisions, then which way components face."""

from collections import Counter
from dataclasses import replace

import numpy as np

from neuropipe.arrays import Bools, Floats, Ints
from neuropipe.execution import parallel_map
from neuropipe.geometry.collisions import colliding_pairs
from neuropipe.geometry.findings import Fault, ObjectCheck
from neuropipe.geometry.solids import count_enclosing
from neuropipe.geometry.surface_check import Surface, check_surface, position_of
from neuropipe.geometry.tree import Tree, build_tree
from neuropipe.model import Mesh, join_meshes


def check_meshes(meshes: dict[str, Mesh]) -> tuple[dict[str, ObjectCheck], tuple[Fault, ...]]:
    """The figures of each object, and every fault. There is none if the meshes keep the promise.

    An object may lie wholly inside another, and may have unused vertices. Raises InputError for arrays that
    are no triangle mesh at all.
    """
    if not meshes:
        return {}, (Fault("no objects", (), 1, None),)
    surfaces = parallel_map(lambda item: check_surface(*item), list(meshes.items()), "Checking surfaces")
    whole, owner = join_meshes([surface.mesh for surface in surfaces])
    tree = build_tree(whole.vertices, whole.faces)
    collisions = _find_collisions(tree, whole, owner, list(meshes))
    tangles = Counter({fault.objects[0]: fault.count for fault in collisions if len(fault.objects) == 1})
    nested = [surface.check.genus is not None and not tangles[surface.name] for surface in surfaces]
    depths = _find_depths(tree, whole, surfaces, nested)

    checks, faults = {}, []
    for surface, depth, is_nested in zip(surfaces, depths, nested, strict=True):
        faults += surface.faults
        outward = False
        if surface.check.volume is not None:
            wrong = np.flatnonzero(_inside_out(surface.shells.volumes, depth if is_nested else None))
            outward = len(wrong) == 0 and surface.check.volume > 0
            if len(wrong):
                position = position_of(surface.shells.anchors[wrong[0]])
                faults.append(Fault("inside-out component", (surface.name,), len(wrong), position))
        checks[surface.name] = replace(
            surface.check, outward=outward, self_intersections=tangles[surface.name]
        )
    return checks, (*faults, *collisions)


def _find_collisions(tree: Tree, whole: Mesh, owner: Ints, names: list[str]) -> list[Fault]:
    """One fault for each object, and each pair of objects, with faces that collide."""
    pairs = colliding_pairs(tree, whole.vertices, whole.faces)
    owners = owner[whole.faces[pairs, 0]].astype(np.int64)
    _, firsts, counts = np.unique(owners @ [len(names), 1], return_index=True, return_counts=True)
    faults = []
    for first, count in zip(firsts, counts, strict=True):
        corners = whole.vertices[whole.faces[pairs[first]]]
        # The faces meet somewhere in the overlap of their boxes.
        position = position_of(np.array([corners.min(axis=1).max(axis=0), corners.max(axis=1).min(axis=0)]))
        objects = tuple(names[index] for index in np.unique(owners[first]))
        kind = "self-intersection" if len(objects) == 1 else "intersection"
        faults.append(Fault(kind, objects, int(count), position))
    return faults


def _find_depths(tree: Tree, whole: Mesh, surfaces: list[Surface], wanted: list[bool]) -> list[Ints]:
    """For each component of the wanted surfaces, the winding number of that object's others around it."""
    counts = np.array([len(surface.shells.volumes) for surface in surfaces])
    stops = np.cumsum(counts)
    starts = stops - counts
    depths = np.zeros(stops[-1], np.int32)
    shells = np.flatnonzero(np.repeat((counts > 1) & wanted, counts))
    if len(shells):
        labels = np.concatenate([s.component + int(start) for s, start in zip(surfaces, starts, strict=True)])
        anchors = np.concatenate([surface.shells.anchors for surface in surfaces])[shells]
        ranges = np.column_stack(
            [np.repeat(starts, counts)[shells], np.repeat(stops, counts)[shells], shells]
        )
        depths[shells] = count_enclosing(tree, whole.vertices, whole.faces, labels, anchors, ranges)
    return np.split(depths, stops[:-1])


def _inside_out(volumes: Floats, depths: Ints | None) -> Bools:
    """Which components face the wrong way. Without depths, only the total volume can say that any does."""
    if depths is None:
        return (volumes < 0) & (volumes.sum() < 0)
    # Whichever way the others face, the winding number is odd inside an odd number of them.
    return np.where(depths % 2 == 0, volumes < 0, volumes > 0)
