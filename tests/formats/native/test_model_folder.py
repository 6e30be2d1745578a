import json
import re
import warnings
from dataclasses import replace

import numpy as np
import pytest
import trimesh

from neuropipe import EnvelopeLayer, InputError, Model, Repair, Step, read_model, write_model
from neuropipe.formats.file_names import file_stems
from neuropipe.formats.meshes.ply import write_ply
from tests.support.folders import AWKWARD_FILE_NAMES, folder_bytes
from tests.support.shapes import sphere


@pytest.fixture
def model():
    return Model(
        {"d001": sphere(100 / 3, subdivisions=1), "a/b": sphere(10, (1e7, 0.1, 0), 0)},
        {"a/b": ("d001",)},
        (EnvelopeLayer(3, 0.0, 50.0, (np.array([[0, 0], [1 / 3, 0], [0, 1]]),)),),
        (Repair("overlap trimmed", "d001", np.int64(3), (np.float64(0.1), 2), "by é"),),
        (Step("tile", {"gap": 2.0}, {"faces": 100}),),
    )


@pytest.fixture
def folder(model, tmp_path):
    write_model(model, tmp_path / "model")
    return tmp_path / "model"


def test_round_trip_is_exact(model, folder, tmp_path):
    read = read_model(folder)
    assert list(read.objects) == list(model.objects)
    for name, mesh in model.objects.items():
        assert np.array_equal(read.objects[name].vertices, mesh.vertices)
        assert np.array_equal(read.objects[name].faces, mesh.faces)
    assert (read.hosts, read.repairs, read.history) == (model.hosts, model.repairs, model.history)
    assert np.array_equal(read.envelope[0].outlines[0], model.envelope[0].outlines[0])
    write_model(read, tmp_path / "again")
    assert folder_bytes(tmp_path / "again") == folder_bytes(folder)


def test_another_reader_gets_the_same_doubles(model, folder):
    mesh = trimesh.load_mesh(folder / "d001.ply", process=False)
    assert np.array_equal(mesh.vertices, model.objects["d001"].vertices)
    assert np.array_equal(mesh.faces, model.objects["d001"].faces)


def test_file_names_are_safe_and_distinct(tmp_path):
    stems = file_stems(AWKWARD_FILE_NAMES)
    assert stems["d001"] == "d001"
    assert len({stem.lower() for stem in stems.values()}) == len(AWKWARD_FILE_NAMES)
    for stem in stems.values():
        assert re.fullmatch(r"\w[\w.~-]{0,99}", stem, re.ASCII)
        assert stem.split(".")[0].upper() not in ("CON", "NUL")
    write_model(Model(dict.fromkeys(AWKWARD_FILE_NAMES, sphere(1, subdivisions=0))), tmp_path / "model")
    assert list(read_model(tmp_path / "model").objects) == AWKWARD_FILE_NAMES


def test_writing_again_drops_old_meshes_and_keeps_view_settings(model, folder):
    (folder / ".DS_Store").write_text("view")
    write_model(replace(model, objects={"d002": model.objects["d001"]}, hosts={}), folder)
    assert sorted(folder_bytes(folder)) == [".DS_Store", "d002.ply", "model.json"]


@pytest.mark.parametrize("stranger", ["notes.txt", "mine.ply", "figures/a.png"])
def test_a_users_file_is_never_deleted(model, folder, stranger):
    (folder / stranger).parent.mkdir(exist_ok=True)
    (folder / stranger).write_text("mine")
    before = folder_bytes(folder)
    with pytest.raises(InputError, match=stranger.split("/")[0]):
        write_model(model, folder)
    assert folder_bytes(folder) == before


@pytest.mark.parametrize("name", ["d001.ply", "model.json"])
def test_a_folder_of_another_program_is_not_replaced(model, tmp_path, name):
    (tmp_path / name).write_text("{}")
    with pytest.raises(InputError, match=name):
        write_model(model, tmp_path)
    assert folder_bytes(tmp_path) == {name: b"{}"}


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"version": 2}, "format version 2"),
        ({"version": "one"}, "is damaged"),
        ({"format": "other"}, "not written by neuropipe"),
        ({"objects": [{"name": "d001", "file": "../d001.ply"}]}, "not the name of a PLY file"),
        ({"objects": [{"name": "d001"}]}, "'file' is missing"),
        ({"hosts": {"d001": ["ghost"]}}, "ghost"),
        ({"repairs": [1]}, "is damaged"),
        ({"envelope": [{"section": 1, "z_low": 0, "z_high": 1, "outlines": [[1, 2]]}]}, "is damaged"),
    ],
)
def test_a_bad_manifest_is_refused(folder, change, message):
    path = folder / "model.json"
    path.write_text(json.dumps(json.loads(path.read_text()) | change))
    with pytest.raises(InputError, match=f"model.json: .*{message}"):
        read_model(folder)


@pytest.mark.parametrize(
    ("name", "damage"),
    [
        ("d001.ply", lambda path: path.unlink()),
        ("d001.ply", lambda path: path.write_bytes(path.read_bytes()[:-5])),
        ("d001.ply", lambda path: path.write_bytes(path.read_bytes()[:-4] + b"\xff\xff\xff\x7f")),
        ("d001.ply", lambda path: path.write_bytes(b"")),
        ("model.json", lambda path: path.write_bytes(path.read_bytes()[:50])),
        ("extra.obj", lambda path: path.touch()),
    ],
)
def test_a_damaged_folder_is_refused_by_name(folder, name, damage):
    damage(folder / name)
    with pytest.raises(InputError, match=name):
        read_model(folder)


def test_a_unit_cannot_rescale_an_own_model(folder):
    with pytest.raises(InputError, match="is in nm"):
        read_model(folder, "um")


@pytest.mark.parametrize(
    ("radius", "unit", "advice"),
    [
        (0.5, "nm", "give the unit um"),
        (500, "um", "give no unit"),
        (500, "nm", None),
        (0.5, "um", None),
        (20, "nm", None),
    ],
)
def test_a_size_that_suggests_the_wrong_unit_gets_a_warning(tmp_path, radius, unit, advice):
    write_ply(sphere(radius), tmp_path / "ball.ply")
    with warnings.catch_warnings(record=True, action="always") as caught:
        read_model(tmp_path, unit)
    assert [str(warning.message).rpartition(", ")[2] for warning in caught] == ([advice] if advice else [])


def test_a_huge_file_is_refused_unread(tmp_path):
    with (tmp_path / "huge.obj").open("wb") as file:
        file.truncate(2_100_000_000)
    with pytest.raises(InputError, match=r"huge\.obj: has 2,100 MB, and the limit is 2,000 MB"):
        read_model(tmp_path)
