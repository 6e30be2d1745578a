"""The parts of the random walk: its grid, its bounces, its check and its estimator."""

import numpy as np
import pytest

from neuropipe import Mesh, Model, ModelError
from neuropipe.stages.tortuosity import plan
from neuropipe.stages.tortuosity.arena import build_arena
from neuropipe.stages.tortuosity.cells import cells_of, in_cell, scatter
from neuropipe.stages.tortuosity.estimates import WINDOW, mean_of, squared_displacements
from neuropipe.stages.tortuosity.grid import build_grid
from neuropipe.stages.tortuosity.options import TortuosityOptions
from neuropipe.stages.tortuosity.stage import tortuosity
from neuropipe.stages.tortuosity.walk import walk
from tests.support.shapes import box, sphere, torus

BOUNDS = np.array([[0.0, 0, 0], [100, 100, 100]])


def walked(objects, count, step, legs, steps_per_leg, bounds=BOUNDS):
    cells, random = cells_of(Model(objects)), np.random.default_rng(1)
    starts, _ = scatter(cells, bounds, count, random)
    seeds = plan.particle_seeds(random, count)
    return cells, starts, walk(build_arena(cells, bounds), starts, seeds, step, legs, steps_per_leg)


def test_a_long_face_is_listed_in_all_its_bins_and_few_others():
    random = np.random.default_rng(0)
    for corners in random.uniform(-20, 120, (20, 3, 3)):
        grid = build_grid(corners, np.array([[0, 1, 2]], np.int32), BOUNDS[1], 20**3)
        points = random.dirichlet((0.5, 0.5, 0.5), 50_000) @ corners
        bins = (points[((points > 0) & (points < 100)).all(axis=1)] // grid.side).astype(int)
        touched = np.unique(np.ravel_multi_index(tuple(bins.T), grid.shape))
        assert np.diff(grid.starts)[touched].all()
        assert len(grid.faces) <= 1.5 * len(touched) + 10


def test_unfolded_moves_lead_to_where_the_particle_is():
    _, starts, walks = walked({"ball": sphere(45, (40, 50, 60), 1)}, 200, 130, 4, 5)
    unfolded = (starts + walks.moves.sum(axis=1)) % 200
    assert np.minimum(unfolded, 200 - unfolded) == pytest.approx(walks.ends, abs=1e-3)


@pytest.mark.parametrize("offset", [0, 1e7])
def test_no_particle_gets_through_creases_slivers_or_thin_cells(offset):
    shapes = {
        "ring": torus(30, 12, (50, 50, 50), 8),
        "ball": sphere(25, (50, 50, 60), 2),
        "film": box((10, 10, 20), (90, 90, 20.001)),
        "lid": box((10, 10, 20.01), (90, 90, 22)),
        "needle": box((-500, 5, 5), (500, 5.001, 9)),
    }
    moved = {name: Mesh(mesh.vertices + offset, mesh.faces) for name, mesh in shapes.items()}
    cells, _, walks = walked(moved, 400, 15, 1, 2000, BOUNDS + offset)
    assert walks.bounces.sum() > 100_000
    assert not walks.strayed.any() and not in_cell(cells, walks.ends).any()


def test_a_leak_is_noticed(monkeypatch):
    def with_a_hole(cells, bounds):
        arena = build_arena(cells, bounds)
        arena.planes[0] = 0, 0, 0, 1
        return arena

    monkeypatch.setattr(plan, "build_arena", with_a_hole)
    options = TortuosityOptions(box=tuple(BOUNDS.ravel()), particles=64)
    with pytest.raises(ModelError, match="entered a cell"):
        tortuosity(Model({"cube": box((20, 20, 20), (80, 80, 80))}), options)


def test_the_quiet_estimate_agrees_with_plain_squared_displacement():
    _, _, walks = walked({"ball": sphere(60, (50, 50, 50), 1)}, 4000, 30, 4 * WINDOW, 2)
    moves, departures, arrivals = (legs.astype(float) for legs in walks[:3])
    quiet = squared_displacements(moves, departures, arrivals)[:, WINDOW].sum(axis=1)
    paths = moves.cumsum(axis=1)
    plain = np.square(paths[:, WINDOW:] - paths[:, :-WINDOW]).sum(axis=2).mean(axis=1)
    difference = mean_of(plain - quiet)
    assert abs(difference.mean) < 1.5 * difference.margin < 0.025 * plain.mean()
    assert quiet.std() < 0.7 * plain.std()
