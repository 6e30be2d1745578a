"""`neuropipe tortuosity`, as a command and as a stage of a pipeline."""

import json
from pathlib import Path

import pytest

from neuropipe import Model, run_pipeline, write_model
from tests.support.commands import cli
from tests.support.shapes import lattice


@pytest.fixture(autouse=True)
def cubes(in_tmp_path):
    side = 1000 * 0.8 ** (1 / 3)
    write_model(Model(lattice(side, 1000 - side, count=2)), "cubes")


def test_json_has_the_tortuosity_and_the_summary_goes_to_stderr():
    result = cli("tortuosity cubes --seed 3 --particles 64 --total-tortuosity 1.45 --free-diffusion 1 --json")
    found = json.loads(result.stdout)
    assert found["interval"][0] < found["tortuosity"] < found["interval"][1] and found["seed"] == 3
    assert found["diffusion"]["ecs_um2_per_ms"] == pytest.approx((found["tortuosity"] / 1.45) ** 2, rel=1e-4)
    assert f"{found['tortuosity']:.3f}" in result.stderr and "too small" in result.stderr


def test_a_closed_axis_is_put_in_words():
    result = cli("tortuosity cubes --box 100,100,800,200,200,1100 --particles 64")
    assert "along z   no way through" in result.stdout


@pytest.mark.parametrize(
    ("flags", "words"),
    [("--box 1,2,3", "six numbers"), ("--seed -1", "whole number"), ("--box 1,1,1,9,9,9", "cubes: the box")],
)
def test_bad_usage_is_refused(flags, words):
    result = cli(f"tortuosity cubes {flags}", status=2)
    assert words in result.stderr


def test_a_pipeline_keeps_the_result():
    Path("p.yaml").write_text("input: cubes\noutput: out\nstages:\n- tortuosity: {particles: 64}")
    assert "Tortuosity" in cli("run p.yaml").stdout
    (entry,) = run_pipeline("p.yaml")["stages"]
    assert entry["status"] == "cached"
    assert entry["result"] == json.loads(Path("out/stages/tortuosity.json").read_text())
