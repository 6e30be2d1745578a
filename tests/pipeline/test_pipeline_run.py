import hashlib
import json
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

import neuropipe
from neuropipe import InputError, Model, ModelError, read_model, run_pipeline, workers, write_model
from neuropipe.pipeline import earlier, fingerprints
from neuropipe.pipeline.file import read_pipeline
from neuropipe.pipeline.runner import execute
from neuropipe.stages.table import STAGES
from tests.support.folders import folder_bytes, write_pipeline
from tests.support.shapes import sphere
from tests.support.tiny_series import write_tiny_series

SHORT = "parse, resample, tile, validate"
FULL = "parse, resample, tile, remesh, meshmorph: {width: 20}, validate, measure, contacts, export"


def ran(record):
    return [entry["stage"] for entry in record["stages"] if entry["status"] == "ran"]


def edit(path, old, new):
    assert old in path.read_text()
    path.write_text(path.read_text().replace(old, new))


@pytest.fixture
def built(tmp_path):
    """A pipeline file that has been run once."""
    write_tiny_series(tmp_path / "series")
    file = write_pipeline(tmp_path, SHORT)
    assert ran(run_pipeline(file)) == ["parse", "resample", "tile", "validate"]
    return file


def test_every_stage_gives_the_same_bytes_on_any_number_of_threads(tmp_path):
    write_tiny_series(tmp_path / "series")
    file = write_pipeline(tmp_path, FULL)
    for jobs in (1, 2):
        with workers(jobs):
            record = run_pipeline(file, output=tmp_path / f"j{jobs}")
        # These two are slow, and have tests of the same thing.
        assert ran(record) == [name for name in STAGES if name not in ("tortuosity", "report")]
        assert record["valid"] is True
    for folder in (
        "stages/tile",
        "stages/remesh",
        "stages/measure",
        "stages/contacts",
        "stages/export",
        "model",
    ):
        assert folder_bytes(tmp_path / "j1" / folder) == folder_bytes(tmp_path / "j2" / folder)
    assert sorted(folder_bytes(tmp_path / "j1/model")) == ["left.ply", "model.json", "right.ply"]
    assert record["stages"][4]["result"]["figures"]["width_after_nm"]["median"] == pytest.approx(20, abs=2)

    # Starting from a stored result must give what starting from one in memory gave.
    shutil.rmtree(tmp_path / "j2/stages/meshmorph")
    assert ran(run_pipeline(file, output=tmp_path / "j2")) == ["meshmorph"]
    assert folder_bytes(tmp_path / "j1/model") == folder_bytes(tmp_path / "j2/model")


def test_the_record(built, tmp_path):
    record = json.loads((tmp_path / "out/run.json").read_text())
    section = (tmp_path / "series/tiny.2").read_bytes()
    assert record["input"]["files"]["tiny.2"] == hashlib.sha256(section).hexdigest()
    assert record["versions"]["neuropipe"] == neuropipe.__version__
    assert record["stages"][2]["options"]["gap"] == neuropipe.TileOptions().gap
    assert record["stages"][2]["input_sha256"] == record["stages"][1]["result_sha256"]
    assert all("seconds" in entry for entry in record["stages"])
    assert folder_bytes(tmp_path / "out/model") == folder_bytes(tmp_path / "out/stages/tile")


def test_a_cached_run_summarises_without_numba(built):
    command = [sys.executable, "-X", "importtime", "-m", "neuropipe", "run", built]
    result = subprocess.run(command, capture_output=True, text=True)
    assert result.returncode == 0
    assert result.stderr.count("up to date") == 4
    assert "numba" not in result.stderr
    assert "Compiling" not in result.stderr
    assert "Faces" in result.stdout


def test_info_and_a_cached_list_of_contacts_need_no_numba(built, tmp_path):
    run_pipeline(write_pipeline(tmp_path, SHORT + ", contacts"))
    for words in ("run", built), ("info", tmp_path / "out/model"):
        command = [sys.executable, "-X", "importtime", "-m", "neuropipe", *words]
        assert "numba" not in subprocess.run(command, capture_output=True, text=True, check=True).stderr


