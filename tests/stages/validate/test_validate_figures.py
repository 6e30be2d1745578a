"""The figures of chapter III, on shapes where they are known and beside the original meshalyzer's."""

import json

import numpy as np
import pytest

from neuropipe import Mesh, Model, ValidateOptions, read_model, validate, workers
from neuropipe.stages.validate.elements import measure_elements
from tests.support.shapes import as_trimesh, box, flipped, joined, sphere, torus, tube

CUBE = box((0, 0, 0), (10, 10, 10))
MOMENTS = ("min", "max", "median", "mean", "variance")


def report(objects, **options):
    found = validate(Model(objects), ValidateOptions(statistics=True, **options)).to_json()
    return json.loads(json.dumps(found, allow_nan=False))


def figures(mesh):
    return report({"cell": mesh})["objects"]["cell"]


def test_the_statistics_of_a_cube():
    found = figures(CUBE)["statistics"]
    assert [found["face_area"][key] for key in MOMENTS] == [50, 50, 50, 50, 0]
    assert found["aspect_ratio"]["mean"] == pytest.approx(2)
    assert (found["valence"]["count"], found["valence"]["mean"]) == (8, 4.5)
    assert found["edge_length"]["mean"] == pytest.approx((12 * 10 + 6 * 200**0.5) / 18)
    assert [found["edge_angle"][key] for key in MOMENTS] == pytest.approx([180, 270, 270, 240, 32400 / 17])
    assert figures(flipped(CUBE))["statistics"]["edge_angle"]["min"] == 90


def test_totals_are_those_of_all_the_faces_together():
    objects = {"ball": sphere(40, (0, 0, 100)), "ring": torus(30, 10), "rod": tube(5, 60)}
    totals, together = report(objects)["totals"], figures(joined(*objects.values()))
    for key in ("vertices", "faces", "edges", "components", "genus", "area", "volume", "bounds_nm"):
        assert totals[key] == pytest.approx(together[key])
    assert totals["statistics"] == together["statistics"]
    assert totals["bounds_nm"] == pytest.approx([-40, -40, -30, 40, 40, 140])
    assert [part["genus"] for part in together["by_component"]] == [0, 1, 0]
    with workers(3):
        assert report(objects)["totals"] == totals


def test_histograms_hold_every_value():
    ball = sphere(100)
    rough = Mesh(ball.vertices * np.random.default_rng(0).lognormal(0, 0.3, (642, 1)), ball.faces)
    values, _ = measure_elements(rough)
    for key, summary in figures(rough)["statistics"].items():
        counts, _ = np.histogram(getattr(values, key), summary["histogram"]["edges"])
        assert summary["histogram"]["counts"] == counts.tolist()
        assert counts.sum() == summary["count"] == len(getattr(values, key))


@pytest.mark.parametrize(
    "mesh",
    [
        Mesh([], []),
        Mesh(np.zeros((3, 3)), [(0, 1, 2)]),
        Mesh(np.eye(3), [(0, 0, 1)]),
        Mesh(np.full((3, 3), np.nan), [(0, 1, 2)]),
        Mesh(np.vstack([(np.inf, 0, 0), CUBE.vertices[1:]]), CUBE.faces),
    ],
)
def test_broken_meshes_still_give_plain_json(mesh):
    assert not report({"broken": mesh, "cube": CUBE}, max_aspect_ratio=5, min_edge_angle=1)["valid"]


def test_boundary_loops():
    ball = sphere(10, subdivisions=1)
    fan = np.flatnonzero((ball.faces == 20).any(axis=1))
    across = next(face for face in fan if len(set(ball.faces[face]) & set(ball.faces[fan[0]])) == 1)
    for removed, loops in (([], 0), (fan, 1), ([0, 40], 2), ([fan[0], across], 2)):
        assert figures(Mesh(ball.vertices, np.delete(ball.faces, removed, axis=0)))["boundaries"] == loops


@pytest.mark.parametrize(("gap", "pairs"), [(0, 3), (9e-11, 3), (2e-10, 1)])
def test_coincident_vertices_are_counted_in_pairs(gap, pairs):
    corner = CUBE.vertices[7]
    found = figures(Mesh(np.vstack([CUBE.vertices, corner, np.add(corner, (0, gap, 0))]), CUBE.faces))
    assert (found["coincident_pairs"], found["orphan_vertices"], found["collapsed_edges"]) == (pairs, 2, 0)


def test_an_edge_between_coincident_vertices():
    assert figures(box((0, 0, 0), (1, 1, 1e-11)))["collapsed_edges"] == 4


@pytest.mark.parametrize(
    ("option", "strict", "lax", "kind", "count"),
    [
        ("min_edge_length", 10.1, 10, "short edge", 12),
        ("max_edge_length", 10, 15, "long edge", 6),
        ("min_edge_angle", 181, 180, "small edge angle", 6),
        ("max_edge_angle", 269, 270, "large edge angle", 12),
        ("max_aspect_ratio", 1.9, 2, "thin face", 12),
    ],
)
def test_limits(option, strict, lax, kind, count):
    (fault,) = validate(Model({"a": CUBE}), ValidateOptions(**{option: strict})).faults
    assert (fault.kind, fault.count) == (kind, count)
    assert validate(Model({"a": CUBE}), ValidateOptions(**{option: lax})).valid


@pytest.fixture(scope="module")
def originals(real_data):
    """Each mesh, with the figures that meshalyzer printed for it to six digits."""
    folder = real_data / "kinney-meshes"
    results = json.loads((folder / "meshalyzer-results.json").read_text())
    return [(*read_model(folder / file).objects.values(), printed) for file, printed in results.items()]


def test_the_figures_of_meshalyzer_but_for_edge_angles(originals):
    assert len(originals) == 18
    for mesh, printed in originals:
        found = figures(mesh)
        for key in printed.keys() - {"edge_angle"}:
            ours = (
                {m: found["statistics"][key][m] for m in MOMENTS}
                if key in found["statistics"]
                else found[key]
            )
            assert ours == pytest.approx(printed[key], rel=6e-6), key


def test_the_edge_angles_of_meshalyzer_are_wrong(originals):
    """It gives a median of 180 for every mesh, flat edges or none, and some angles from the wrong side."""
    without_flat_edges = from_inside = 0
    for mesh, printed in originals:
        if "edge_angle" not in printed:
            continue
        angles = measure_elements(mesh)[0].edge_angle
        solid = as_trimesh(mesh)
        bends = np.degrees(solid.face_adjacency_angles) * np.sign(-solid.face_adjacency_projections)
        if angles.min() > 1:  # At a flat fold, rounding decides between 0 and 360.
            assert np.sort(angles) == pytest.approx(np.sort(180 + bends), abs=1e-4)
        assert printed["edge_angle"]["median"] == 180
        without_flat_edges += np.abs(bends).min() > 0.01
        for extreme in printed["edge_angle"]["min"], printed["edge_angle"]["max"]:
            if np.abs(angles - extreme).min() > 1e-3:
                assert np.abs(360 - angles - extreme).min() < 1e-3
                from_inside += 1
    assert without_flat_edges >= 5
    assert from_inside == 9


@pytest.mark.parametrize(("name", "faces"), [("meshheal__a006", 1230), ("meshheal__d000", 700)])
def test_the_soups_on_which_meshalyzer_hangs(real_data, name, faces):
    found = report(read_model(real_data / "kinney-meshes" / f"{name}.mesh").objects)["totals"]
    assert (found["components"], found["boundaries"], found["edges"]) == (faces, faces, 3 * faces)
