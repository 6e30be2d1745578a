"""The cases of Kinney (2009), section II.2, that its tiler got wrong. The geometry is our own."""

import numpy as np
import pytest
import shapely

from neuropipe import InputError, TileOptions, parse, resample, tile
from tests.support.shapes import as_trimesh
from tests.support.stacks import (
    between,
    checked,
    disc,
    form,
    holds,
    on,
    ring,
    sharpest_fold,
    slice_at,
    stack,
    tiled,
)


def test_figure_6_no_fins_where_point_density_differs():
    mesh = tiled(stack(*({"a": disc(200, points=points)} for points in (16, 600, 16, 600)))).objects["a"]
    assert sharpest_fold(mesh) < 100
    for z in 60, 75, 90, 125:
        assert slice_at(mesh, z).hausdorff_distance(disc(200)) < 4.5


def test_figure_6_no_fins_where_outlines_run_across_each_other():
    along, across = (
        shapely.LineString([(-400, 0), (400, 0)]).buffer(50),
        shapely.LineString([(0, -400), (0, 400)]).buffer(50),
    )
    model = tiled(stack({}, {"x": along}, {"x": across}, {}))
    assert form(model, "x") == (1, 0)
    mesh = model.objects["x"]
    # Each arm is as thick as a section, right out to its end.
    for x in 200, 380:
        assert holds(mesh, x, 0, 82) and holds(mesh, x, 0, 118) and not holds(mesh, x, 0, 135)
    assert sharpest_fold(mesh) < 135


CUP = stack({"c": disc(300)}, {"c": disc(300)}, {"c": ring(300, 120)}, {})


def test_figure_7_concentric_contours_as_a_pocket():
    model = tiled(CUP)
    assert form(model, "c") == (1, 0)
    assert [holds(model.objects["c"], 0, 0, z) for z in (110, 140, 160, 172)] == [True, False, False, False]


@pytest.mark.parametrize(
    "choice", [{"capping": "bubble"}, {"directives": [on("capping", "c", (3, 200, 0), "bubble")]}]
)
def test_figure_7_concentric_contours_as_a_bubble(choice):
    model = tile(CUP, TileOptions(**choice))
    assert form(model, "c") == (2, 0)
    assert [holds(model.objects["c"], 0, 0, z) for z in (110, 140, 160, 173)] == [True, False, False, True]
    assert model.hosts == {}


def test_figure_8_a_ring_is_capped_between_its_contours_or_over_each():
    contours = stack({}, {"r": ring(300, 150)}, {})
    pocket, bubble = tiled(contours), tiled(contours, capping="bubble")
    assert form(pocket, "r") == (1, 1)
    assert form(bubble, "r") == (2, 0)
    for model, lid in (pocket, False), (bubble, True):
        mesh = model.objects["r"]
        assert slice_at(mesh, 100.01).symmetric_difference(ring(300, 150)).area < 0.01 * ring(300, 150).area
        assert holds(mesh, 0, 0, 123) == holds(mesh, 0, 0, 77) == lid


def test_figure_8_a_directive_overrules_the_option_for_one_hole():
    contours = stack({}, {"r": disc(400) - disc(80, -200) - disc(80, 200)}, {})
    model = tiled(contours, on("capping", "r", (2, 200, 0), "pocket"), capping="bubble")
    assert form(model, "r") == (2, 1)
    lids = [any(holds(model.objects["r"], x, 0, z) for z in range(100, 126)) for x in (-200, 200)]
    assert lids == [True, False]


def test_a_bubble_cannot_close_over_a_cell_that_comes_out_of_it():
    contours = stack({"spine": disc(150)}, {"axon": disc(300), "spine": disc(40)}, {"axon": disc(300)})
    model = tiled(contours, capping="bubble")
    assert form(model, "axon") == form(model, "spine") == (1, 0)
    assert "stays a pocket" in model.history[-1].figures["warnings"][0]
    with pytest.raises(InputError, match="would cut through spine"):
        tiled(contours, on("capping", "axon", (2, 200, 0), "bubble"))


# Processes 1a-2a and 1b-2b end; 3a-4b-5b and 4a-5a begin. Drift makes the wrong ones overlap.
PROCESSES = stack(
    {"p": [disc(60, 0), disc(60, 170)]},
    {"p": [disc(60, 65), disc(60, 230)]},
    {"p": disc(60, 90)},
    {"p": [disc(60, 30), disc(60, 230)]},
    {"p": [disc(60, 20), disc(60, 250)]},
)
TABLE = [
    between("merge", "p", (1, 170, 0), (2, 230, 0)),
    between("nomerge", "p", (1, 170, 0), (2, 65, 0)),
    between("nomerge", "p", (2, 65, 0), (3, 90, 0)),
    between("nomerge", "p", (3, 90, 0), (4, 30, 0)),
    between("merge", "p", (3, 90, 0), (4, 230, 0)),
]


def test_figure_9_joining_whatever_overlaps_fuses_the_processes():
    model = tiled(PROCESSES)
    assert form(model, "p") == (2, 0)
    assert holds(model.objects["p"], 78, 0, 125) and holds(model.objects["p"], 60, 0, 175)


