"""Indices in groups: sorted by a key, joined into connected components, or kept apart."""

from collections.abc import Callable

import numpy as np

from neuropipe.core.arrays import NOTHING, Bools, Ints
from neuropipe.core.execution import map_ranges
from neuropipe.geometry.jit import inlined, kernel
from neuropipe.geometry.memory import unsigned


def group_by(keys: Ints, count: int, order: Ints | None = None) -> tuple[Ints, Ints]:
    """A counting sort of keys below `count`. Those equal to k are at `members[start[k]:start[k + 1]]`.

    Returns `start` (count + 1,) and `members`. Within a group the indices rise, or keep their `order`.
    """
    start, members = np.zeros(count + 2, np.int32), np.empty(len(keys), np.int32)
    keys = np.ascontiguousarray(keys, np.int32)
    _counting_sort(keys, np.empty(0, np.int32) if order is None else order, start, members)
    return start[:-1], members


def members_of(labels: Ints) -> list[Ints]:
    """The indices that have each label."""
    start, members = group_by(labels, labels.max(initial=0) + 1)
    return np.split(members, start[1:-1])


def enumerate_groups(sizes: Ints) -> tuple[Ints, Ints]:
    """For each member of consecutive groups of these sizes, its group and its place in that."""
    group = np.repeat(np.arange(len(sizes)), sizes)
    return group, np.arange(len(group)) - (np.cumsum(sizes) - sizes)[group]


def filled_by(fill: Callable[[Ints], int], likely: int) -> Ints:
    """The int64 keys that a kernel will `offer` to an array, and count. It runs again if they did not fit."""
    keys = np.empty(likely, np.int64)
    while (count := fill(keys)) > len(keys):
        keys = np.empty(count, np.int64)
    return keys[:count]


@inlined
def offer(keys: Ints, count: int, key: int) -> int:
    """Store a key after `count` others, if there is room, and count it."""
    if count < len(keys):
        keys[count] = key
    return count + 1


@inlined
def count_below(rising: np.ndarray, value: float) -> int:
    """`np.searchsorted`, for kernels. Numba's own makes a kernel that uses it import much of scipy."""
    low, high = 0, len(rising)
    while low < high:
        middle = (low + high) >> 1
        low, high = (middle + 1, high) if rising[middle] < value else (low, middle)
    return low


def is_among(keys: Ints, others: Ints) -> Bools:
    """`np.isin`, in much less time where the `others` are fewer."""
    others = np.sort(others)
    return (
        others.take(np.searchsorted(others, keys), mode="clip") == keys
        if len(others)
        else np.zeros(len(keys), bool)
    )


def take_rows(values: np.ndarray, rows: Ints) -> np.ndarray:
    """`values[rows]`, on all threads."""
    taken = np.empty((*rows.shape, *values.shape[1:]), values.dtype)
    # In its default mode, numpy would fill a copy first.
    map_ranges(
        lambda start, stop: values.take(rows[start:stop], 0, taken[start:stop], "wrap"), len(rows), size=65536
    )
    return taken


def distinct(indices: Ints) -> Ints:
    """`np.unique` as int32, in a fraction of its time."""
    rising = np.sort(indices.astype(np.int32), axis=None)
    return rising[np.diff(rising, prepend=np.int32(NOTHING)) != 0]


def renumbered(indices: Ints) -> tuple[Ints, Ints]:
    """The different int32 `indices` in the order in which they first come, and the place of each among those.

    Unlike `np.unique`, it sorts nothing.
    """
    found, places = np.empty(indices.size, np.int32), np.empty(indices.shape, np.int32)
    table = np.full(1 << indices.size.bit_length(), NOTHING, np.int32)
    return found[: _renumber(indices.ravel(), table, found, places.ravel())], places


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
    """See `group_by`. `start` comes as zeros, with one entry to spare. An empty `order` is none."""
    for key in keys:
        start[unsigned(key + 2)] += 1
    for key in range(1, len(start)):
        start[key] += start[key - 1]
    for row in range(len(order) or len(keys)):
        index = unsigned(order[row] if len(order) else row)
        group = unsigned(keys[index] + 1)
        members[unsigned(start[group])] = index
        start[group] += 1


@kernel
def _renumber(indices: Ints, table: Ints, found: Ints, places: Ints) -> int:
    """See `renumbered`. `table` is a hash table, longer than `indices` and a power of two."""
    count, last = 0, len(table) - 1
    for row, index in enumerate(indices):
        # Runs of sixteen stay together, and so in the cache.
        entry = unsigned(((index >> 4) * 0x9E3779B1 >> 8 << 4 | index & 15) & last)
        while table[entry] != NOTHING and found[unsigned(table[entry])] != index:
            entry = unsigned((entry + 1) & last)
        if table[entry] == NOTHING:
            table[entry], found[count] = count, index
            count += 1
        places[row] = table[entry]
    return count
