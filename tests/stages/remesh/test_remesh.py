import numpy as np
import pytest

from neuropipe import InputError, Mesh, Model, ModelError, RemeshOptions, remesh, tile, workers
from neuropipe.stages.remesh import passes
from neuropipe.tissue.faces import own_crossings
from tests.support.shapes import as_trimesh, box, flipped, joined, sphere, torus, tube
from tests.support.stacks import checked, disc, random_stack, stack


def edge_lengths(mesh):
    return as_trimesh(mesh).edges_unique_length


def aspect_ratios(mesh):
    corners = mesh.vertices[mesh.faces]
    longest = np.linalg.norm(corners - np.roll(corners, 1, axis=1), axis=2).max(axis=1)
    return longest**2 / (2 * as_trimesh(mesh).area_faces)


@pytest.mark.parametrize(
    ("mesh", "volume", "area", "genus"),
    [
        (sphere(300, subdivisions=5), 4 / 3 * np.pi * 300**3, 4 * np.pi * 300**2, 0),
        (torus(400, 80, segments=64), 2 * np.pi**2 * 400 * 80**2, 4 * np.pi**2 * 400 * 80, 1),
        (tube(40, 2000, segments=64), np.pi * 40**2 * 2000, 2 * np.pi * 40 * 2040, 0),
        (box((0, 0, 0), (3000, 600, 500)), 9e8, 7.2e6, 0),
    ],
    ids=["sphere", "torus", "thin tube", "box of twelve faces"],
)
def test_known_shapes_keep_volume_area_and_genus(mesh, volume, area, genus):
    model = remesh(Model({"x": mesh}))
    check = checked(model)["x"]
    assert (check.components, check.genus) == (1, genus)
    assert check.volume == pytest.approx(volume, rel=0.003)
    assert check.area == pytest.approx(area, rel=0.025)
    assert np.percentile(aspect_ratios(model.objects["x"]), 99) < 2.5
    assert aspect_ratios(model.objects["x"]).max() < 5


def test_vertices_stay_on_the_surface():
    vertices = remesh(Model({"s": sphere(200, (1e7, 0, 0), 5)})).objects["s"].vertices
    assert np.abs(np.linalg.norm(vertices - (1e7, 0, 0), axis=1) - 200).max() < 3


@pytest.mark.parametrize("edge_length", [20, 40, 80])
def test_edges_are_shorter_where_the_surface_curves(edge_length):
    objects = {
        "tight": sphere(0.7 * edge_length, (0, 0, 20 * edge_length)),
        "typical": sphere(2.5 * edge_length, (20 * edge_length, 0, 0)),
        "flat": sphere(12 * edge_length),
    }
    model = remesh(Model(objects), RemeshOptions(edge_length=edge_length))
    tight, typical, flat = (np.median(edge_lengths(mesh)) / edge_length for mesh in model.objects.values())
    assert 0.4 < tight < 0.7
    assert typical == pytest.approx(1, abs=0.2)
    assert 1.1 < flat < 1.5


def test_surfaces_a_hair_apart_do_not_come_to_intersect():
    shell = joined(sphere(260, subdivisions=5), flipped(sphere(200.3, subdivisions=5)))
    model = remesh(Model({"shell": shell, "core": sphere(200, subdivisions=5)}))
    assert checked(model)["shell"].components == 2
    assert np.median(edge_lengths(model.objects["core"])) > 30


def test_specks_survive():
    model = remesh(Model({"speck": sphere(2, (0, 0, 203)), "cell": sphere(200, subdivisions=5)}))
    assert checked(model)["speck"].volume > 0.9 * 4 / 3 * np.pi * 2**3
    assert np.linalg.norm(model.objects["speck"].vertices, axis=1).min() > 195


def test_the_slivers_of_tiling_are_gone():
    tiled = tile(stack(*({"a": disc(150, 3 * k), "b": disc(150, 298 + 4 * k, 20 * k)} for k in range(6))))
    assert max(aspect_ratios(mesh).max() for mesh in tiled.objects.values()) > 20
    model = remesh(tiled)
    assert max(aspect_ratios(mesh).max() for mesh in model.objects.values()) < 4
    assert abs(model.history[-1].figures["volume_change"]) < 1e-3
    assert model.envelope is tiled.envelope


