from itertools import combinations

import numpy as np
import pytest

from neuropipe.core.arrays import NOTHING
from neuropipe.geometry.edge_ops import (
    keeps_shape,
    propose_collapse,
    propose_flip,
    propose_split,
    split_edges,
    volume_keeping_lift,
)
from neuropipe.geometry.edit_guard import apply_if_valid
from neuropipe.geometry.edit_index import Components, build_guarded_mesh, component_boxes
from neuropipe.geometry.halfedge import (
    VERTICES,
    apply_edit,
    are_neighbours,
    build_halfedge_mesh,
    empty_edit,
    interior_vertices,
)
from neuropipe.geometry.jit import kernel
from neuropipe.geometry.topology import Edge, edges_of, find_topology, halfedge_ends
from neuropipe.geometry.triangles import area_normals
from tests.support.shapes import joined, sphere, torus

SPLIT, FLIP, COLLAPSE = range(3)
TETRAHEDRON = np.array([(0, 2, 1), (0, 1, 3), (1, 2, 3), (2, 0, 3)], np.int32)


@kernel
def propose(mesh, edit, operation, halfedge):
    if operation != SPLIT:
        return (
            propose_flip(mesh, edit, halfedge)
            if operation == FLIP
            else propose_collapse(mesh, edit, halfedge)
        )
    propose_split(mesh, edit, halfedge, mesh.counts[VERTICES])
    mesh.counts[VERTICES] += 1
    return True


@kernel
def apply(mesh, edit):
    apply_edit(mesh, edit)


@kernel
def apply_guarded(mesh, guard, edit):
    return apply_if_valid(mesh, guard, edit)


@kernel
def share_an_edge(mesh, a, b):
    return are_neighbours(mesh, a, b)


@kernel
def judge_collapse(mesh, edit, point):
    return volume_keeping_lift(mesh, edit, point), keeps_shape(mesh, edit, point)


def live_faces(mesh):
    return mesh.faces[mesh.faces[:, 0] != NOTHING]


def halfedge(mesh, tail, head):
    tails, heads = halfedge_ends(mesh.faces)
    return int(np.flatnonzero((tails == tail) & (heads == head))[0])


def volume(points, faces):
    return np.vdot(area_normals(points[faces]), points[faces[:, 0]]) / 6


def invariants(faces):
    """All that no edge operation may change."""
    topology, edges = find_topology(faces, faces.max() + 1), edges_of(faces)
    kinds = topology.edges[edges.halfedges[edges.start[:-1]]]
    faults = np.column_stack([edges.ends, kinds])[kinds != Edge.REGULAR].tolist()
    euler = np.count_nonzero(topology.fans) - len(edges.ends) + len(faces)
    copies = len(faces) - len(np.unique(np.sort(faces), axis=0))
    return faults, np.flatnonzero(topology.fans > 1).tolist(), euler, topology.components, copies


def surfaces():
    ball = sphere(1, subdivisions=1).faces
    turned, far = ball.copy(), ball.max() + 1
    turned[0] = turned[0, ::-1]
    return {
        "sphere": ball,
        "torus": torus(2, 1, segments=4).faces,
        "open": ball[sphere(1, subdivisions=1).vertices[ball, 2].max(axis=1) < 0.8],
        "pinched": np.vstack([ball, np.where(ball == 0, 0, ball + far)]),
        "with a fin": np.vstack([ball, [(*ball[0, :2], far)]]),
        "with a face turned": turned,
    }


@pytest.mark.parametrize("name", surfaces())
def test_random_operations_keep_the_topology_and_the_connectivity_in_step(name):
    faces, rng, edit = surfaces()[name].astype(np.int32), np.random.default_rng(0), empty_edit(200)
    mesh = build_halfedge_mesh(np.zeros((faces.max() + 1, 3)), faces, 400)
    before, made = invariants(faces), [0, 0, 0]
    for operation in rng.choice(3, 400, p=(0.2, 0.35, 0.45)).tolist():
        alive = np.repeat(mesh.faces[:, 0] != NOTHING, 3)
        chosen = int(rng.choice(np.flatnonzero(alive & (mesh.opposite != NOTHING))))
        if not propose(mesh, edit, operation, chosen):
            continue
        apply(mesh, edit)
        made[operation] += 1
        assert invariants(live_faces(mesh)) == before
        afresh = build_halfedge_mesh(mesh.points, live_faces(mesh))
        index = np.append(np.flatnonzero(np.repeat(mesh.faces[:, 0] != NOTHING, 3)), NOTHING)
        assert (mesh.opposite[index[:-1]] == index[afresh.opposite]).all()
        assert (interior_vertices(mesh) == interior_vertices(afresh)).all()
    assert min(made) > 30
    edges, used = set(map(tuple, edges_of(live_faces(mesh)).ends.tolist())), np.unique(live_faces(mesh))
    for a, b in combinations(used.tolist(), 2):
        expected = (a, b) in edges or max(mesh.outgoing[[a, b]]) < 0
        assert share_an_edge(mesh, a, b) == share_an_edge(mesh, b, a) == expected


