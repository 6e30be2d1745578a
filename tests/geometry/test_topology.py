from collections import defaultdict

import networkx as nx
import numpy as np
import pytest

from neuropipe.geometry.groups import connected_components, connected_to, group_by, independent_sets
from neuropipe.geometry.topology import Edge, count_loops, edges_of, fans_of, find_topology


def tangle(seed):
    """Random faces on few vertices, which meet in every faulty way."""
    rng = np.random.default_rng(seed)
    return np.array([rng.choice(14, 3, replace=False) for _ in range(4 + 3 * seed)], np.int32)


def halfedges_by_edge(faces):
    found = defaultdict(list)
    for face, corner in np.ndindex(faces.shape):
        found[tuple(sorted(faces[face, [corner, (corner + 1) % 3]].tolist()))].append(3 * face + corner)
    return dict(sorted(found.items()))


@pytest.mark.parametrize("seed", range(12))
def test_edges_list_their_halfedges_in_order(seed):
    faces = tangle(seed)
    edges, expected = edges_of(faces), halfedges_by_edge(faces)
    assert list(map(tuple, edges.ends.tolist())) == list(expected)
    assert [some.tolist() for some in np.split(edges.halfedges, edges.start[1:-1])] == list(expected.values())
    assert all(h in expected[tuple(ends)] for h, ends in enumerate(edges.ends[edges.of_halfedge].tolist()))


@pytest.mark.parametrize("seed", range(12))
def test_topology_agrees_with_a_search_of_the_graph(seed):
    faces = tangle(seed)
    topology, kinds = find_topology(faces, 15), np.zeros(faces.size, int)
    for first, *others in halfedges_by_edge(faces).values():
        agree = [faces.flat[other] != faces.flat[first] for other in others]
        known = {(): Edge.OPEN, (True,): Edge.REGULAR, (False,): Edge.INCONSISTENT}
        kinds[first] = known.get(tuple(agree), Edge.NON_MANIFOLD)
    assert topology.edges.tolist() == kinds.tolist()
    links = [nx.Graph([[v for v in face if v != own] for face in faces if own in face]) for own in range(15)]
    assert topology.fans.tolist() == list(map(nx.number_connected_components, links))
    whole = nx.Graph(list(halfedges_by_edge(faces)))
    assert topology.components == nx.number_connected_components(whole)
    assert count_loops(edges_of(faces).ends) == len(nx.cycle_basis(whole))


def test_only_regular_edges_join_a_fan():
    faces = np.array([(0, 1, 2), (0, 2, 3), (0, 4, 3)], np.int32)
    first, second, turned = fans_of(faces)[::3]
    assert first == second != turned


def test_a_mesh_may_have_no_faces():
    faces = np.empty((0, 3), np.int32)
    assert edges_of(faces).ends.shape == (0, 2)
    assert find_topology(faces, 2).fans.tolist() == [0, 0]


def test_groups():
    start, members = group_by(np.array([2, 0, 2, 0]), 4)
    assert (start.tolist(), members.tolist()) == ([0, 2, 2, 4, 4], [1, 3, 0, 2])
    a, b = np.array([4, 3]), np.array([1, 0])
    assert connected_components(5, a, b).tolist() == [0, 1, 2, 0, 1]
    assert np.flatnonzero(connected_to(np.arange(5) == 4, a, b)).tolist() == [1, 4]
    assert sorted(independent_sets(3, [(0, 1), (1, 2)])) == [[0, 2], [1]]
