"""The tortuosity stage, on shapes whose answer is known."""

import itertools
import math

import numpy as np
import pytest
from scipy.spatial.transform import Rotation

from neuropipe import InputError, Mesh, Model, ModelError, workers
from neuropipe.core.model import EnvelopeLayer
from neuropipe.stages.tortuosity.options import TortuosityOptions
from neuropipe.stages.tortuosity.stage import tortuosity
from tests.support.shapes import box, flipped, joined, lattice, sphere

PERIOD = 1000
CUBE = PERIOD * 0.8 ** (1 / 3)
GAP = PERIOD - CUBE
CONVEX_CELLS = math.sqrt((3 - 0.2) / 2)
ONE_PERIOD = (CUBE / 2,) * 3 + (CUBE / 2 + PERIOD,) * 3
BRIEF = {"particles": 256, "step": 50, "distance": 1000}


def plates(count, width=1000):
    return {f"p{k}": box((-width, -width, 100 * k), (width, width, 100 * k + 80)) for k in range(count)}


def measured(objects, **options):
    return tortuosity(Model(objects), TortuosityOptions(**options)).to_json()


def warned(found, words):
    return any(words in warning for warning in found["warnings"])


def test_an_empty_box_hinders_nothing():
    found = measured({"speck": box((-9, -9, -9), (-8, -8, -8))}, box=(0, 0, 0, 900, 500, 700), particles=1024)
    for part in found, *found["axes"].values():
        assert part["tortuosity"] == pytest.approx(1, abs=0.01)
    assert found["sampling_boxes"]["tortuosity"] == pytest.approx(1, abs=0.015)
    assert found["msd_nm2"]["z"] == pytest.approx(found["msd_nm2"]["free"], rel=0.02)
    assert found["sparse"] and found["gap_nm"] is None and len(found["warnings"]) == 1


def test_a_model_without_objects_needs_a_box():
    assert measured({}, box=(0, 0, 0, 900, 900, 900), **BRIEF)["tortuosity"] == pytest.approx(1, abs=0.01)
    with pytest.raises(InputError, match="a box must be given"):
        measured({})


@pytest.mark.parametrize(
    "corners",
    [
        [(0, 0, 0)],
        [(0, 0, 0), (5000, 0, 0)],
        [(0, 0, 0), (900,) * 3],
        list(itertools.product((0, 900), repeat=3)),
    ],
)
def test_specks_form_no_tissue(corners):
    found = measured({str(c): box(c, np.add(c, 10)) for c in corners}, particles=256)
    assert found["within"] == "surroundings" and warned(found, "too sparse")
    assert found["tortuosity"] == pytest.approx(1, abs=0.01)


def test_a_lattice_with_the_default_box_step_and_distance():
    found = measured(lattice(CUBE, GAP, count=2), particles=1024)
    assert found["bounds_nm"] == pytest.approx(ONE_PERIOD, abs=0.01)
    assert found["volume_fraction"] == pytest.approx(0.2, abs=1e-4)
    assert found["gap_nm"] == pytest.approx(2 * 0.2 * PERIOD**3 / (6 * CUBE**2), rel=0.03)
    for part in found, found["sampling_boxes"], *found["axes"].values():
        assert part["tortuosity"] == pytest.approx(CONVEX_CELLS, abs=0.02)
    assert found["lost"] == found["trapped_share"] == 0
    assert warned(found, "too small") and len(found["warnings"]) == 1
    expected = 0.75 * (found["tortuosity"] / 1.6) ** 2
    assert found["diffusion"]["ecs_um2_per_ms"] == pytest.approx(expected, rel=1e-4)


@pytest.mark.parametrize("low", [0, (CUBE - PERIOD) / 2, CUBE - PERIOD], ids=["flush", "in gaps", "touching"])
def test_a_lattice_cut_along_its_gaps(low):
    found = measured(
        lattice(CUBE, GAP, count=3), box=(low,) * 3 + (low + 2 * PERIOD,) * 3, particles=512, distance=1500
    )
    assert found["tortuosity"] == pytest.approx(CONVEX_CELLS, abs=0.02)
    assert found["lost"] == 0 and not warned(found, "outside")


def test_a_membrane_in_a_wall_does_not_close_it():
    found = measured({"beside": box((-500, -50, -50), (0, 550, 550))}, box=(0, 0, 0, 500, 500, 500), **BRIEF)
    assert found["axes"]["x"]["tortuosity"] == pytest.approx(1, abs=0.02)


def test_plates_are_free_along_and_closed_across():
    found = measured(plates(8), particles=256, distance=500)
    assert [found["axes"][axis]["tortuosity"] for axis in "xy"] == pytest.approx([1, 1], abs=0.02)
    assert found["axes"]["z"] == {"tortuosity": None, "interval": None} and warned(found, "along z")
    assert found["tortuosity"] == pytest.approx(math.sqrt(3 / 2), abs=0.02)
    assert not warned(found, "obliquely")