def test_a_collapse_is_refused_only_where_the_link_condition_fails():
    faces = torus(3, 1, segments=3).faces
    mesh, edit, verdicts = build_halfedge_mesh(np.zeros((faces.max() + 1, 3)), faces), empty_edit(20), []
    for index, ends in enumerate(zip(*halfedge_ends(faces), strict=True)):
        first, second = (set(faces[(faces == end).any(axis=1)].ravel()) - set(ends) for end in ends)
        verdicts.append(propose(mesh, edit, COLLAPSE, index))
        assert verdicts[-1] == (len(first & second) == 2)
    assert any(verdicts) and not all(verdicts)


def test_a_tetrahedron_can_be_neither_collapsed_nor_flipped():
    mesh, edit = build_halfedge_mesh(np.zeros((4, 3)), TETRAHEDRON), empty_edit(20)
    assert not any(propose(mesh, edit, operation, h) for operation in (FLIP, COLLAPSE) for h in range(12))


def test_a_collapse_that_does_not_fit_in_the_edit_is_refused():
    ball = sphere(1, subdivisions=0)
    mesh = build_halfedge_mesh(ball.vertices, ball.faces)
    assert [propose(mesh, empty_edit(size), COLLAPSE, 0) for size in (7, 8)] == [False, True]


def test_the_lift_keeps_the_volume_and_a_far_point_flips_normals():
    ball = sphere(100, subdivisions=1)
    mesh, edit = build_halfedge_mesh(ball.vertices, ball.faces), empty_edit(20)
    removed, kept = ball.faces[0, :2]
    middle = ball.vertices[[removed, kept]].mean(axis=0)
    assert propose(mesh, edit, COLLAPSE, 0)
    (normal, lift), is_fair = judge_collapse(mesh, edit, tuple(middle))
    assert is_fair and lift > 1
    assert not judge_collapse(mesh, edit, tuple(middle + 5 * (ball.vertices[kept] - middle)))[1]
    mesh.points[kept] = middle + lift * np.array(normal)
    apply(mesh, edit)
    assert volume(mesh.points, live_faces(mesh)) == pytest.approx(
        volume(ball.vertices, ball.faces), rel=1e-12
    )


@pytest.mark.parametrize("count", range(4))
def test_splitting_many_edges_covers_the_same_face(count):
    corners = np.array([(0, 0, 0), (4, 0, 0), (1, 3, 0)], float)
    points = np.vstack([corners, (corners + np.roll(corners, -1, axis=0)) / 2])
    for chosen in combinations(range(3), count):
        middles = np.array([3 + side if side in chosen else NOTHING for side in range(3)])
        faces, source = split_edges(points, np.array([(0, 1, 2)]), middles)
        areas = area_normals(points[faces])[:, 2] / 2
        assert source.tolist() == [0] * (count + 1) and areas.min() > 0 and areas.sum() == 6
        assert len(edges_of(faces).boundary_halfedges()) == 3 + count


