"""A run of meshmorph that is killed carries on, and ends with the same bytes."""

import subprocess
import sys

import numpy as np
import pytest

from neuropipe import Model, write_model
from neuropipe.core.checkpoints import current_store
from neuropipe.pipeline import checkpoint_file
from tests.support.folders import folder_bytes
from tests.support.shapes import box

# The program, with a checkpoint after every iteration, killed after the given one without any clean-up.
PROGRAM = """
import os, sys
from neuropipe.cli.main import main
from neuropipe.stages.meshmorph.solver import Solver
from neuropipe.pipeline import checkpoint_file

checkpoint_file.INTERVAL = 0
last, iterate = int(sys.argv.pop(1)), Solver._iterate

def counted(solver):
    if len(solver.log) - 1 == last:
        os._exit(9)
    print("iteration", len(solver.log))
    iterate(solver)

Solver._iterate = counted
main()
"""


@pytest.fixture
def folder(tmp_path):
    cubes = {
        f"c{i}{j}": box((i * 304, j * 304, 0), (i * 304 + 300, j * 304 + 300, 400), 40)
        for i in (0, 1)
        for j in (0, 1)
    }
    write_model(Model(cubes), tmp_path / "cubes")
    (tmp_path / "p.yaml").write_text(
        "input: cubes\noutput: run\nstages:\n  - meshmorph: {volume_fraction: 0.1}\n"
    )
    return tmp_path


def run(folder, *arguments, killed_after=-1):
    command = [sys.executable, "-c", PROGRAM, str(killed_after), *arguments]
    result = subprocess.run(command, cwd=folder, capture_output=True, text=True, check=False)
    assert result.returncode == (0 if killed_after < 0 else 9), result.stderr
    return result


MORPH = "meshmorph", "cubes", "--volume-fraction", "0.1", "-o"


@pytest.mark.parametrize(("command", "output"), [((*MORPH, "out"), "out"), (("run", "p.yaml"), "run/model")])
def test_a_killed_run_resumes(folder, command, output):
    run(folder, *MORPH, "unbroken")
    run(folder, *command, killed_after=2)
    assert not (folder / output).exists()
    resumed = run(folder, *command)
    assert "iteration 2" not in resumed.stdout and "iteration 3" in resumed.stdout
    assert "Resuming from a checkpoint" in resumed.stderr
    assert folder_bytes(folder / output) == folder_bytes(folder / "unbroken")
    assert not list(folder.rglob("*.checkpoint.npz"))


def test_a_checkpoint_of_other_work_or_a_damaged_one_is_not_used(folder):
    run(folder, *MORPH, "out", killed_after=2)
    checkpoint = folder / ".out.checkpoint.npz"
    whole = checkpoint.read_bytes()
    assert "iteration 1" in run(folder, *MORPH, "out", "--bending-weight", "0.2").stdout
    middle = len(whole) // 2
    checkpoint.write_bytes(
        whole[:middle] + bytes(255 - byte for byte in whole[middle : middle + 8]) + whole[middle + 8 :]
    )
    again = run(folder, *MORPH, "out")
    assert "iteration 1" in again.stdout and "Starting again" in again.stderr


def test_a_checkpoint_of_another_version_of_the_program_is_not_used(tmp_path, monkeypatch):
    monkeypatch.setattr(checkpoint_file, "INTERVAL", 0)
    with checkpoint_file.resumable(tmp_path / "out"):
        current_store().offer("work", {"vertices": np.arange(3)})
        assert current_store().load("work")["vertices"].tolist() == [0, 1, 2]
        monkeypatch.setattr(checkpoint_file, "program_versions", lambda: {"neuropipe": "0"})
        assert current_store().load("work") is None