def test_unused_vertices_are_dropped():
    ball = sphere(100)
    model = remesh(Model({"s": Mesh(np.vstack([ball.vertices, [[900, 0, 0]]]), ball.faces)}))
    assert model.objects["s"].vertices.max() < 110


def test_any_number_of_workers_gives_the_same_bytes():
    model = Model({"a": tube(300, 4000), "b": tube(300, 4000, (602, 0, 0))})
    results = []
    for jobs in 1, 3:
        with workers(jobs):
            results.append(
                [(m.vertices.tobytes(), m.faces.tobytes()) for m in remesh(model).objects.values()]
            )
    assert results[0] == results[1]


def test_refusals():
    with pytest.raises(ModelError, match="the input of remesh"):
        remesh(Model({"a": sphere(100), "b": flipped(sphere(100, (500, 0, 0)))}))
    with pytest.raises(InputError, match="the limit is"):
        remesh(Model({"a": sphere(10_000)}), RemeshOptions(edge_length=1))


@pytest.mark.parametrize("radius", [10, 12, 14, 16])
def test_an_object_smaller_than_an_edge_keeps_its_volume(radius):
    model = Model({"vesicle": sphere(radius, subdivisions=2)})
    assert checked(remesh(model))["vesicle"].volume == pytest.approx(
        checked(model)["vesicle"].volume, rel=0.03
    )


def test_specks_keep_their_side_and_most_of_their_volume():
    rng = np.random.default_rng(0)
    specks = {}
    for index in range(60):
        speck = sphere(1, subdivisions=1)
        bent = speck.vertices * rng.uniform((4, 2, 0.3), (25, 12, 3))
        bent[:, 2] += rng.uniform(0, 0.05) * bent[:, 0] ** 2
        specks[f"s{index}"] = Mesh(bent + np.array([100 * index, 0, 0]), speck.faces)
    before, after = checked(Model(specks)), checked(remesh(Model(specks)))
    assert min(after[name].volume / before[name].volume for name in specks) > 0.4


def test_an_object_that_had_to_be_thickened_is_named():
    model = remesh(tile(stack({"wafer": disc(200)}, thickness=1.6)))
    checked(model)
    assert "the volume of wafer changed by +" in model.history[-1].figures["warnings"][0]
    assert remesh(Model({"ball": sphere(200)})).history[-1].figures["warnings"] == []


def test_objects_millimetres_apart_are_each_remeshed():
    model = remesh(Model({"a": sphere(200), "b": sphere(200, (3e6, 3e6, 3e6))}))
    assert [as_trimesh(mesh).area for mesh in model.objects.values()] == pytest.approx([5.0e5] * 2, rel=0.02)


def test_what_the_quick_guard_lets_through_is_found_and_done_again(monkeypatch):
    edit_edges, attempts = passes.edit_edges, []

    def careless(surface, *arguments):
        edited = edit_edges(surface, *arguments)
        attempts.append(is_thorough := arguments[-1])
        if not is_thorough:
            edited.vertices[edited.component == 1] -= (150, 0, 0)
        return edited

    monkeypatch.setattr(passes, "edit_edges", careless)
    model = remesh(Model({"a": sphere(200), "b": sphere(200, (410, 0, 0))}))
    assert not attempts[0] and attempts[-1]
    checked(model)
    assert model.objects["b"].vertices[:, 0].min() == pytest.approx(210, abs=4)


@pytest.mark.parametrize("seed", range(4))
def test_the_quick_guard_does_for_the_folds_and_slivers_of_tiling(seed, monkeypatch):
    edit_edges = passes.edit_edges

    def checked_edit(*arguments):
        edited = edit_edges(*arguments)
        assert not len(own_crossings(Mesh(edited.vertices, edited.faces)))
        return edited

    monkeypatch.setattr(passes, "edit_edges", checked_edit)
    checked(remesh(tile(random_stack(seed))))