def test_dates_and_places_do_not_matter(built, tmp_path):
    (tmp_path / "series/tiny.2").touch()
    shutil.copytree(tmp_path / "series", tmp_path / "moved")
    (tmp_path / "out").rename(tmp_path / "renamed")
    assert ran(run_pipeline(built, input=tmp_path / "moved", output=tmp_path / "renamed")) == []


def test_changed_options_rerun_from_there(built):
    assert ran(run_pipeline(built, overrides=["tile.gap=2.0"])) == []
    assert ran(run_pipeline(built, overrides=["tile.gap=9"])) == ["tile", "validate"]


def test_changed_input_reruns_as_far_as_the_change_reaches(built, tmp_path):
    edit(tmp_path / "series/tiny.2", "<Contour", "<Contour ")
    assert ran(run_pipeline(built)) == ["parse"]
    edit(tmp_path / "series/tiny.2", "0.05", "0.06")
    assert len(ran(run_pipeline(built))) == 4


def test_force_or_another_library_version_reruns_everything(built, monkeypatch):
    assert len(ran(run_pipeline(built, force=True))) == 4
    monkeypatch.setattr(fingerprints.metadata, "version", lambda _: "0")
    assert len(ran(run_pipeline(built))) == 4


def test_another_python_reruns_everything(built, monkeypatch):
    monkeypatch.setattr(fingerprints.platform, "python_version", lambda: "0")
    assert len(ran(run_pipeline(built))) == 4


def test_the_settings_of_a_series_are_part_of_the_input(built, tmp_path):
    edit(tmp_path / "series/tiny.ser", "<Series", '<Series zMidSection="true"')
    assert len(ran(run_pipeline(built))) == 4


def test_the_name_of_a_mesh_file_is_part_of_the_input(tmp_path):
    write_model(Model({"ball": sphere(50)}), tmp_path / "meshes")
    (tmp_path / "meshes/model.json").unlink()
    file = write_pipeline(tmp_path, "validate", "meshes")
    run_pipeline(file)
    (tmp_path / "meshes/ball.ply").rename(tmp_path / "meshes/soma.ply")
    assert list(run_pipeline(file)["stages"][0]["result"]["objects"]) == ["soma"]


def test_an_edited_cache_record_is_not_believed(built, tmp_path):
    edit(tmp_path / "out/stages/.validate.receipt", '"valid": true', '"valid": false')
    assert ran(run_pipeline(built)) == ["validate"]


def test_a_report_depends_on_its_assets_and_on_matplotlib(tmp_path, monkeypatch):
    original = earlier.Sources().fingerprint()
    assets = shutil.copytree(
        Path(neuropipe.__file__).parent / "stages/report/assets", tmp_path / "stages/report/assets"
    )
    monkeypatch.setattr(earlier, "__file__", tmp_path / "pipeline/earlier.py")
    assert earlier.Sources().fingerprint() == original
    (assets / "page.css").write_text("")
    restyled = earlier.Sources().fingerprint()
    monkeypatch.setattr(earlier.metadata, "version", lambda _: "0")
    assert original != restyled != earlier.Sources().fingerprint()


def test_the_source_is_part_of_the_program_version(tmp_path, monkeypatch):
    original = fingerprints.program_versions()
    copy = shutil.copytree(
        Path(neuropipe.__file__).parent, tmp_path / "copy", ignore=lambda *_: ["__pycache__"]
    )
    monkeypatch.setattr(fingerprints, "__file__", copy / "pipeline/fingerprints.py")
    assert fingerprints.program_versions() == original
    edit(copy / "stages/tile/stage.py", "def tile", "def  tile")
    assert fingerprints.program_versions() != original


@pytest.mark.parametrize("delete", [True, False])
@pytest.mark.parametrize(
    ("name", "expected"),
    [
        ("stages/resample.npz", ["resample"]),
        ("stages/tile/left.ply", ["tile"]),
        ("stages/tile/model.json", ["tile"]),
        ("stages/.tile.receipt", ["tile"]),
        ("stages/validate.json", ["validate"]),
        ("model/left.ply", []),
        ("model/model.json", []),
        ("run.json", []),
    ],
)
def test_a_missing_or_altered_result_is_made_again(built, tmp_path, name, expected, delete):
    model = folder_bytes(tmp_path / "out/model")
    path = tmp_path / "out" / name
    if delete:
        path.unlink()
    else:
        path.write_bytes(path.read_bytes()[:-9])
    assert ran(run_pipeline(built)) == expected
    assert folder_bytes(tmp_path / "out/model") == folder_bytes(tmp_path / "out/stages/tile") == model


