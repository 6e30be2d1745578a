"""Directives, the topology review, and the options that act on it."""

from dataclasses import replace

import numpy as np
import pytest
import shapely

from neuropipe import InputError, MeshmorphOptions, meshmorph, remesh, tile
from tests.support.shapes import as_trimesh
from tests.support.stacks import (
    between,
    checked,
    disc,
    form,
    holds,
    on,
    random_stack,
    ring,
    slice_at,
    stack,
    tiled,
)

BAR = shapely.box(-300, -80, 300, 80)
LOOP = [BAR, [disc(70, -200), disc(30, 200)], [disc(70, -200), disc(50, 200)], BAR]


def findings(model):
    return [(finding.kind, finding.place.object, finding.place.section) for finding in model.review]


def remedies(model):
    return [finding.remedy for finding in model.review if finding.remedy]


def test_a_loop_is_listed_and_cut_at_its_weakest_link():
    contours = stack(*({"d": shapes} for shapes in LOOP))
    model = tiled(contours)
    assert form(model, "d") == (1, 1)
    (finding,) = model.review
    assert finding.kind == "handle"
    assert finding.place.point == pytest.approx((200, 0), abs=3)
    for mended in tiled(contours, handles="cut"), tiled(contours, finding.remedy):
        assert form(mended, "d") == (1, 0)
        assert mended.review == ()
        assert holds(mended.objects["d"], -200, 0, 75) and holds(mended.objects["d"], 200, 0, 175)
    assert [repair.kind for repair in tiled(contours, handles="cut").repairs] == ["handle cut"]


def test_cutting_can_be_limited_by_name():
    def moved(shapes):
        return shapely.transform(shapes, lambda points: points + np.array([0, 400]))

    model = tiled(stack(*({"d1": s, "glia": moved(s)} for s in LOOP)), handles="cut", cut_only=["d*"])
    assert (form(model, "d1"), form(model, "glia")) == ((1, 0), (1, 1))


def test_a_merge_directive_protects_a_link_from_being_cut():
    contours = stack(*({"d": shapes} for shapes in LOOP))
    protected = [between("merge", "d", (n, 200, 0), (n + 1, 200, 0)) for n in (1, 2)]
    model = tiled(contours, *protected, handles="cut")
    assert form(model, "d") == (1, 0)
    assert [(repair.kind, repair.section) for repair in model.repairs] == [("handle cut", 3)]


def test_a_tunnel_through_a_contour_is_listed_too():
    model = tiled(stack({"g": ring(200, 80)}, {"g": ring(200, 80)}))
    assert findings(model) == [("handle", "g", 1)]
    assert tiled(stack({"g": ring(200, 80)}, {"g": disc(200)})).review == ()


def test_near_misses_of_an_oblique_axon_are_listed_and_joined():
    contours = stack(*({"a": disc(40, 100 * k)} for k in range(4)), {"a": disc(40, 2000)})
    model = tiled(contours)
    assert form(model, "a") == (5, 0)
    assert [finding.kind for finding in model.review] == ["stray fragment"] * 4
    assert form(tiled(contours, join_within=15), "a") == (5, 0)
    for joined in tiled(contours, join_within=25), tiled(contours, *remedies(model)):
        assert form(joined, "a") == (2, 0)
        assert findings(joined) == [("stray fragment", "a", 5)]
        assert all(holds(joined.objects["a"], 50 + 100 * k, 0, 75 + 50 * k) for k in range(3))


@pytest.mark.parametrize("skipped", [1, 2])
@pytest.mark.parametrize("drift", [0, 60])
def test_a_skipped_section_is_listed_and_bridged(skipped, drift):
    beside = {"b": disc(100, 0, 300)}
    contours = stack({"a": disc(100)} | beside, *[beside] * skipped, {"a": disc(100, drift)} | beside)
    model = tiled(contours)
    assert findings(model) == [("skipped section", "a", 1)]
    assert form(tiled(contours, bridge=skipped - 1), "a") == (2, 0)
    for bridged in tiled(contours, bridge=skipped), tiled(contours, *remedies(model)):
        assert form(bridged, "a") == (1, 0)
        assert checked(bridged)["a"].volume == pytest.approx(np.pi * 100**2 * 50 * (2 + skipped), rel=0.08)
        assert len(bridged.repairs) == 1 and bridged.review == ()


