"""Turns the contours that `region` directives name into sets of faces."""

from collections import defaultdict
from dataclasses import replace

import numpy as np
import shapely

from neuropipe.core.arrays import Ints
from neuropipe.core.model import Mesh
from neuropipe.stages.tile.correspondence.directives import ResolvedDirective
from neuropipe.stages.tile.correspondence.graph import CorrespondenceGraph, Key


def mark_regions(
    objects: dict[str, Mesh], graph: CorrespondenceGraph, directives: list[ResolvedDirective]
) -> dict[str, Mesh]:
    """Each face goes with the profile of its object that is nearest to it."""
    wanted: defaultdict[str, defaultdict[str, set[Key]]] = defaultdict(lambda: defaultdict(set))
    for directive, (key, _) in directives:
        wanted[directive.contour.object][directive.value].add(key)
    marked = dict(objects)
    for name, regions in wanted.items():
        nearest = _nearest_profiles(objects[name], name, graph)
        faces: dict[str, Ints] = {}
        for region, keys in sorted(regions.items()):
            members = np.any([(nearest == key).all(axis=1) for key in keys], axis=0)
            faces[region] = np.flatnonzero(members).astype(np.int32)
        marked[name] = replace(objects[name], regions=faces)
    return marked


def _nearest_profiles(mesh: Mesh, name: str, graph: CorrespondenceGraph) -> Ints:
    """The key of a profile for each face."""
    centres = mesh.vertices[mesh.faces].mean(axis=1)
    above = np.searchsorted([section.z for section in graph.sections], centres[:, 2])
    nearest, distance = np.zeros((len(centres), 2), np.int64), np.full(len(centres), np.inf)
    for level, section in enumerate(graph.sections):
        beside = np.flatnonzero((above == level) | (above == level + 1))
        points = shapely.points(centres[beside, :2])
        for index, profile in enumerate(graph.profiles[level]):
            if profile.name == name and not profile.inward:
                apart = np.hypot(shapely.distance(profile.polygon, points), centres[beside, 2] - section.z)
                closer = apart < distance[beside]
                nearest[beside[closer]], distance[beside[closer]] = (level, index), apart[closer]
    return nearest