def test_oblique_cells_are_warned_of():
    turn = Rotation.from_euler("x", 45, degrees=True)
    tilted = {name: Mesh(turn.apply(m.vertices - (0, 0, 800)), m.faces) for name, m in plates(16).items()}
    found = measured(tilted, box=(-500,) * 3 + (500,) * 3, particles=256, step=40, distance=1500)
    assert warned(found, "obliquely") and warned(found, "still rising") and found["lost"] == 0


def test_overlapping_cells_and_organelles_count_once():
    cubes = lattice(CUBE, GAP, count=2)
    more = {"inner": sphere(300, (450,) * 3, 1), "again": cubes["c000"]}
    plain, crowded = (measured(objects, box=ONE_PERIOD, **BRIEF) for objects in (cubes, cubes | more))
    assert crowded["tortuosity"] == pytest.approx(plain["tortuosity"], abs=0.01) and crowded["lost"] == 0


def test_no_particle_starts_in_a_cavity():
    cubes = lattice(CUBE, GAP, count=2)
    cubes["c000"] = joined(cubes["c000"], flipped(box((500,) * 3, (900,) * 3)))
    found = measured(cubes, box=ONE_PERIOD, **BRIEF)
    assert found["sealed_share"] == pytest.approx(0.064 / 0.264, abs=0.05) and warned(found, "cavities")
    assert found["trapped_share"] == 0 and found["tortuosity"] < 1.22


def test_a_box_may_lie_in_a_cavity_but_a_whole_cavity_has_no_way_through():
    shell = {"shell": joined(box((0, 0, 0), (500,) * 3), flipped(box((100,) * 3, (200,) * 3)))}
    assert measured(shell, box=(110,) * 3 + (190,) * 3, **BRIEF)["tortuosity"] == pytest.approx(1, abs=0.01)
    found = measured(shell, box=(50,) * 3 + (250,) * 3, **BRIEF)
    assert found["tortuosity"] is found["diffusion"]["ecs_um2_per_ms"] is None
    assert found["trapped_share"] == 1 and warned(found, "x or y or z")


def test_the_seed_alone_decides_the_result():
    def run(jobs, seed):
        with workers(jobs):
            return measured(
                lattice(CUBE, GAP, count=2), **BRIEF | {"particles": 400, "distance": 2000, "seed": seed}
            )

    first = run(1, 7)
    assert run(3, 7) == first and run(1, 8)["tortuosity"] != first["tortuosity"]


def test_the_interval_matches_the_scatter_between_seeds():
    options = {"box": ONE_PERIOD, "particles": 64, "step": 100, "distance": 1000}
    runs = [measured(lattice(CUBE, GAP, count=2), seed=seed, **options) for seed in range(16)]
    margin = np.mean([np.diff(run["interval"]) / 2 for run in runs])
    assert 0.6 < 2 * np.std([run["tortuosity"] for run in runs], ddof=1) / margin < 1.6


@pytest.mark.parametrize("has_envelope", [True, False])
def test_the_box_stays_inside_tissue_that_drifts(has_envelope):
    drift = 150
    rods, envelope = {}, []
    for layer in range(6):
        low = np.array([drift * layer, 0, 200 * layer])
        for row in range(10):
            rods[f"{layer}/{row}"] = box(*(low + np.array([(0, 200 * row, 0), (2000, 200 * row + 180, 180)])))
        outline = low[:2] + np.array([(0, 0), (2000, 0), (2000, 1980), (0, 1980)], float)
        envelope.append(EnvelopeLayer(layer, low[2] - 10.0, low[2] + 190.0, (outline,)))
    model = Model(rods, envelope=tuple(envelope) if has_envelope else ())
    brief = {"particles": 64, "distance": 300}
    found = tortuosity(model, TortuosityOptions(**brief)).to_json()
    low, high = np.reshape(found["bounds_nm"], (2, 3))
    assert low[0] >= drift * (high[2] // 200) and high[0] <= 2000 + drift * (low[2] // 200)
    assert np.prod(high - low) > 0.5 * 1250 * 1980 * 1180
    too_wide = tortuosity(model, TortuosityOptions(box=(0, 0, 0, 2750, 1980, 1180), **brief))
    assert warned(too_wide.to_json(), "outside the tissue")


@pytest.mark.parametrize(
    ("options", "words"),
    [({"step": 400}, "shorter step"), ({"total_tortuosity": 1.05}, "above that in water")],
)
def test_doubtful_options_are_warned_of(options, words):
    assert warned(measured(lattice(CUBE, GAP, count=2), **BRIEF | options), words)


@pytest.mark.parametrize(
    ("options", "words"), [({"box": (1, 1, 1, 99, 99, 99)}, "no room"), ({"step": 0.02}, "nanometres")]
)
def test_impossible_options_are_refused(options, words):
    with pytest.raises(InputError, match=words):
        measured(lattice(CUBE, GAP, count=2), **options)


def test_surfaces_that_hold_nothing_in_are_refused():
    cube = box((0, 0, 0), (9, 9, 9))
    with pytest.raises(ModelError, match=r"leaky.*open edge"):
        measured({"leaky": Mesh(cube.vertices, cube.faces[1:])})
    with pytest.raises(ModelError, match=r"wrong.*inside out"):
        measured({"wrong": joined(cube, flipped(box((20, 20, 20), (22, 22, 22))))})
