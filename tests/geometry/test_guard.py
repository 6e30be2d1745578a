import numpy as np

from neuropipe import Mesh, Model
from neuropipe.geometry.guard import GuardedSurface
from neuropipe.tissue.assembly import assemble
from tests.support.shapes import sphere
from tests.support.stacks import checked


def guarded(*meshes):
    whole = assemble(list(meshes))
    return GuardedSurface(whole.vertices, whole.faces, whole.component), whole.owner[whole.component]


def test_a_free_move_is_made_in_full():
    surface, _ = guarded(sphere(100))
    target = surface.vertices * 1.1 + 7
    surface.advance(target)
    assert np.array_equal(surface.vertices, target)


def test_wild_moves_leave_the_surfaces_valid():
    surface, _ = guarded(sphere(100), sphere(100, (203, 0, 0)))
    start, rng = surface.vertices, np.random.default_rng(0)
    for _ in range(10):
        surface.advance(surface.vertices + rng.normal(0, 6, surface.vertices.shape))
        assert checked(Model({"both": Mesh(surface.vertices, surface.faces)}))["both"].components == 2
    assert np.median(np.linalg.norm(surface.vertices - start, axis=1)) > 1


def test_a_speck_cannot_jump_into_a_cell():
    surface, owner = guarded(sphere(100), sphere(2, (105, 0, 0)))
    surface.advance(surface.vertices - np.where(owner[:, None] == 1, (40.0, 0, 0), 0))
    assert surface.vertices[owner == 1, 0].min() > 100


def test_a_cell_cannot_grow_over_a_speck():
    surface, owner = guarded(sphere(100), sphere(2, (105, 0, 0)))
    surface.advance(surface.vertices * np.where(owner[:, None] == 0, 1.4, 1))
    assert surface.in_open_space().all()
    assert checked(Model({"both": Mesh(surface.vertices, surface.faces)}))
    near_speck = np.linalg.norm(surface.vertices - (100, 0, 0), axis=1) < 8
    assert surface.vertices[near_speck & (owner == 0), 0].max() < 103
