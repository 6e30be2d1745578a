"""Directives in and reviews out, as a user meets them on the command line and in a pipeline."""

import json
from pathlib import Path

import pytest

from neuropipe import Model, read_model, validate, write_model
from neuropipe.pipeline.file import read_pipeline
from tests.support.commands import cli
from tests.support.folders import write_pipeline
from tests.support.jser import row, section, series
from tests.support.series import contour, square, write_series
from tests.support.shapes import sphere

BAR = [(0, 0), (0.9, 0), (0.9, 0.3), (0, 0.3)]
REGION = "- region: {object: ring, at: [1, 450, 150], name: base}\n"


@pytest.fixture(autouse=True)
def ring_series(in_tmp_path):
    """An object that forks and joins again, and so has a handle."""
    legs = contour("ring", square(0.02, 0.02, 0.25)) + contour("ring", square(0.65, 0.02, 0.2))
    write_series(Path("project/series"), {1: contour("ring", BAR), 2: legs, 3: contour("ring", BAR)})


def pipeline(stages):
    write_pipeline(Path("project"), stages, "series")
    return "run project/p.yaml"


def genus(folder):
    return validate(read_model(folder)).objects["ring"].genus


def test_a_review_edited_in_place_mends_the_model():
    cli("parse project/series -o c.npz")
    summary = cli("tile c.npz -o m").stdout
    assert "1 handle" in summary
    assert f"listed in {Path('m/review.yaml')}" in summary
    assert genus("m") == 1
    edited = Path("m/review.yaml").read_text() + REGION
    Path("m/review.yaml").write_text(edited)
    assert json.loads(cli("tile c.npz -o m --directives m/review.yaml --json").stdout)["review"] is None
    assert genus("m") == 0
    assert Path("m/review.yaml").read_text() == edited
    assert json.loads(cli("info m --json").stdout)["regions"]["ring"]["base"] > 0


def test_a_pipeline_runs_again_for_a_directive_but_not_for_a_comment():
    assert str(Path("project/out/model/review.yaml")) in cli(pipeline("parse, tile")).stdout
    review = Path("project/out/model/review.yaml")
    text = review.read_text()
    review.unlink()
    assert "tile: up to date" in cli(pipeline("parse, tile")).stderr
    assert review.read_text() == text

    run = pipeline("parse, tile: {directives: out/model/review.yaml}")
    assert "tile: running (options changed)" in cli(run).stderr
    assert genus("project/out/model") == 0
    review.write_text("# checked\n" + text)
    assert "tile: up to date" in cli(run).stderr
    review.write_text(text + REGION)
    assert "tile: running (options changed)" in cli(run).stderr
    assert review.read_text() == text + REGION
    assert str(Path.cwd()) not in Path("project/out/model/model.json").read_text()


def test_options_of_a_pipeline_file():
    Path("here.yaml").write_text(REGION)
    pipeline("parse: {gather: {010: [a*, no], d: b*}}, tile: {damaged: [3, 2], handles: cut, cut_only: a*}")
    steps = read_pipeline(Path("project/p.yaml"), overrides=["tile.directives=here.yaml"]).steps
    parsing, tiling = (options for _, options in steps)
    assert parsing.gather == (("010", "a*"), ("010", "no"), ("d", "b*"))
    assert (tiling.damaged, tiling.cut_only, tiling.directives[0].value) == ((2, 3), ("a*",), "base")


@pytest.mark.parametrize(
    ("stages", "message"),
    [
        ("tile: {independent: yes}, remesh, meshmorph: {width: 20}", "meshmorph needs objects that do not"),
        ("tile: {caps: false}, remesh", "remesh needs closed surfaces"),
        ("tile: {caps: false}, meshmorph: {width: 20}", "meshmorph needs closed surfaces"),
        ("tile: {directives: absent.yaml}", "absent.yaml: cannot be read"),
    ],
)
def test_a_hopeless_pipeline_is_refused_before_any_work(stages, message):
    assert message in cli(pipeline(f"parse, {stages}"), status=2).stderr
    assert not Path("project/out").exists()


def test_warnings_are_few_and_are_repeated_from_the_cache():
    run = pipeline(f"parse: {{include: [ring, {', '.join('abcdefgh')}]}}")
    for _ in range(2):
        shown = cli(run).stderr
        assert shown.count("Warning: include") == 5
        assert "and 3 more from parse" in shown
    assert "Warning: gather 'x*'" in cli("parse project/series -o c.npz --gather ring=x*").stderr


def test_an_independent_model_may_overlap():
    balls = {"a": sphere(50, subdivisions=0), "b": sphere(50, (30, 1, 2), 0)}
    write_model(Model(balls, independent=True), "m")
    write_model(Model(balls), "strict")
    result = cli("validate m --json")
    verdict = json.loads(result.stdout)
    assert (verdict["valid"], verdict["faults"]) == (True, [])
    assert (
        verdict["intersections"]
        == json.loads(cli("validate strict --json", status=1).stdout)["intersections"]
        > 0
    )
    assert "no fault" in result.stderr
    assert "may overlap" in cli("info m").stdout


def test_a_model_without_caps_says_why_it_is_open():
    cli("parse project/series -o c.npz")
    assert "not closed: --no-caps" in cli("tile c.npz -o m --no-caps").stdout
    verdict = cli("validate m", status=1).stdout
    assert "open edges" in verdict
    assert "not closed: --no-caps" in verdict


def test_a_jser_goes_through_info_init_and_run():
    cell = section(d=[row(square(side=0.3), tags=["region=shaft"])])
    Path("cells.jser").write_text(json.dumps(series(cell, cell)))
    assert json.loads(cli("info cells.jser --json").stdout)["directives"] == 2
    cli("init cells.jser")
    text = Path("pipeline.yaml").read_text()
    Path("pipeline.yaml").write_text(text[: text.index("  - remesh")])
    assert list(json.loads(cli("run pipeline.yaml --json").stdout)["input"]["files"]) == ["cells.jser"]
    assert list(read_model("build/cells/model").objects["d"].regions) == ["shaft"]
