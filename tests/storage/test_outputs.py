"""The one rule on what may be overwritten, as every command that writes follows it."""

import shutil
from pathlib import Path

import pytest

from neuropipe import Model, write_model
from tests.support.commands import cli
from tests.support.folders import folder_bytes
from tests.support.shapes import box
from tests.support.tiny_series import write_tiny_series

FILES = {
    "parse series -o": "out.npz",
    "export cells -o": "out.obj",
    "export cells --include a -o": "out.ply",
    "mesh merge cells -o": "out.stl",
    "mesh merge cells --name b -o": "out.mesh",
    "validate cells -o": "out.ply",
    "report cells -o": "out.html",
}
FOLDERS = dict.fromkeys(
    (
        "remesh cells -o",
        "measure cells -o",
        "contacts cells -o",
        "export cells --format mdl -o",
        "mesh flip cells -o",
        "mesh convert cells --format off -o",
        "mesh slice cells -o",
    ),
    "out",
)


@pytest.fixture(autouse=True)
def inputs(in_tmp_path):
    write_tiny_series(Path("series"))
    cells = {name: box((x, 0, 0), (x + 120, 120, 120), spacing=40) for name, x in (("a", 0), ("b", 140))}
    write_model(Model(cells), "cells")


def assert_refused(command, reason):
    before = folder_bytes(Path())
    assert reason in cli(command, status=2).stderr
    assert folder_bytes(Path()) == before


@pytest.mark.parametrize(("command", "output"), (FILES | FOLDERS).items())
def test_an_output_replaces_its_own_kind_and_no_file_of_the_users(command, output):
    cli(f"{command} {output}")
    cli(f"{command} {output}")
    mine = Path(output, "notes.txt") if command in FOLDERS else Path(output)
    mine.write_text("mine")
    assert_refused(f"{command} {output}", "choose another output")


@pytest.mark.parametrize("command", FOLDERS)
def test_a_folder_is_never_the_input_nor_around_it_nor_in_it_nor_a_file(command):
    Path("file").write_text("mine")
    assert_refused(f"{command} cells", "would overwrite the input")
    assert_refused(f"{command} .", "would overwrite the input")
    assert_refused(f"{command} cells/out", "is inside the")
    assert_refused(f"{command} file", "file: ")
    if command.startswith("mesh "):  # As released.
        cli(f"{command} cells/deep/out")
    else:
        assert_refused(f"{command} cells/deep/out", "is inside the input")


@pytest.mark.parametrize("command", FOLDERS)
def test_the_current_folder_is_never_replaced(command, monkeypatch):
    Path("empty").mkdir()
    monkeypatch.chdir("empty")
    assert_refused(f"{command.replace('cells', '../cells')} .", "is the current folder")


@pytest.mark.parametrize("command", FOLDERS)
def test_a_folder_of_another_kind_is_not_replaced(command):
    cli("contacts cells -o out" if command.startswith("measure") else "measure cells -o out")
    assert_refused(f"{command} out", "which is no part of")


@pytest.mark.parametrize("command", FOLDERS)
def test_what_a_file_manager_leaves_is_no_obstacle_and_is_kept(command):
    cli(f"{command} out")
    Path("out/.DS_Store").write_text("view")
    cli(f"{command} out")
    assert Path("out/.DS_Store").read_text() == "view"


@pytest.mark.parametrize("command", [command for command, output in FILES.items() if output == "out.ply"])
def test_a_mesh_never_joins_the_folder_of_meshes_that_it_came_from(command):
    Path("cells/model.json").unlink()
    assert_refused(f"{command} cells/c.ply", "would become part of the input")
    assert_refused(f"{command} cells/a.ply", "would overwrite the input")


def test_a_run_replaces_its_json_even_without_its_cache_record_but_not_the_users():
    Path("p.yaml").write_text("input: cells\noutput: out\nstages: [validate]\n")
    result = Path("out/stages/validate.json")
    for left_behind in (None, b""):  # By a kill, and by a power cut.
        cli("run p.yaml")
        Path("out/stages/.validate.receipt").unlink()
        result.write_bytes(result.read_bytes() if left_behind is None else left_behind)
        assert "validate: done" in cli("run p.yaml").stderr
    shutil.rmtree("out")
    result.parent.mkdir(parents=True)
    result.write_text('{"mine": 1}')
    assert_refused("run p.yaml", "validate.json: was not written by neuropipe")
