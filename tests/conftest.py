"""Fixtures that test files share: a working folder, the sample's run, public data and a mesh checker."""

import json
import subprocess

import pytest

import neuropipe
from tests.support.paths import ROOT, path_from


@pytest.fixture
def in_tmp_path(tmp_path, monkeypatch):
    """Work in the test's own empty folder."""
    monkeypatch.chdir(tmp_path)


@pytest.fixture(scope="session")
def sample_run(tmp_path_factory):
    """The record of one run of the sample pipeline. Tests must leave its output as it is."""
    file = ROOT / "pipelines" / "sample.yaml"
    return neuropipe.run_pipeline(file, output=tmp_path_factory.mktemp("sample"))


@pytest.fixture(scope="session")
def real_data():
    """The folder of public series and meshes."""
    return path_from("NEUROPIPE_REAL_DATA", "the folder of public series and meshes")


@pytest.fixture(scope="session")
def referee():
    """A function from a model folder to the verdict of a checker that shares no code with neuropipe."""
    script = path_from("NEUROPIPE_REFEREE", "the script of the independent mesh checker")
    python = path_from("NEUROPIPE_REFEREE_PYTHON", "a Python that has numpy, scipy, trimesh and libigl")

    def judge(folder, ecs=False):
        command = [python, script, folder, *(["--ecs"] if ecs else [])]
        result = subprocess.run(command, capture_output=True, text=True)
        # Status 1 with a verdict means a faulty model, which is for the test to judge.
        assert result.returncode in (0, 1) and result.stdout, result.stderr
        return json.loads(result.stdout)

    return judge
