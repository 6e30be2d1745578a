import json
import shutil
import warnings
from dataclasses import replace
from pathlib import Path
from xml.etree import ElementTree

import numpy as np
import pytest
import shapely

from neuropipe import (
    InputError,
    MeasureOptions,
    Mesh,
    Model,
    ModelError,
    measure,
    run_pipeline,
    workers,
    write_model,
)
from neuropipe.pipeline.file import read_pipeline
from neuropipe.pipeline.runner import execute
from neuropipe.stages.measure.files import write_measurement
from neuropipe.stages.report.earlier import EarlierResults
from neuropipe.stages.report.options import ReportOptions
from neuropipe.stages.report.quality import measure_quality
from neuropipe.stages.report.readers import read_measurement
from neuropipe.stages.report.stage import report
from neuropipe.stages.report.style import encode
from neuropipe.stages.report.surfaces import MARKS, surfaces_of
from tests.support.commands import cli
from tests.support.folders import write_pipeline
from tests.support.pages import AWKWARD_NAMES, columns_of, data_of, outlines_of
from tests.support.shapes import box, flipped, sphere, torus
from tests.support.tiny_series import write_tiny_series

STAGES = "parse, resample, tile, remesh, meshmorph: {width: 20, scale: 1.5}, validate, measure, report"


def boxes(names=("left", "right"), gap=20):
    step = 100 + gap
    return Model(
        {name: box((step * k, 0, 0), (step * k + 100, 100, 100), 25) for k, name in enumerate(names)}
    )


def reasons(file, *overrides):
    record = execute(read_pipeline(file, overrides=overrides), dry_run=True)
    return {entry["stage"]: entry["reason"] for entry in record["stages"] if entry["reason"]}


@pytest.fixture(scope="module")
def original_run(tmp_path_factory):
    folder = tmp_path_factory.mktemp("run")
    write_tiny_series(folder / "series", side=150)
    run_pipeline(write_pipeline(folder, STAGES))
    return folder


@pytest.fixture
def run(original_run, tmp_path):
    """A run that has been moved since it was made."""
    return Path(shutil.copytree(original_run, tmp_path / "moved"))


def test_cuts_are_the_true_outlines_with_the_true_widths():
    model = Model(boxes().objects | {"ring": torus(60, 20, (400, 50, 50), 64)})
    page = report(model).html
    data = data_of(page)
    assert data["planes"][data["firstPlane"]] == {"z": pytest.approx(50), "section": None}
    left, right, *rings = outlines_of(page, "model", data["firstPlane"])
    assert [(name, closed) for name, _, closed, _ in (left, right)] == [("left", True), ("right", True)]
    assert shapely.Polygon(right[1]).hausdorff_distance(shapely.box(120, 0, 220, 100)) < data["step"]
    assert set(left[3]) == {20}
    areas = sorted(shapely.Polygon(points).area for _, points, _, _ in rings)
    assert areas == pytest.approx([np.pi * 40**2, np.pi * 80**2], rel=0.01)
    assert {card["label"]: card["value"] for card in data["headlines"]}["Median width"] == "20.0"
    assert {"the traces", "the tiled surface", "the tortuosity"} <= set(data["absent"])


def test_the_3d_view_has_every_face_with_its_region():
    ball = sphere(80, (500, -300, 70), 2)
    regions = {"cleft:s": np.arange(5), "perisynaptic:s": np.arange(3, 20), "neck": np.arange(40, 47)}
    page = report(Model({"ball": replace(ball, regions=regions)})).html
    data = data_of(page)
    runs, x, y, z, first, to_second, to_third = columns_of(page, data["solids"][0])
    vertices = np.cumsum([x, y, z], axis=1).T * data["solidStep"] + data["origin"]
    faces = np.cumsum([np.cumsum(first), to_second, to_third], axis=0).T
    original = np.linalg.norm(vertices[:, None] - ball.vertices, axis=2).argmin(axis=1)
    assert np.abs(vertices - ball.vertices[original]).max() <= data["solidStep"]

    def as_set(triangles):
        return {tuple(np.roll(face, -face.argmin())) for face in triangles}

    by_mark = dict(zip(MARKS, np.split(original[faces], np.cumsum(runs)), strict=False))
    assert as_set(original[faces]) == as_set(ball.faces)
    for mark, expected in ("cleft", range(5)), ("perisynaptic", range(5, 20)), ("region", range(40, 47)):
        assert as_set(by_mark[mark]) == as_set(ball.faces[expected])
    assert [(row[0], row[5]) for row in data["places"]["regions"]] == [("synapse", "s"), ("region", "neck")]


def test_smallest_angles():
    corners = np.array([[0, 0, 0], [1, 0, 0], [0, 1, 0], [0, 10, 0], [2, 0, 0]]) * [10, 10.1, 1]
    quality = measure_quality(
        surfaces_of(Model({"m": Mesh(corners, [[0, 1, 2], [0, 1, 3], [0, 1, 4], [0, 0, 0]])}))
    )
    assert {angle: share for angle, share in enumerate(quality.smallest_angles) if share} == {
        0: 0.5,
        5: 0.25,
        44: 0.25,
    }


