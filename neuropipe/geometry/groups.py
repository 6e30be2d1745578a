"""Indices in groups: sorted by a key, joined into connected components, or kept apart."""

import numpy as np

from neuropipe.core.arrays import Bools, Ints
from neuropipe.geometry.jit import inlined, kernel


def group_by(keys: Ints, count: int, order: Ints | None = None) -> tuple[Ints, Ints]:
    """A counting sort of keys below `count`. Those equal to k are at `members[start[k]:start[k + 1]]`.

    Returns `start` (count + 1,) and `members`. Within a group the indices rise, or keep their `order`.
    """
    start, members = np.zeros(count + 2, np.int32), np.empty(len(keys), np.int32)
    order = np.arange(len(keys), dtype=np.int32) if order is None else order
    _counting_sort(np.ascontiguousarray(keys, np.int32), order, start, members)
    return start[:-1], members


def members_of(labels: Ints) -> list[Ints]:
    """The indices that have each label."""
    start, members = group_by(labels, labels.max(initial=0) + 1)
    return np.split(members, start[1:-1])


def enumerate_groups(sizes: Ints) -> tuple[Ints, Ints]:
    """For each member of consecutive groups of these sizes, its group and its place in that."""
    group = np.repeat(np.arange(len(sizes)), sizes)
    return group, np.arange(len(group)) - (np.cumsum(sizes) - sizes)[group]


def connected_components(count: int, a: Ints, b: Ints) -> Ints:
    """Label `count` nodes so that each `a` has the label of its `b`. Labels rise with their first nodes."""
    parent = np.arange(count, dtype=np.int32)
    _unite_all(parent, np.ascontiguousarray(a, np.int32), np.ascontiguousarray(b, np.int32))
    number_sets(parent)
    return parent


def connected_to(seeds: Bools, a: Ints, b: Ints) -> Bools:
    """For each node, whether links between `a` and `b` lead from it to one of the `seeds`."""
    component = connected_components(len(seeds), a, b)
    return np.isin(component, component[seeds])


def independent_sets(count: int, conflicts: list[tuple[int, int]]) -> list[list[int]]:
    """A few sets of the `count` nodes, none with both of a conflicting pair, by greedy colouring."""
    # This takes longer to import than most commands take to run.
    import networkx as nx

    graph = nx.empty_graph(count)
    graph.add_edges_from(conflicts)
    colours = nx.greedy_color(graph)
    return [nodes.tolist() for nodes in members_of(np.array([colours[node] for node in range(count)]))]


@inlined
def unite(parent: Ints, a: int, b: int) -> bool:
    """Merge two sets of a union-find forest under the lower of their roots. False if they were one."""
    while parent[a] != a:
        parent[a] = parent[parent[a]]
        a = parent[a]
    while parent[b] != b:
        parent[b] = parent[parent[b]]
        b = parent[b]
    parent[max(a, b)] = min(a, b)
    return a != b


@kernel
def number_sets(parent: Ints) -> int:
    """Replace each parent in a forest made by `unite` with the number of its set, and count the sets."""
    count = 0
    for member in range(len(parent)):
        if parent[member] == member:
            parent[member] = count
            count += 1
        else:
            # A parent comes before its child, so it holds its number by now.
            parent[member] = parent[parent[member]]
    return count


@kernel
def _unite_all(parent: Ints, a: Ints, b: Ints) -> None:
    """See `connected_components`."""
    for link in range(len(a)):
        unite(parent, a[link], b[link])


@kernel
def _counting_sort(keys: Ints, order: Ints, start: Ints, members: Ints) -> None:
    """See `group_by`. `start` comes as zeros, with one entry to spare."""
    for key in keys:
        start[key + 2] += 1
    for key in range(1, len(start)):
        start[key] += start[key - 1]
    for index in order:
        members[start[keys[index] + 1]] = index
        start[keys[index] + 1] += 1
