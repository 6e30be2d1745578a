from dataclasses import replace

import numpy as np
import pytest
import shapely

from neuropipe import (
    InputError,
    MeshmorphOptions,
    Section,
    TileOptions,
    Trace,
    meshmorph,
    remesh,
    tile,
    validate,
    workers,
)
from tests.support.stacks import checked, disc, form, holds, random_stack, repair_kinds, ring, slice_at, stack


def test_sphere_has_its_volume_and_area():
    radius = 500
    heights = np.arange(-475, 476, 50)
    model = tile(stack({}, *({"s": disc(np.sqrt(radius**2 - z**2), points=96)} for z in heights), {}))
    check = checked(model)["s"]
    assert (check.components, check.genus) == (1, 0)
    assert check.volume == pytest.approx(4 / 3 * np.pi * radius**3, rel=0.01)
    assert check.area == pytest.approx(4 * np.pi * radius**2, rel=0.01)


def test_tube_through_the_block_fills_every_section():
    model = tile(stack(*[{"t": disc(200)}] * 10))
    check = checked(model)["t"]
    assert (check.components, check.genus) == (1, 0)
    assert check.volume == pytest.approx(np.pi * 200**2 * 500, rel=0.01)
    assert check.area == pytest.approx(2 * np.pi * 200 * 700, rel=0.04)
    assert model.objects["t"].vertices[:, 2].min() == pytest.approx(25)
    assert model.objects["t"].vertices[:, 2].max() == pytest.approx(525)


def test_oblique_tube_keeps_its_cross_section_between_sections():
    mesh = tile(stack(*({"t": disc(100, 60 * k)} for k in range(6)))).objects["t"]
    middle = slice_at(mesh, 175)
    assert middle.symmetric_difference(disc(100, 150)).area < 0.08 * middle.area


@pytest.mark.parametrize("upright", [False, True])
def test_torus_has_one_handle(upright):
    major, minor = 500, 200

    def cut(z):
        if not upright:
            half = np.sqrt(minor**2 - z**2)
            return ring(major + half, major - half)
        x = np.linspace(-major - minor, major + minor, 1401)
        y = np.sqrt(np.maximum(minor**2 - (np.hypot(x, z) - major) ** 2, 0))
        outline = shapely.Polygon(np.column_stack([np.r_[x, x[::-1]], np.r_[y, -y[::-1]]]))
        return outline.buffer(0).simplify(0.3)

    top = (major + minor if upright else minor) - 12.5
    contours = stack({}, *({"o": cut(z)} for z in np.arange(-top, top + 1, 25)), {}, thickness=25)
    check = checked(tile(contours))["o"]
    assert (check.components, check.genus) == (1, 1)
    assert check.volume == pytest.approx(2 * np.pi**2 * major * minor**2, rel=0.015)
    assert check.area == pytest.approx(4 * np.pi**2 * major * minor, rel=0.015)


def test_branches_meet_in_one_trunk():
    trunk = shapely.box(-250, -100, 250, 100)
    model = tile(
        stack({"y": trunk}, {"y": [disc(80, -150), disc(80, 150)]}, {"y": [disc(80, -200), disc(80, 200)]})
    )
    assert form(model, "y") == (1, 0)
    assert holds(model.objects["y"], 0, 0, 55)
    assert not holds(model.objects["y"], 0, 0, 95)


@pytest.mark.parametrize("radius", [20, 100, 600])
def test_an_ending_contour_gets_a_dome_half_a_section_high(radius):
    mesh = tile(stack({}, {"c": disc(radius)}, {"c": disc(radius)}, {})).objects["c"]
    assert mesh.vertices[:, 2].max() == pytest.approx(175, abs=1)
    assert mesh.vertices[:, 2].min() == pytest.approx(75, abs=1)
    if radius > 50:
        assert slice_at(mesh, 162.5).area == pytest.approx(0.75 * np.pi * radius**2, rel=0.25)


