"""`neuropipe measure`, as a command and as a stage of a pipeline."""

import json
from pathlib import Path

import pytest

from neuropipe import Mesh, Model, run_pipeline, write_model
from tests.support.commands import cli
from tests.support.shapes import box, stacked_plates


@pytest.fixture(autouse=True)
def cells(in_tmp_path):
    write_model(Model(stacked_plates(["a0", "b1", "a2", "b3"])), "cells")


def test_json_has_the_figures_and_the_summary_goes_to_stderr():
    result = cli("measure cells --box 0,0,0,200,200,200 --group first=a* --group first=b1 --json -o out")
    found = json.loads(result.stdout)
    assert found["volume_fraction"] == pytest.approx(0.2)
    assert found["width_nm"]["median"] == found["sheet"]["width_nm"]["median"] == 10
    assert found["groups"]["first"]["objects"] == 3
    assert "volume fraction 0.2000" in result.stderr and "first" in result.stderr
    assert json.loads(Path("out/measurement.json").read_text())["objects"] == found["objects"]


def test_a_sparse_model_is_called_so():
    assert "too sparse" in cli("measure cells/a0.ply").stdout


@pytest.mark.parametrize(
    ("flags", "words"),
    [("--box 1,2,3", "six numbers"), ("--group a*", "a name"), ("-o cells", "overwrite the input")],
)
def test_bad_usage_is_refused(flags, words):
    assert words in cli(f"measure cells {flags}", status=2).stderr


def test_a_pipeline_keeps_the_tables_and_remakes_lost_ones():
    Path("p.yaml").write_text(
        "input: cells\noutput: out\nstages:\n- measure: {group: {x: 'a*', y: [b1, b3]}}"
    )
    assert "out/stages/measure" in cli("run p.yaml").stdout
    (entry,) = run_pipeline("p.yaml")["stages"]
    assert entry["status"] == "cached"
    assert [group["objects"] for group in entry["result"]["groups"].values()] == [2, 2]
    Path("out/stages/measure/measurement.json").unlink()
    assert run_pipeline("p.yaml")["stages"][0]["status"] == "ran"


@pytest.mark.parametrize("command", ["measure cells -o out.json", "contacts cells -o out.csv"])
def test_a_folder_of_tables_does_not_take_the_name_of_a_file(command):
    assert "is written as a folder" in cli(command, status=2).stderr
    assert not list(Path().glob("out*"))


def test_a_box_beyond_meshes_without_an_envelope_gets_a_warning():
    assert "outside" not in cli("measure cells --box 0,0,-5,200,200,195").stderr
    assert "20% of the box lies outside" in cli("measure cells --box 0,0,0,200,200,250").stderr


def test_a_hull_that_takes_in_a_hollow_gets_a_warning():
    assert "hull" not in cli("measure cells").stderr
    plates = {f"p{k}": box((0, 0, 50 * k), (900 if k < 2 else 500, 900, 50 * k + 40)) for k in range(8)}
    write_model(Model(plates), "stepped")
    assert "overstates the fraction" in cli("measure stepped").stderr
    assert "Warning" not in cli("measure stepped --box 0,0,0,500,900,350").stderr


@pytest.mark.parametrize("command", ["measure", "contacts", "tortuosity"])
def test_a_model_without_caps_fails_as_any_open_one_does(command):
    cube = box((0, 0, 0), (100, 100, 100))
    write_model(Model({"a": Mesh(cube.vertices, cube.faces[2:])}, capped=False), "open")
    assert "needs closed, outward surfaces" in cli(f"{command} open", status=1).stderr