def test_a_faulty_model_is_shown_with_a_plane_through_each_fault():
    ball = sphere(50, subdivisions=1)
    lost = sphere(50, (0, 300, 0), 1)
    lost.vertices[3] = np.nan
    objects = {
        "open": Mesh(ball.vertices, ball.faces[1:]),
        "crossing": sphere(50, (60, 0, 0), 1),
        "inward": flipped(sphere(50, (300, 0, 0), 1)),
        "lost": lost,
        "empty": Mesh(np.empty((0, 3)), np.empty((0, 3))),
        "fin": Mesh(ball.vertices + 200, [*ball.faces, ball.faces[0], ball.faces[9][::-1]]),
    }
    result = report(Model(objects))
    data = data_of(result.html)
    assert result.to_json()["valid"] is data["verdict"]["valid"] is False
    assert "no widths" in result.to_json()["warnings"][0] and not data["headlines"]
    faults = {row[0]: row for row in data["places"]["faults"]}
    assert {"open edge", "intersection", "non-finite vertex", "no faces", "non-manifold edge"} <= set(faults)
    _, _, _, plane, position, _ = faults["open edge"]
    assert data["planes"][plane]["z"] == pytest.approx(position[2])
    ((_, points, closed, _),) = [o for o in outlines_of(result.html, "model", plane) if o[0] == "open"]
    assert not closed and np.linalg.norm(points[[0, -1]] - position[:2], axis=1).min() < data["step"]
    assert set(data["shown"]) == set(objects)
    assert b"<svg" in encode(result.figures["section"](), "svg")


@pytest.mark.parametrize("objects", [{}, {"flat": Mesh([[0, 0, 5], [1, 0, 5], [0, 1, 5]], [[0, 1, 2]])}])
def test_a_model_with_nothing_to_cut(objects):
    result = report(Model(objects))
    assert not result.to_json()["valid"] and "section" not in result.figures


def test_names_stay_text_in_the_page_and_in_figures():
    model = boxes(AWKWARD_NAMES)
    measurement = measure(model, MeasureOptions(group={name: name for name in AWKWARD_NAMES}))
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        result = report(model, ReportOptions(title=AWKWARD_NAMES[0]), EarlierResults(measurement=measurement))
    assert data_of(result.html)["names"] == AWKWARD_NAMES
    assert not any(name in result.html for name in AWKWARD_NAMES if "<" in name)
    texts = list(ElementTree.fromstring(encode(result.figures["groups"](), "svg")).itertext())
    assert set(AWKWARD_NAMES[4:6]) <= set(texts)


def test_the_page_is_the_same_on_any_number_of_threads():
    pages = set()
    for jobs in 1, 2:
        with workers(jobs):
            pages.add(report(boxes()).html)
    assert len(pages) == 1


def test_a_run_shows_its_earlier_results_at_the_scale_of_the_model(run):
    page = (run / "out/stages/report.html").read_text(encoding="utf-8")
    data = data_of(page)
    assert data["absent"] == ["the tortuosity"] and data["title"] == "tiny.ser"
    assert [step["stage"] for step in data["making"]["steps"]][-3:] == ["meshmorph", "validate", "measure"]
    assert np.diff([plane["z"] for plane in data["planes"]]) == pytest.approx(1.5 * 50)
    extents = {}
    for layer in "traces", "tiled", "before", "model":
        points = np.concatenate([outline[1] for outline in outlines_of(page, layer, 1)])
        extents[layer] = [*points.min(axis=0), *points.max(axis=0)]
    assert np.ptp(list(extents.values()), axis=0).max() < 12
    assert extents["traces"][3] - extents["traces"][1] == pytest.approx(1.5 * 150, abs=1)
    (width,) = [card for card in data["headlines"] if card["label"] == "Median width"]
    assert width["note"].endswith(" before")
    assert len(data["places"]["repairs"]) == len(
        json.loads((run / "out/model/model.json").read_text())["repairs"]
    )


def test_the_command_finds_the_run_and_makes_the_same_page(run):
    cli("report", run / "out/model", "-o", run / "again.html")
    assert (run / "again.html").read_bytes() == (run / "out/stages/report.html").read_bytes()


def test_a_result_that_changed_since_the_run_is_left_out(run):
    shutil.rmtree(run / "out/stages/remesh")
    shutil.copy(run / "out/stages/resample.npz", run / "out/stages/parse.npz")
    (run / "out/stages/validate.json").write_text('{"valid": false, "faults": []}')
    found = json.loads(cli("report", run / "out/stages/meshmorph", "-o", run / "r.html", "--json").stdout)
    assert found["valid"] and found["absent"] == ["the traces", "the tortuosity"]
    assert sorted(text.split()[0] for text in found["warnings"]) == ["parse.npz", "remesh", "validate.json"]

    (run / "out/run.json").write_text("{")
    assert "run.json is damaged" in cli("report", run / "out/stages/tile", "-o", run / "r.html").stderr


