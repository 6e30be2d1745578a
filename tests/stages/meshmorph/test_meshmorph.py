from copy import deepcopy
from itertools import count

import numpy as np
import pytest
import shapely

from neuropipe import (
    InputError,
    MeasureOptions,
    Mesh,
    MeshmorphOptions,
    Model,
    ModelError,
    measure,
    meshmorph,
    remesh,
    tile,
    workers,
)
from neuropipe.stages.meshmorph import solver
from tests.support.shapes import box, sphere, with_region
from tests.support.stacks import checked, disc, holds, slice_at, stack


def morphed(model, **options):
    """Of a copy, so that the result shares no array with what it is compared to."""
    result = meshmorph(deepcopy(model), MeshmorphOptions(**options))
    checked(result)
    return result


def figures(model):
    return model.history[-1].figures


def slabs(gap, thicknesses=(200, 200)):
    """Plates 800 nm across, one above another."""
    objects, z = {}, 0.0
    for index, thickness in enumerate(thicknesses):
        objects[f"s{index}"] = box((0, 0, z), (800, 800, z + thickness), 40 if thickness > 40 else thickness)
        z += thickness + gap
    return Model(objects)


def extent(mesh, x=400, y=400):
    """The lowest and highest z near a point."""
    z = mesh.vertices[np.hypot(mesh.vertices[:, 0] - x, mesh.vertices[:, 1] - y) < 100, 2]
    return z.min(), z.max()


def gap_between(model, lower="s0", upper="s1", **where):
    return extent(model.objects[upper], **where)[0] - extent(model.objects[lower], **where)[1]


@pytest.fixture(scope="module")
def honeycomb():
    """Hexagonal columns 6 nm apart: sheets between each two, and a tunnel between each three."""
    centres = [(300 * (i + j % 2 / 2), 260 * j) for i in range(5) for j in range(5)]
    window = shapely.box(100, 50, 1250, 1000)
    cells = shapely.get_parts(shapely.voronoi_polygons(shapely.MultiPoint(centres), extend_to=window))
    shapes = [(cell & window).buffer(-18).buffer(15) for cell in cells]
    return remesh(
        tile(stack(*[{f"c{i}": shape for i, shape in enumerate(shapes) if shape.area > 5000}] * 16))
    )


@pytest.mark.parametrize(("gap", "width"), [(0.5, 20), (4, 20), (60, 20), (20, 20), (10, 60)])
def test_two_slabs_reach_a_known_gap_and_the_outer_face_stays(gap, width):
    before = slabs(gap)
    model = morphed(before, width=width)
    assert gap_between(model) == pytest.approx(width, abs=0.2)
    assert extent(model.objects["s0"])[1] == pytest.approx(200 + (gap - width) / 2, abs=0.3)
    assert figures(model)["converged"] and figures(model)["warnings"] == []
    assert figures(model)["width_before_nm"]["median"] == pytest.approx(gap, abs=0.02)
    for name, mesh in model.objects.items():
        start = before.objects[name].vertices
        assert np.array_equal(mesh.faces, before.objects[name].faces)
        on_ends = np.isin(start[:, 2], (0, 400 + gap))
        assert np.array_equal(mesh.vertices[on_ends], start[on_ends])
        on_side = (
            (start[:, 0] == 0)
            & (np.abs(start[:, 1] - 400) < 300)
            & (np.abs(start[:, 2] - 200 - gap / 2) > gap)
        )
        assert np.abs(mesh.vertices[on_side, 0]).max() < 1e-6


def test_energy_and_width_are_recorded_by_iteration():
    log = figures(morphed(slabs(4), width=20))["by_iteration"]
    assert log[0]["width_nm"]["median"] == 4 and log[-1]["width_nm"]["median"] == pytest.approx(20, abs=0.1)
    assert log[-1]["energy"] < 0.05 * log[0]["energy"]
    assert [entry["gain"] for entry in log[1:3]] == [1, 0.95]


def test_a_lone_cell_stays_put_and_says_so():
    ball = sphere(200)
    model = morphed(Model({"a": ball}), width=20)
    assert np.array_equal(model.objects["a"].vertices, ball.vertices)
    assert figures(model)["width_after_nm"] is None
    assert "no two membranes face each other" in figures(model)["warnings"][0]


def test_the_thicker_neighbours_give_way_to_a_thin_sheet():
    model = morphed(slabs(4, (200, 20, 200)), width=40)
    assert np.ptp(extent(model.objects["s1"])) > 14
    assert gap_between(model) == pytest.approx(40, abs=4)
    assert np.ptp(extent(morphed(slabs(4, (200, 60, 200)), width=60, min_thickness=40).objects["s1"])) > 38