def test_table_1_directives_give_the_true_processes():
    model = tiled(PROCESSES, *TABLE)
    assert form(model, "p") == (4, 0)
    pieces = {}
    for piece in as_trimesh(model.objects["p"]).split():
        centres = [(1, 0), (1, 170), (2, 65), (2, 230), (3, 90), (4, 30), (4, 230), (5, 20), (5, 250)]
        inside = tuple((n, x) for n, x in centres if holds(piece, x, 0.1, 50.0 * n))
        pieces[inside] = piece
    assert set(pieces) == {
        ((1, 0), (2, 65)),
        ((1, 170), (2, 230)),
        ((3, 90), (4, 230), (5, 250)),
        ((4, 30), (5, 20)),
    }


def letter_c(mouth):
    """A thin ring whose mouth is at this angle in degrees."""
    toward = np.radians(mouth)
    return ring(400, 340) - shapely.LineString([(0, 0), (500 * np.cos(toward), 500 * np.sin(toward))]).buffer(
        50
    )


def test_figure_10_one_patch_of_an_overlap_can_be_parted():
    contours = stack({"g": letter_c(70)}, {"g": letter_c(70)}, {"g": letter_c(110)}, {"g": letter_c(110)})
    assert form(tiled(contours), "g") == (1, 1)
    wrong_arm = between("nomerge", "g", (2, 0, -370), (3, 0, -370), patch=(0, 370))
    for model in tiled(contours, wrong_arm), tiled(contours, handles="cut"):
        assert form(model, "g") == (1, 0)
        mesh = model.objects["g"]
        assert holds(mesh, 0, -370, 125) and holds(mesh, 0, 370, 105) and holds(mesh, 0, 370, 145)
        assert not slice_at(mesh, 125).intersects(shapely.Point(0, 370))


@pytest.mark.parametrize("mouths", [(70, 110), (45, 135), (60, 100)])
def test_figure_10_both_sides_of_a_parted_patch_are_rounded(mouths):
    model = tiled(stack(*({"g": letter_c(mouth)} for mouth in mouths)), handles="cut")
    assert form(model, "g") == (1, 0)
    middle = np.radians(sum(mouths) / 2)
    column = [holds(model.objects["g"], 370 * np.cos(middle), 370 * np.sin(middle), z) for z in (60, 75, 90)]
    assert column == [True, False, True]


@pytest.mark.parametrize("overlap", [0, 1e-9, 0.01, 0.5, 3])
def test_figure_11_boxes_that_share_only_an_edge_stay_manifold(overlap):
    model = tiled(stack({"a": shapely.box(0, 0, 200, 200)}, {"a": shapely.box(200 - overlap, 0, 400, 200)}))
    components, genus = form(model, "a")
    assert genus == 0 and components == (1 if overlap > 0.1 else 2)
    if components == 1:
        assert not slice_at(model.objects["a"], 75).buffer(-8).is_empty


def test_figure_12_a_grazing_overlap_beside_a_real_one_is_not_joined():
    horseshoe = shapely.box(0, 0, 600, 500) - shapely.box(200, 150, 400, 600)
    bar = shapely.box(50, 300, 300, 400) | disc(52, 350, 350) | shapely.box(290, 320, 350, 380)
    model = tiled(stack({"a": horseshoe}, {"a": bar}))
    assert form(model, "a") == (1, 0)
    assert [repair.kind for repair in model.repairs] == ["grazing overlap parted"]
    assert holds(model.objects["a"], 120, 350, 75)
    assert not slice_at(model.objects["a"], 75).intersects(shapely.Point(401, 350).buffer(0.5))


def test_figure_13_a_grazing_overlap_that_holds_a_cell_together_is_no_pinch():
    model = tiled(stack({"a": disc(100)}, {"a": disc(100)}, {"a": disc(100, 199)}, {"a": disc(100, 199)}))
    assert form(model, "a") == (1, 0)
    assert [repair.kind for repair in model.repairs] == ["grazing overlap widened"]
    for z in 101, 112, 125, 138, 149:
        assert slice_at(model.objects["a"], z).covers(shapely.Point(99.5, 0).buffer(3))


def test_figure_14_the_unit_of_the_input_changes_nothing(tmp_path):
    shapes = [disc(120), disc(150, 40) | disc(60, 200), disc(70, 10)]
    models = []
    for unit, nanometres in ("microns", 1e3), ("nanometers", 1):
        folder = tmp_path / unit
        folder.mkdir()
        (folder / "s.ser").write_text(f'<Series units="{unit}"/>')
        for number, shape in enumerate([None, *shapes, None], 1):
            points = (
                "".join(f"{x / nanometres!r} {y / nanometres!r}," for x, y in shape.exterior.coords)
                if shape
                else ""
            )
            contour = (
                f'<Transform dim="0"><Contour name="a" closed="true" points="{points}"/></Transform>'
                if shape
                else ""
            )
            (folder / f"s.{number}").write_text(
                f'<Section index="{number}" thickness="{50 / nanometres}">{contour}</Section>'
            )
        models.append(tile(resample(parse(folder))))
    assert form(models[0], "a") == form(models[1], "a") == (1, 0)
    assert checked(models[0])["a"].volume == pytest.approx(checked(models[1])["a"].volume, rel=1e-4)
    for z in 80, 90, 125, 175, 215:
        first, second = (slice_at(model.objects["a"], z) for model in models)
        assert first.hausdorff_distance(second) < 0.5