def test_flags_name_earlier_results(run):
    stages = run / "out/stages"
    shutil.move(stages / "meshmorph", run / "final")
    (run / "t.json").write_text('{"tortuosity": 1.234, "interval": [1.2, 1.27]}')
    flags = {"traces": "parse.npz", "tiled": "tile", "measurement": "measure", "tortuosity": "../../t.json"}
    words = [word for flag, name in flags.items() for word in (f"--{flag}", stages / name)]
    result = cli(
        "report", run / "final", "-o", run / "r.html", *words, "--show", "right", "--show", "z*", "--json"
    )
    assert json.loads(result.stdout)["absent"] == []
    assert json.loads(result.stdout)["warnings"] == ["show 'z*' matches no object"]
    data = data_of((run / "r.html").read_text(encoding="utf-8"))
    assert (data["title"], data["shown"], data["headlines"][-1]["value"]) == ("final", ["right"], "1.23")
    assert data["headlines"][-1]["note"] == "1.20 to 1.27"

    wrong = cli(
        "report", stages / "remesh", "-o", run / "r.html", "--measurement", stages / "measure", status=2
    )
    assert "is of another model" in wrong.stderr
    for text in "[]", '{"tortuosity": "high"}', '{"tortuosity": NaN}':
        (run / "t.json").write_text(text)
        assert (
            "t.json: "
            in cli(
                "report", run / "final", "-o", run / "r.html", "--tortuosity", run / "t.json", status=2
            ).stderr
        )
    assert (
        "--traces takes contours"
        in cli("report", run / "final", "-o", run / "r.html", "--traces", stages / "tile", status=2).stderr
    )


def test_the_report_goes_stale_with_the_results_that_it_shows(run):
    file = run / "p.yaml"
    assert reasons(file) == {}
    assert reasons(file, "measure.group=l=l*") == {
        "measure": "options changed",
        "report": "if earlier results change",
    }
    record = run_pipeline(file, overrides=["measure.group=l=l*"])
    assert [(e["stage"], e["reason"]) for e in record["stages"] if e["status"] == "ran"][1:] == [
        ("report", "earlier results changed")
    ]
    charts = data_of((run / "out/stages/report.html").read_text(encoding="utf-8"))["charts"]
    assert "groups" in [chart["name"] for chart in charts]


def test_only_the_report_follows_a_failed_validation(tmp_path):
    write_model(boxes(gap=-10), tmp_path / "meshes")
    file = write_pipeline(tmp_path, "validate, measure, report, remesh, report", "meshes")
    with pytest.raises(ModelError, match=r"validate\.json lists its faults"):
        run_pipeline(file)
    record = json.loads((tmp_path / "out/run.json").read_text())
    assert [entry["stage"] for entry in record["stages"]] == ["validate", "report"]
    assert record["valid"] is record["stages"][1]["result"]["valid"] is False and record["model"] is None


def test_figures_are_written_and_no_file_of_the_users_is_replaced(tmp_path):
    model, page, folder = tmp_path / "model", tmp_path / "r.html", tmp_path / "figures"
    write_model(Model({"ball": sphere(30, subdivisions=1)}), model)
    for _ in range(2):
        cli("report", model, "-o", page, "--figures", folder)
    assert {file.name for file in folder.iterdir()} == {
        f"{name}.{form}" for name in ("section", "mesh-quality") for form in ("png", "svg")
    }
    assert (folder / "section.png").read_bytes().startswith(b"\x89PNG")

    for mine in folder / "section.svg", page:
        mine.write_text("mine")
        assert (
            f"{mine}: was not written by neuropipe"
            in cli("report", model, "-o", page, "--figures", folder, status=2).stderr
        )
        assert mine.read_text() == "mine"
    assert "must end in .html" in cli("report", model, "-o", tmp_path / "r.pdf", status=2).stderr
    assert "inside" in cli("report", model, "-o", model / "r.html", status=2).stderr
    assert (
        "inside" in cli("report", model, "-o", tmp_path / "s.html", "--figures", model / "f", status=2).stderr
    )
    assert (
        "not a folder" in cli("report", model, "-o", tmp_path / "s.html", "--figures", page, status=2).stderr
    )


def test_a_stored_measurement_reads_back(tmp_path):
    measurement = measure(boxes())
    write_measurement(measurement, tmp_path / "m")
    read = read_measurement(tmp_path / "m")
    assert read.figures == measurement.figures
    assert np.array_equal(read.membranes.vertices, measurement.membranes.vertices)
    assert np.allclose(read.vertex_width, measurement.vertex_width, equal_nan=True)
    surface = tmp_path / "m/membranes.vtu"
    surface.write_bytes(surface.read_bytes()[:900])
    with pytest.raises(InputError, match=r"membranes\.vtu: is damaged"):
        read_measurement(tmp_path / "m")