def test_a_thin_neck_is_not_squeezed_shut():
    model = morphed(remesh(tile(stack(*[{"neck": disc(14), "around": disc(300) - disc(17)}] * 12))), width=40)
    assert slice_at(model.objects["neck"], 320).area > 0.6 * np.pi * 7.5**2
    assert slice_at(model.objects["neck"], 320).distance(slice_at(model.objects["around"], 320)) > 25


def test_an_organelle_stays_inside_its_host():
    objects = {
        "host": sphere(200, subdivisions=4),
        "mito": sphere(120, (74, 0, 0)),
        "next": sphere(200, (402, 0, 0), 4),
    }
    model = morphed(Model(objects), width=60)
    host, mito = model.objects["host"], model.objects["mito"]
    assert host.vertices[:, 0].max() < 180
    assert holds(host, *mito.vertices[np.argmax(mito.vertices[:, 0])])
    assert mito.vertices[:, 0].min() == pytest.approx(-46, abs=0.5)


def test_the_cytoplasm_around_an_organelle_is_no_tunnel():
    objects = {"host": sphere(200), "next": sphere(200, (404, 0, 0))}
    objects |= {name: sphere(60, (0, y, 0)) for name, y in (("one", -65), ("two", 65))}
    after = morphed(Model(objects), sheet_width=12, tunnel_width=60, max_iterations=2).objects
    np.testing.assert_allclose(after["one"].vertices, objects["one"].vertices, atol=0.5)


def test_a_frozen_object_leaves_the_whole_move_to_its_neighbour():
    before = slabs(4)
    model = morphed(before, width=20, freeze=["s0"])
    assert np.array_equal(model.objects["s0"].vertices, before.objects["s0"].vertices)
    assert gap_between(model) == pytest.approx(20, abs=0.2)


def test_a_region_can_have_its_own_width_or_be_frozen():
    lower, upper = slabs(8).objects.values()
    before = Model({"s0": with_region(lower, "cleft1", lambda x, y, z: (z == 200) & (x < 400)), "s1": upper})
    model = morphed(before, width=40, own_width={"cleft*": 20})
    assert gap_between(model, x=160) == pytest.approx(20, abs=0.5)
    assert gap_between(model, x=640) == pytest.approx(40, abs=1)
    assert figures(model)["reached"]
    frozen = morphed(before, width=40, freeze="cleft1").objects["s0"]
    assert extent(frozen, x=160)[1] == 200 and extent(frozen, x=640)[1] < 190
    with pytest.raises(
        InputError, match="freeze 'celft1' matches no object and no region; the nearest is 'cleft1'"
    ):
        morphed(before, width=40, freeze="celft1")


def test_scale_enlarges_the_tissue_and_its_envelope_first(honeycomb):
    model = morphed(slabs(4), width=20, scale="1.5,1,2")
    assert model.objects["s1"].vertices.max(axis=0) == pytest.approx((1200, 800, 808))
    assert gap_between(model) == pytest.approx(20, abs=0.2)
    scaled = morphed(honeycomb, volume_fraction=0.2, scale=1.15)
    assert scaled.envelope[-1].z_high == pytest.approx(1.15 * honeycomb.envelope[-1].z_high)
    assert measure(scaled).to_json()["volume_fraction"] == pytest.approx(0.2, abs=0.002)


@pytest.mark.parametrize("fraction", [0.12, 0.3])
def test_volume_fraction_finds_the_width(honeycomb, fraction):
    model = morphed(honeycomb, volume_fraction=fraction)
    assert measure(model).to_json()["volume_fraction"] == pytest.approx(fraction, abs=0.0015)
    # A section through the middle has none of the rounded ends, so it is a little fuller.
    area = sum(slice_at(mesh, 420).area for mesh in model.objects.values())
    assert 1 - area / (1150 * 950) == pytest.approx(fraction, abs=0.025)
    assert figures(model)["reached"] and figures(model)["converged"]