def test_a_damaged_section_is_left_out():
    contours = stack({"a": disc(100)}, {"a": disc(20, 900)}, {"a": disc(100)})
    model = tiled(contours, damaged=[2])
    assert form(model, "a") == (1, 0)
    assert checked(model)["a"].volume == pytest.approx(np.pi * 100**2 * 150, rel=0.05)
    assert holds(model.objects["a"], 98, 0, 100)
    assert [(repair.kind, repair.section) for repair in model.repairs] == [
        ("trace on a damaged section ignored", 2)
    ]
    with_directive = tiled(contours, on("region", "a", (2, 900, 0), "head"), damaged=[2])
    assert "names a damaged section" in with_directive.history[-1].figures["warnings"][0]
    with pytest.raises(InputError, match="section 9"):
        tiled(contours, damaged=[9])


ACROSS = between("merge", "a", (1, -200, 0), (2, 200, 0))


def separated_by(wall):
    return stack({"a": disc(60, -200), "wall": wall}, {"a": disc(60, 200), "wall": wall})


def test_a_merge_is_routed_around_another_cell():
    contours = separated_by(disc(110))
    model = tiled(contours, ACROSS)
    assert form(model, "a") == (1, 0)
    assert checked(model)["wall"].volume == pytest.approx(checked(tiled(contours))["wall"].volume, rel=0.01)


def test_a_merge_with_no_way_through_is_refused():
    with pytest.raises(InputError, match=r"merge of a on section 1 .* blocked by wall"):
        tiled(separated_by(ring(130, 80, 200)), ACROSS)


def test_a_merge_passes_between_cells_that_end():
    below, above = shapely.box(-135, -900, 900, 900), shapely.box(-900, -900, 135, 900)
    model = tiled(stack({"a": disc(60, -200), "under": below}, {"a": disc(60, 200), "over": above}), ACROSS)
    assert form(model, "a") == form(model, "under") == form(model, "over") == (1, 0)
    assert "trimmed to let a merge pass" in {repair.kind for repair in model.repairs}


@pytest.mark.parametrize(("radius", "distance"), [(8, 520), (8, 6000), (60, 2000), (300, 605)])
def test_a_merge_joins_contours_of_any_size_at_any_distance(radius, distance):
    contours = stack({"a": disc(radius)}, {"a": disc(radius, distance)})
    model = tiled(contours, between("merge", "a", (1, 0, 0), (2, distance, 0)))
    assert form(model, "a") == (1, 0)
    assert [repair.kind for repair in model.repairs] == ["contours merged by a directive"]


def test_a_merge_across_sections_passes_through_the_contours_that_are_there():
    across = between("merge", "a", (1, 0, 0), (4, 0, 0))
    contours = stack({"a": disc(60)}, {"a": disc(60)}, {}, {"a": disc(60)})
    model = tiled(contours, across)
    assert form(model, "a") == (1, 0)
    assert checked(model)["a"].volume == pytest.approx(np.pi * 60**2 * 200, rel=0.1)
    around = tiled(contours, across, between("nomerge", "a", (1, 0, 0), (2, 0, 0)))
    assert form(around, "a") == (2, 0)
    assert not all(holds(around.objects["a"], 0, 1, z) for z in range(51, 100))


def test_a_bridge_does_not_encircle_a_neighbour():
    model = tiled(stack({"a": disc(200)}, {"speck": disc(30, 80)}, {"a": disc(200)}), bridge=1)
    assert form(model, "speck") == form(model, "a") == (1, 0)


@pytest.mark.parametrize(("reach", "merged"), [(402, False), (402, True), (440, True)])
def test_nothing_joins_a_patch_again_that_a_directive_has_parted(reach, merged):
    horseshoe = shapely.box(0, 0, 600, 500) - shapely.box(200, 150, 400, 600)
    contours = stack({"a": horseshoe}, {"a": shapely.box(50, 300, reach, 400)})
    pair = "a", (1, 300, 50), (2, 300, 350)
    model = tiled(contours, between("nomerge", *pair, patch=(120, 350)), *[between("merge", *pair)] * merged)
    assert form(model, "a") == (1, 0)
    halfway = slice_at(model.objects["a"], 75)
    assert not halfway.intersects(shapely.Point(120, 350))
    assert halfway.intersection(shapely.box(395, 300, 445, 400)).area > 100


def test_a_bridge_never_drills_through_another_cell():
    contours = stack({"a": disc(60)}, {"sheet": disc(400)}, {"a": disc(60)})
    assert form(tiled(contours, bridge=1), "sheet") == (1, 0)
    with pytest.raises(InputError, match="blocked by sheet"):
        tiled(contours, between("merge", "a", (1, 0, 0), (3, 0, 0)))


