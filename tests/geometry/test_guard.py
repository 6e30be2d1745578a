"""The guard on moves of all vertices. `advance` edits and keeps its target, so it is given a copy."""

import numpy as np
import pytest

from neuropipe import Mesh, Model
from neuropipe.geometry.bvh import faces_in_box
from neuropipe.geometry.guard import GuardedSurface
from neuropipe.geometry.one_ring import vertex_geometry
from neuropipe.tissue.assembly import assemble
from tests.support.shapes import box, flipped, joined, sphere
from tests.support.stacks import checked, holds

POOR_QUALITY = 0.12


def guarded(*meshes):
    """The surface, and the index of each vertex's mesh."""
    whole = assemble(list(meshes))
    return GuardedSurface(whole.vertices, whole.faces, whole.component), whole.owner[whole.component]


def share_made(surface, move):
    """Advance by `move`, shape (n, 3). Returns each share of it that some vertex has made."""
    start, moving = surface.vertices.copy(), move.any(axis=1)
    surface.advance(start + move)
    made = surface.vertices - start
    assert not made[~moving].any()
    shares = np.linalg.norm(made[moving], axis=1) / np.linalg.norm(move[moving], axis=1)
    assert made[moving] == pytest.approx(shares[:, None] * move[moving])
    return set(shares.round(9).tolist())


def arrowhead(tip, length=30, width=15):
    """A tetrahedron that points along x, with its tip at x = `tip`."""
    base = [(tip - length, y * width, z * width) for y, z in ((1, 0), (-0.5, 0.9), (-0.5, -0.9))]
    return Mesh(np.array([(tip, 0, 0), *base], float), [(0, 1, 2), (0, 2, 3), (0, 3, 1), (1, 3, 2)])


def wall(low, high):
    return box((low, -200, -300), (high, 300, 200))


def along_x(distances):
    return np.outer(distances, (1.0, 0, 0))


def test_a_free_move_is_made_in_full():
    surface, _ = guarded(sphere(100))
    assert share_made(surface, surface.vertices * 0.1 + 7) == {1}


def test_the_geometry_and_the_bvh_follow_a_move():
    surface, _ = guarded(sphere(100))
    surface.advance(surface.vertices * (1.5, 1, 1) + 1000)
    assert np.array_equal(
        surface.geometry.normal, vertex_geometry(surface.vertices, surface.one_rings).normal
    )
    around_start = np.array([[-200.0] * 3, [200.0] * 3])
    assert len(faces_in_box(surface.bvh, around_start)) == 0
    assert len(faces_in_box(surface.bvh, around_start + 1000)) == len(surface.faces)


@pytest.mark.parametrize("side", [1, -1])
@pytest.mark.parametrize(("gap", "share"), [(9, 1), (8, 0.5), (5, 0.5), (3, 0.25), (1.5, 0)])
def test_a_blocked_move_is_halved_twice_and_then_given_up(gap, share, side):
    meshes = [arrowhead(-gap), wall(0, 400)]
    surface, owner = guarded(*(Mesh(mesh.vertices * (side, side, 1), mesh.faces) for mesh in meshes))
    assert share_made(surface, along_x(8 * side * (owner == 0))) == {share}


def test_a_halved_move_is_tested_against_what_lies_half_way():
    surface, owner = guarded(arrowhead(0), wall(80, 90), wall(190, 400))
    assert share_made(surface, along_x(200 * (owner == 0))) == {0.25}


def test_wild_moves_leave_the_surfaces_valid_and_spoil_no_one_ring():
    surface, _ = guarded(sphere(100), sphere(100, (203, 0, 0)))
    start, rng = surface.vertices.copy(), np.random.default_rng(0)
    for _ in range(10):
        surface.advance(surface.vertices + rng.normal(0, 6, surface.vertices.shape))
        assert checked(Model({"both": Mesh(surface.vertices, surface.faces)}))["both"].components == 2
        assert vertex_geometry(surface.vertices, surface.one_rings).quality.min() >= POOR_QUALITY
    assert np.median(np.linalg.norm(surface.vertices - start, axis=1)) > 1


@pytest.mark.parametrize(("move", "share"), [(-10, 1), (10, 0)])
def test_a_sliver_may_get_better_but_no_worse(move, share):
    surface, _ = guarded(arrowhead(0, length=40, width=1))
    assert surface.geometry.quality.max() < POOR_QUALITY
    assert share_made(surface, along_x(move * (surface.vertices[:, 0] == 0))) == {share}


@pytest.mark.parametrize("facing", [joined, flipped], ids=["outward", "inward"])
@pytest.mark.parametrize(("scale", "share"), [(0.7, 1), (0.65, 0.5)])
def test_a_component_keeps_three_tenths_of_its_volume(facing, scale, share):
    surface, _ = guarded(facing(sphere(100, subdivisions=1)))
    assert share_made(surface, (scale - 1) * surface.vertices) == {share}


def test_a_component_cannot_turn_inside_out():
    surface, _ = guarded(sphere(100, subdivisions=1))
    assert share_made(surface, -2 * surface.vertices) == {0}


@pytest.mark.parametrize(("x", "move"), [(105, -40.0), (95, 40.0)], ids=["into", "out of"])
def test_a_speck_cannot_jump_through_a_membrane(x, move):
    cell = sphere(100)
    surface, owner = guarded(cell, sphere(2, (x, 0, 0), 1))
    surface.advance(surface.vertices + along_x(move * (owner == 1)))
    assert {holds(cell, *point) for point in surface.vertices[owner == 1]} == {x < 100}


def test_a_cell_cannot_grow_over_a_speck():
    surface, owner = guarded(sphere(100), sphere(2, (105, 0, 0)))
    surface.advance(surface.vertices * np.where(owner[:, None] == 0, 1.4, 1))
    assert not holds(Mesh(surface.vertices, surface.faces[owner[surface.faces[:, 0]] == 0]), 105, 0, 0)
    assert checked(Model({"both": Mesh(surface.vertices, surface.faces)}))
    near_speck = np.linalg.norm(surface.vertices - (100, 0, 0), axis=1) < 8
    assert surface.vertices[near_speck & (owner == 0), 0].max() < 103


def test_a_speck_and_a_membrane_that_would_pass_each_other_both_give_way():
    surface, owner = guarded(wall(-400, 0), arrowhead(12, length=2, width=1))
    assert share_made(surface, along_x(16 * (surface.vertices[:, 0] == 0) - 16 * (owner == 1))) == {0.25}


def test_a_cavity_faces_open_space_and_an_organelle_does_not():
    meshes = sphere(100), flipped(sphere(30, (50, 0, 0))), sphere(30, (-50, 0, 0)), sphere(9, (50, 0, 0))
    surface, owner = guarded(*meshes)
    assert set(owner[surface.in_open_space()[surface.component]]) == {0, 1, 3}