@pytest.mark.parametrize(
    "target",
    [
        {"sheet_width": 12, "tunnel_width": 28},
        {"sheet_width": 12, "volume_fraction": 0.15},
        {"tunnel_width": 27, "volume_fraction": 0.15},
    ],
)
def test_sheets_and_tunnels_get_their_own_widths(honeycomb, target):
    model = morphed(honeycomb, **target)
    found = measure(model, MeasureOptions()).to_json()
    measured = {f"{kind}_width": found[kind]["width_nm"]["median"] for kind in ("sheet", "tunnel")}
    assert figures(model)["reached"]
    assert measured["tunnel_width"] > 1.3 * measured["sheet_width"]
    for name, value in target.items():
        assert (measured | found)[name] == pytest.approx(value, rel=0.04)


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({"volume_fraction": 0.005}, ["the volume fraction is 0.0", "not 0.005", "limit of 1 nm"]),
        ({"width": 40, "freeze": "*"}, ["the median width is", "not 40", "frozen"]),
        ({"width": 40, "max_iterations": 1, "gain": 0.05}, ["not 40", "stopped at iteration 1"]),
        (
            {"tunnel_width": 33, "volume_fraction": 0.18},
            ["the median tunnel width is 31", "no longer widens"],
        ),
        ({"tunnel_width": 50, "volume_fraction": 0.18}, ["the median tunnel width is 3", "limit of 1 nm"]),
        ({"sheet_width": 40, "tunnel_width": 10}, ["tunnel width", "cannot be narrower"]),
    ],
)
def test_a_target_out_of_reach_says_how_close_and_why(honeycomb, options, words):
    result = figures(morphed(honeycomb, **options))
    assert not result["reached"]
    assert all(word in result["warnings"][0] for word in words), result["warnings"]


def test_a_coarse_mesh_gets_a_warning():
    model = morphed(
        Model({"a": box((0, 0, 0), (900, 900, 200)), "b": box((0, 0, 204), (900, 900, 400))}), width=20
    )
    assert any("run remesh first" in warning for warning in figures(model)["warnings"])
    assert figures(model)["warnings"][-1].startswith("the volume of b changed by -")


def test_edges_far_shorter_than_the_width_get_a_warning():
    model = morphed(Model({"a": sphere(60), "b": sphere(60, (124, 0, 0))}), width=20, max_iterations=2)
    assert any("may fold in opening a space of 20 nm" in warning for warning in figures(model)["warnings"])


@pytest.mark.parametrize("gap", [3, 12])
def test_an_organelle_is_kept_off_its_host_by_the_gap_asked_for(gap):
    objects = {"cell": sphere(200), "mito": sphere(100, (99, 0, 0)), "next": sphere(200, (-410, 0, 0))}
    after = morphed(Model(objects), width=20, organelle_gap=gap).objects
    assert after["cell"].vertices[:, 0].max() - after["mito"].vertices[:, 0].max() == pytest.approx(
        gap, rel=0.3
    )


def test_meshes_that_intersect_are_untangled_first():
    before = Model({"a": sphere(200, subdivisions=4), "b": sphere(200, (380, 0, 0), 4)})
    for start in before, remesh(before):
        model = morphed(start, width=20)
        widths = measure(model).to_json()["width_nm"]
        # Balls curve apart, so only the narrow end of their gap has a known width.
        assert (widths["p1"], widths["p25"]) == pytest.approx((20, 20), abs=2)
    assert figures(morphed(before, width=20))["untangling"]["intersections_before"] > 0


def test_an_open_mesh_is_refused():
    ball = sphere(100)
    with pytest.raises(ModelError, match="open edge"):
        morphed(Model({"a": Mesh(ball.vertices, ball.faces[1:])}), width=20)


@pytest.mark.parametrize(
    "options",
    [
        {},
        {"width": 20, "volume_fraction": 0.2},
        {"sheet_width": 20},
        {"sheet_width": 20, "tunnel_width": 40, "volume_fraction": 0.2},
        {"width": 20, "scale": (1, 2)},
        {"width": 20, "own_width": "cleft"},
    ],
)
def test_options_that_make_no_sense(options):
    with pytest.raises(InputError):
        MeshmorphOptions(**options)


def test_any_number_of_workers_gives_the_same_result(honeycomb):
    results = []
    for jobs in 1, 3:
        with workers(jobs):
            model = morphed(honeycomb, sheet_width=12, volume_fraction=0.15)
        results.append((model.history, [mesh.vertices.tobytes() for mesh in model.objects.values()]))
    assert results[0] == results[1]


def test_a_fraction_of_the_convex_hull_is_said_to_be_that(honeycomb):
    assert "convex hull" in figures(morphed(Model(honeycomb.objects), volume_fraction=0.15))["warnings"][0]


def test_faces_that_meet_without_seeming_at_risk_are_parted_in_the_end(monkeypatch):
    relax, iterations = solver.relax, count(1)

    def reckless(surface, *arguments):
        """The last step that is not thoroughly guarded lifts the middle of one plate into the other."""
        target = relax(surface, *arguments)
        if next(iterations) == 2:
            is_middle = np.linalg.norm(target - (400, 400, 195), axis=1) < 60
            target[is_middle & (surface.component == 0), 2] += 30
        return target

    monkeypatch.setattr(solver, "relax", reckless)
    monkeypatch.setattr(solver, "at_risk", lambda surface, target, *_: np.zeros(len(target), bool))
    model = morphed(slabs(8), width=20, max_iterations=2)
    assert figures(model)["iterations"] == 4
    assert gap_between(model) == pytest.approx(20, abs=2)
