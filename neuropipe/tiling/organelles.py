"""Tells organelles from cells that poke into others, and makes their hosts whole again.

Every nested trace is carved out of its host before tiling. If the hollow that this leaves is sealed, what
lies in it never touches the outside, and taking the hollow's wall away cannot make an intersection.
"""

from typing import NamedTuple

import numpy as np

from neuropipe.arrays import Bools, Floats, Ints
from neuropipe.geometry.solids import count_enclosing, measure_shells
from neuropipe.geometry.topology import find_topology
from neuropipe.geometry.tree import build_tree
from neuropipe.model import Mesh

_NONE = -1


class Nesting(NamedTuple):
    kept: Bools
    """For each face, False if it lines a hollow that only organelles made."""
    hosts: dict[int, int]
    """For each object that is an organelle, its host."""


def find_organelles(mesh: Mesh, owner: Ints, hole_points: Floats, hole_owner: Ints) -> Nesting:
    """An organelle lies wholly in sealed hollows of one other object.

    A hollow stays if its object has a hole drawn there: `hole_points` has a point in each such hole.
    """
    topology = find_topology(mesh.faces, len(mesh.vertices))
    shells = measure_shells(mesh.vertices, mesh.faces, topology)
    shell_owner = np.empty(topology.components, np.int32)
    shell_owner[topology.component] = owner[mesh.faces[:, 0]]
    solids, hollows = np.flatnonzero(shells.volumes > 0), np.flatnonzero(shells.volumes < 0)
    if not len(hollows):
        return Nesting(np.ones(len(mesh.faces), bool), {})

    lining = shells.volumes[topology.component] < 0
    faces, labels = mesh.faces[lining], topology.component[lining]
    tree = build_tree(mesh.vertices, faces)
    points = np.concatenate([shells.anchors[solids], hole_points])
    innermost = np.full(len(points), _NONE)
    for hollow in hollows[np.argsort(shells.volumes[hollows], kind="stable")]:
        only_this = np.tile([hollow, hollow + 1, _NONE], (len(points), 1))
        innermost[count_enclosing(tree, mesh.vertices, faces, labels, points, only_this) != 0] = hollow
    around_solid, around_hole = innermost[: len(solids)], innermost[len(solids) :]

    host_of_solid = np.where(around_solid == _NONE, _NONE, shell_owner[around_solid])
    hosts = {}
    for guest in np.unique(shell_owner[solids][around_solid != _NONE]).tolist():
        host, *others = np.unique(host_of_solid[shell_owner[solids] == guest]).tolist()
        if not others and host != guest:
            hosts[guest] = host
    is_organelle = np.isin(shell_owner[solids], list(hosts))
    drawn = around_hole[shell_owner[around_hole] == hole_owner]
    filled = np.setdiff1d(around_solid[is_organelle], np.concatenate([around_solid[~is_organelle], drawn]))
    return Nesting(~np.isin(topology.component, filled), hosts)