@pytest.mark.parametrize(
    ("directives", "cause"),
    [
        ([between("merge", "axno", (1, 0, 0), (2, 0, 0))], "no object 'axno'; the nearest name is 'axon'"),
        ([between("merge", "axon", (1, 0, 0), (7, 0, 0))], "section 7 is not among"),
        ([between("merge", "axon", (3, 0, 0), (4, 0, 0))], "axon has no contour on section 4"),
        (
            [between("merge", "axon", (1, 0, 0), (2, 500, 0))],
            r"the nearest is axon on section 2 at \(-?0, -?0\)",
        ),
        ([between("merge", "axon", (1, 0, 0), (1, 9, 0))], "same section"),
        ([between("nomerge", "axon", (1, 0, 0), (3, 0, 0))], "not neighbours"),
        ([between("nomerge", "axon", (1, 0, 0), (2, 0, 0), (400, 0))], r"do not overlap at \(400, 0\)"),
        ([between(kind, "axon", (1, 0, 0), (2, 0, 0)) for kind in ("merge", "nomerge")], "contradicts"),
        ([on("capping", "axon", (1, 0, 0), "bubble")], "no hole"),
        ([on("capping", "axon", (3, 80, 0), value) for value in ("bubble", "pocket")], "capped as a bubble"),
    ],
)
def test_dangling_and_contradictory_directives_are_refused_by_name(directives, cause):
    contours = stack({"axon": disc(100)}, {"axon": disc(100)}, {"axon": ring(100, 40)}, {})
    directives = [replace(directive, source="fixes.yaml line 3") for directive in directives]
    with pytest.raises(InputError, match=f"fixes.yaml line 3: .*{cause}"):
        tiled(contours, *directives)


def test_directives_in_the_contours_count_too():
    contours = stack({"a": disc(100)}, {"a": disc(100)})
    assert form(
        tile(replace(contours, directives=(between("nomerge", "a", (1, 0, 0), (2, 0, 0)),))), "a"
    ) == (2, 0)


def test_regions_survive_remesh_and_meshmorph():
    radii = [300, 300, 50, 50, 50, 150, 150]
    contours = stack(*({"d": disc(radius), "a": ring(500, radius + 8)} for radius in radii), {})
    regions = {"neck": (3, 4, 5), "head": (6, 7)}
    model = tiled(
        contours, *(on("region", "d", (n, 0, 0), name) for name, some in regions.items() for n in some)
    )
    remeshed = remesh(model)
    areas = []
    for result in model, remeshed, meshmorph(remeshed, MeshmorphOptions(width=20)):
        mesh = result.objects["d"]
        assert result.objects["a"].regions == {}
        assert not set(mesh.regions["neck"]) & set(mesh.regions["head"])
        z = mesh.vertices[mesh.faces, 2].mean(axis=1)
        assert z[mesh.regions["neck"]].min() > 110 and z[mesh.regions["neck"]].max() < 290
        assert set(np.flatnonzero(z > 305)) <= set(mesh.regions["head"])
        areas.append(as_trimesh(mesh).area_faces[mesh.regions["head"]].sum())
    assert areas[1] == pytest.approx(areas[0], rel=0.1)


@pytest.mark.parametrize("seed", range(2000, 2040))
def test_the_review_counts_every_handle_and_its_remedies_can_be_fed_back(seed):
    contours = random_stack(seed)
    model = tiled(contours)
    before = checked(model)
    assert sum(finding.kind == "handle" for finding in model.review) == sum(c.genus for c in before.values())
    mended = tiled(contours, *remedies(model))
    assert not [finding for finding in mended.review if finding.kind == "handle" and finding.remedy]
    assert all(check.components <= before[name].components for name, check in checked(mended).items())


@pytest.mark.parametrize(("seed", "gap"), [(10346, 12), (10388, 2), (10540, 2)])
def test_bridges_add_no_handle(seed, gap):
    before, after = (checked(tiled(random_stack(seed), gap=gap, bridge=skipped)) for skipped in (0, 3))
    assert all(check.genus <= before[name].genus for name, check in after.items())


def test_the_review_offers_no_merge_that_would_be_refused_when_fed_back():
    contours, options = random_stack(10234), {"join_within": 120, "bridge": 2, "handles": "cut"}
    model = tiled(contours, **options)
    assert any("no room" in finding.detail and not finding.remedy for finding in model.review)
    assert checked(tiled(contours, *remedies(model), **options))