def test_adding_a_stage_keeps_the_others(built, tmp_path):
    write_pipeline(tmp_path, SHORT + ", validate")
    assert ran(run_pipeline(built)) == ["validate"]
    assert (tmp_path / "out/stages/validate-2.json").exists()


def test_a_dry_run_writes_nothing(built, tmp_path):
    before = folder_bytes(tmp_path)
    record = execute(read_pipeline(built, overrides=["tile.gap=9"]), dry_run=True)
    assert [entry["reason"] for entry in record["stages"]] == [
        None,
        None,
        "options changed",
        "if its input changes",
    ]
    execute(read_pipeline(built, output=tmp_path / "new"), dry_run=True)
    assert folder_bytes(tmp_path) == before
    assert not (tmp_path / "new").exists()


def test_an_interrupted_run_keeps_the_last_model_and_carries_on(built, tmp_path):
    def interrupt(entry):
        if entry["stage"] == "tile":
            raise KeyboardInterrupt

    model = folder_bytes(tmp_path / "out/model")
    overrides = ["resample.max_spacing=30"]
    with pytest.raises(KeyboardInterrupt):
        execute(read_pipeline(built, overrides=overrides), listener=interrupt)
    assert folder_bytes(tmp_path / "out/model") == model
    assert ran(run_pipeline(built, overrides=overrides)) == ["tile", "validate"]


def test_contours_and_models_are_inputs_too(built, tmp_path):
    run_pipeline(write_pipeline(tmp_path, "tile", "out/stages/resample.npz"), output=tmp_path / "a")
    assert folder_bytes(tmp_path / "a/model") == folder_bytes(tmp_path / "out/model")
    run_pipeline(write_pipeline(tmp_path, "remesh", "a/model"), output=tmp_path / "b")
    assert read_model(tmp_path / "b/model").history[-1].stage == "remesh"


@pytest.mark.filterwarnings("ignore:.*give the unit um")
def test_the_unit_of_foreign_meshes_is_part_of_the_input(tmp_path):
    write_model(Model({"ball": sphere(1)}), tmp_path / "meshes")
    file = write_pipeline(tmp_path, "validate", "meshes/ball.ply")
    small = run_pipeline(file)["stages"][0]["result"]["objects"]["ball"]["area"]
    file.write_text(file.read_text() + "unit: um\n")
    assert run_pipeline(file)["stages"][0]["result"]["objects"]["ball"]["area"] == pytest.approx(small * 1e6)


def test_a_failed_validation_stops_the_run_cached_or_not(tmp_path):
    write_model(Model({"a": sphere(50), "b": sphere(50, (30, 0, 0))}), tmp_path / "meshes")
    file = write_pipeline(tmp_path, "validate, remesh", "meshes")
    for status in ("ran", "cached"):
        with pytest.raises(ModelError, match=r"validate\.json"):
            run_pipeline(file)
        record = json.loads((tmp_path / "out/run.json").read_text())
        assert [entry["status"] for entry in record["stages"]] == [status]


def test_the_input_is_never_overwritten(built, tmp_path):
    with pytest.raises(InputError, match="would overwrite the input"):
        run_pipeline(write_pipeline(tmp_path, "remesh", "out/model"))
    assert not (tmp_path / "out/stages/remesh").exists()


@pytest.mark.parametrize("name", ["model/left.ply", "run.json", "stages/parse.npz"])
def test_a_users_file_in_the_output_is_noticed_before_any_work(tmp_path, name):
    write_tiny_series(tmp_path / "series")
    (tmp_path / "out" / name).parent.mkdir(parents=True)
    (tmp_path / "out" / name).write_text("mine")
    with pytest.raises(InputError, match="choose another output"):
        run_pipeline(write_pipeline(tmp_path, SHORT))
    assert folder_bytes(tmp_path / "out") == {name: b"mine"}