def flip_ridge(speck=None, least_volume=np.nan, bounds=(-99, -99, -99, 99, 99, 99)):
    """Whether the guard lets a roof's ridge, at height 10, be flipped down to 0. A speck may be near."""
    points = np.array([(-20, 0, 10), (20, 0, 10), (0, 20, 0), (0, -20, 0)], float)
    faces, component = np.array([(0, 1, 2), (1, 0, 3)], np.int32), np.zeros(4, np.int32)
    if speck is not None:
        points = np.vstack([points, speck + np.vstack([np.zeros(3), np.diag([1, 1, 3])])])
        faces, component = np.vstack([faces, TETRAHEDRON + 4]), np.repeat(np.int32([0, 1]), 4)
    components = Components(component, component_boxes(points, component), np.full(2, least_volume))
    mesh, guard, _ = build_guarded_mesh(points, faces, components, 0, np.array(bounds, float))
    edit, before = empty_edit(2), mesh.faces.copy()
    assert propose(mesh, edit, FLIP, halfedge(mesh, 0, 1))
    done = apply_guarded(mesh, guard, edit)
    assert done == (mesh.faces != before).any()
    return done


def test_the_guard_refuses_what_would_cross_pass_or_crush_something_or_leave_its_bounds():
    assert flip_ridge() and flip_ridge(speck=(0, 0, -10))
    assert not flip_ridge(speck=(0, 0, -1))
    assert not flip_ridge(speck=(0, 0, 3))
    assert not flip_ridge(least_volume=1.0)
    assert not flip_ridge(bounds=(-99, -99, -99, 20, 99, 99))


@pytest.mark.parametrize(("reach", "second_is_made"), [(50, True), (90, False)])
def test_the_guard_sees_faces_that_have_left_their_first_boxes(reach, second_is_made):
    pair = joined(sphere(100, (-170, 0, 0), 2), sphere(100, (170, 0, 0), 2))
    component = (pair.vertices[:, 0] > 0).astype(np.int32)
    boxes = component_boxes(pair.vertices, component)
    mesh, guard, _ = build_guarded_mesh(
        pair.vertices, pair.faces, Components(component, boxes, np.ones(2)), 2
    )
    edit, made = empty_edit(4), []
    middles = mesh.points[np.column_stack(halfedge_ends(mesh.faces[:-4]))].mean(axis=1)
    for side in -1, 1:
        # Each ball grows a spike toward the other, out of the edge that is nearest to it.
        nearest = int(np.linalg.norm(middles - (70 * side, 0, 0), axis=1).argmin())
        mesh.points[mesh.counts[VERTICES]] = (side * (70 - reach), 0, 0)
        propose(mesh, edit, SPLIT, nearest)
        made.append(apply_guarded(mesh, guard, edit))
    assert made == [True, second_is_made]


def split_diamonds(*splits):
    """Whether the guard allows each split of a level diamond's diagonal: (centre, radius, the new vertex)."""
    corners = np.array([(-1, 0, 0), (1, 0, 0), (0, 1, 0), (0, -1, 0)], float)
    points = np.vstack([centre + radius * corners for centre, radius, _ in splits])
    component = np.arange(len(points), dtype=np.int32) // 4
    faces = np.vstack([np.int32([(0, 1, 2), (1, 0, 3)]) + 4 * k for k in range(len(splits))])
    boxes = component_boxes(points, component)
    components = Components(component, boxes, np.full(len(splits), np.nan))
    mesh, guard, _ = build_guarded_mesh(points, faces, components, len(splits))
    edit, made = empty_edit(4), []
    for k, (*_, vertex) in enumerate(splits):
        mesh.points[mesh.counts[VERTICES]] = vertex
        guard.components.of_vertex[mesh.counts[VERTICES]] = k
        propose(mesh, edit, SPLIT, halfedge(mesh, 4 * k, 4 * k + 1))
        made.append(apply_guarded(mesh, guard, edit))
    return made


@pytest.mark.parametrize(
    ("vertex", "is_made"),
    [((0, 10, 0), True), ((10, 10, 0), False), ((0, 30, 0), False)],
    ids=["fair", "without area", "folded flat"],
)
def test_the_guard_judges_new_faces_among_themselves(vertex, is_made):
    assert split_diamonds(((0, 0, 0), 20, vertex)) == [is_made]


@pytest.mark.parametrize(("x", "y"), [(6, 6), (6, -6), (-6, 6), (-6, -6)])
def test_the_guard_sees_every_face_that_a_split_has_made(x, y):
    ceiling = (0, 0, 0), 20, (0, 0, 0)
    assert split_diamonds(ceiling, ((x, y, -10), 1, (x, y, -5))) == [True, True]
    assert split_diamonds(ceiling, ((x, y, -10), 1, (x, y, 5))) == [True, False]