def test_neighbours_are_trimmed_only_where_they_are_too_close():
    thin, thick, far = shapely.box(0, 0, 30, 400), shapely.box(26, 0, 426, 400), shapely.box(440, 0, 600, 400)
    model = tile(stack(*[{"thin": thin, "thick": thick, "far": far}] * 2))
    checked(model)
    bounds = {name: slice_at(mesh, 75).bounds[::2] for name, mesh in model.objects.items()}
    assert bounds["thin"] == pytest.approx((0, 30), abs=0.05)
    assert bounds["thick"] == pytest.approx((32, 426), abs=0.05)
    assert bounds["far"] == pytest.approx((440, 600), abs=0.05)
    assert [(r.kind, r.object, r.section, r.detail) for r in model.repairs] == [
        ("overlap trimmed", "thick", section, "thin") for section in (1, 2)
    ]
    assert model.repairs[0].position == pytest.approx((28, 200))


def test_a_cell_that_pokes_into_another_gets_a_pocket():
    host, spicule = disc(300), disc(40)
    model = tile(
        stack(
            {"spine": disc(150)},
            {"axon": host, "spine": spicule},
            {"axon": host, "spine": spicule},
            {"axon": host},
        )
    )
    assert form(model, "axon") == form(model, "spine") == (1, 0)
    assert model.hosts == {}
    assert holds(model.objects["spine"], 0, 0, 125)
    assert not holds(model.objects["axon"], 0, 0, 125)
    assert holds(model.objects["axon"], 0, 0, 190)
    assert repair_kinds(model).count("nested trace carved out of its host") == 2
    assert model.history[-1].figures["warnings"] == []


def test_an_organelle_leaves_its_host_whole():
    """The cytoplasm is far thinner than the drift, and the block cuts through both."""
    hosts = [{"axon": disc(150, 70 * k)} for k in range(5)]
    model = tile(
        stack(*(host | ({"mito": disc(130, 70 * k)} if k < 4 else {}) for k, host in enumerate(hosts)))
    )
    assert model.hosts == {"mito": ("axon",)}
    assert form(model, "axon") == form(model, "mito") == (1, 0)
    assert checked(model)["axon"].volume == pytest.approx(
        checked(tile(stack(*hosts)))["axon"].volume, rel=0.01
    )
    assert holds(model.objects["axon"], *model.objects["mito"].vertices[0])
    assert model.repairs == ()


def test_organelles_nest_and_share_a_name_between_cells():
    section = {
        "a": disc(200),
        "b": disc(200, 500),
        "mito": [disc(100), disc(100, 603)],
        "granule": disc(30),
    }
    model = tile(stack(section, section))
    assert model.hosts == {"granule": ("mito",), "mito": ("a", "b")}
    assert form(model, "mito") == (2, 0)
    assert repair_kinds(model) == ["organelle trimmed to its host"] * 2


def test_an_organelle_may_all_but_fill_its_host():
    model = tile(stack({"cell": disc(300)}, {"cell": disc(300), "nucleus": disc(280)}, {"cell": disc(300)}))
    assert model.hosts == {"nucleus": ("cell",)}
    assert checked(model)["cell"].components == 1
    assert model.repairs == () and model.history[-1].figures["warnings"] == []


def test_a_hole_outside_its_object_is_recorded():
    contours = stack({"a": disc(100)})
    astray = Trace("a", 1, np.array([[300, 0], [400, 0], [400, 100.0]]), hole=True)
    model = tile(replace(contours, traces=(*contours.traces, astray)))
    assert repair_kinds(model) == ["hole outside its object ignored"]


def test_an_object_that_is_wholly_covered_is_reported():
    model = tile(stack({"a": disc(100), "copy": disc(100)}))
    assert list(model.objects) == ["a"]
    assert "trace dropped" in repair_kinds(model)
    assert any("copy is not in the model" in warning for warning in model.history[-1].figures["warnings"])


def test_bad_traces_are_repaired_or_skipped_and_recorded():
    contours = stack({"a": disc(100)})
    bow = Trace("bow", 1, np.array([[300, 0], [500, 200], [500, 0], [300, 200.0]]))
    line = Trace("line", 1, np.array([[0, 300], [100, 300.0]]), closed=False)
    flat = Trace("flat", 1, np.array([[0, 400], [50, 400], [100, 400.0]]))
    model = tile(replace(contours, traces=(*contours.traces, bow, line, flat)))
    assert list(checked(model)) == ["a", "bow"]
    assert {"open trace skipped", "self-crossing trace repaired", "trace without area dropped"} <= set(
        repair_kinds(model)
    )


def test_the_envelope_follows_each_section():
    cells = [
        {"a": shapely.box(x, 0, x + 490, 1000), "b": shapely.box(x + 510, 0, x + 1000, 1000)}
        for x in (0, 100)
    ]
    layers = tile(stack(*cells)).envelope
    assert [(layer.section, layer.z_low, layer.z_high) for layer in layers] == [(1, 25, 75), (2, 75, 125)]
    for layer, x in zip(layers, (0, 100), strict=True):
        (outline,) = layer.outlines
        assert shapely.Polygon(outline).hausdorff_distance(shapely.box(x, 0, x + 1000, 1000)) < 4


def test_no_caps_leaves_the_ends_open():
    model = tile(stack(*[{"t": disc(100)}] * 3), TileOptions(caps=False))
    assert not model.capped
    assert [fault.kind for fault in validate(model).faults] == ["open edge"]
    assert np.ptp(model.objects["t"].vertices[:, 2]) == 100
    with pytest.raises(InputError, match="--no-caps"):
        remesh(model)


def test_names_that_overlap_on_purpose():
    dendrite, spine = disc(300) | shapely.box(0, -50, 600, 50), shapely.box(250, -50, 600, 50)
    contours = stack(*[{"d": dendrite, "spine": spine, "copy": disc(301)}] * 3)
    warnings = tile(contours).history[-1].figures["warnings"]
    assert any("spine and d overlap" in text and "--independent" in text for text in warnings)
    assert any("copy and d overlap" in text for text in warnings)

    model = tile(contours, TileOptions(independent=True))
    assert model.independent and model.repairs == () and model.history[-1].figures["warnings"] == []
    alone = checked(tile(stack(*[{"spine": spine}] * 3)))["spine"].volume
    for result in model, remesh(model):
        checks = checked(result)
        assert validate(result).intersections > 0
        assert checks["d"].volume == pytest.approx(dendrite.area * 150, rel=0.03)
        assert checks["spine"].volume == pytest.approx(alone, rel=0.002)
    assert slice_at(model.objects["spine"], 100.01).area == pytest.approx(spine.area, rel=0.01)
    with pytest.raises(InputError, match="--independent"):
        meshmorph(model, MeshmorphOptions(width=20))


@pytest.mark.parametrize(
    ("change", "cause"),
    [
        ({"traces": ()}, "nothing to tile"),
        ({"sections": (Section(1, 50, 50), Section(2, 50, 50))}, "section 2 needs"),
        ({"sections": (Section(2, 50, 50),)}, "section 1, which does not exist"),
        ({"traces": (Trace("a", 1, np.full((3, 2), np.nan)),)}, "finite"),
    ],
)
def test_contours_that_cannot_be_tiled(change, cause):
    with pytest.raises(InputError, match=cause):
        tile(replace(stack({"a": disc(50)}), **change))


def test_any_number_of_workers_gives_the_same_bytes():
    results = []
    for jobs in 1, 3:
        with workers(jobs):
            model = tile(random_stack(3))
        results.append([(mesh.vertices.tobytes(), mesh.faces.tobytes()) for mesh in model.objects.values()])
    assert results[0] == results[1]
