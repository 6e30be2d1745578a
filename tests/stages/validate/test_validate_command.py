"""`neuropipe validate`, with the flags of meshalyzer and with files whose indices are wrong."""

from pathlib import Path

import numpy as np
import pytest

from neuropipe import Mesh, Model, read_model, write_model
from tests.support.commands import cli, cli_json
from tests.support.folders import folder_bytes
from tests.support.shapes import box, flipped, joined, sphere

TETRAHEDRON = """Vertex 1 0 0 0
Vertex 2 6 0 0
Vertex 3 0 6 0
Vertex 4 0 0 6
Face 1 1 3 2
Face 2 1 2 4
Face 3 2 3 4
Face 4 1 4 3
"""
CUBE = box((0, 0, 0), (10, 10, 10))


@pytest.fixture(autouse=True)
def workplace(in_tmp_path):
    Path("t.mesh").write_text(TETRAHEDRON)


def data(command, status=0):
    return cli_json(f"validate {command}", status)


def kinds(findings):
    return {finding["kind"]: finding["count"] for finding in findings}


@pytest.mark.parametrize(
    ("old", "new", "faults", "remarks", "contiguous"),
    [
        ("", "", {}, {}, (True, True)),
        ("Face 1", "Vertex 9 1 1 1\nFace 1", {}, {"orphan vertex": 1}, (False, True)),
        ("Face 4", "Face 3", {}, {"duplicate face index": 1}, (True, False)),
        ("Face 1", "Vertex 2 1 1 1\nFace 1", {"duplicate vertex index": 1}, {}, (False, True)),
        ("4 1 4 3", "4 1 44 3", {"missing vertex": 1, "open edge": 3}, {}, (True, True)),
        ("4 1 4 3", "4 1 4 3\nFace 5 1 1 2", {"degenerate face": 1}, {}, (True, True)),
        ("0 0 6", "0 0 nan", {"non-finite vertex": 1}, {}, (True, True)),
        ("Vertex", "# Vertex", {"missing vertex": 4, "no faces": 1}, {}, (True, True)),
    ],
)
def test_file_integrity(old, new, faults, remarks, contiguous):
    Path("t.mesh").write_text(TETRAHEDRON.replace(old, new))
    found = data("t.mesh -p -o faces.ply", int(bool(faults)))
    assert (kinds(found["faults"]), kinds(found["remarks"])) == (faults, remarks)
    assert tuple(found["objects"]["t"][f"contiguous_{key}"] for key in ("vertices", "faces")) == contiguous
    assert {entry["kind"] for entry in found["offenders"]} == {*faults, *remarks} - {"no faces"}
    cli("validate t.mesh -q", status=int(bool(faults)))
    if faults.keys() - {"degenerate face"}:
        assert "t.mesh" in cli("info t.mesh", status=2).stderr


@pytest.mark.parametrize("text", ["", "Vertex 1 0 0\n", "hello\n"])
def test_what_is_no_mesh_is_bad_input(text):
    Path("t.mesh").write_text(text)
    assert "t.mesh" in cli("validate t.mesh", status=2).stderr


def test_offenders_have_the_numbers_of_their_file():
    text = TETRAHEDRON.replace("Face 4 1 4 3", "Face 70 1 4 9\nFace 80 2 2 3").replace(" 4", " 40")
    Path("t.mesh").write_text(text)
    listed = cli("validate t.mesh -p", status=1).stdout.splitlines()
    assert "t: missing vertex, vertex 9, line 8, at (0.0, 0.0, 3.0) nm" in listed
    assert "t: degenerate face, face 80, at (4.0, 2.0, 0.0) nm" in listed
    assert "t: open edge, vertices 3 and 40, at (0.0, 3.0, 3.0) nm" in listed


def test_a_file_gets_statistics_and_a_folder_on_request():
    assert "Edge angle" in cli("validate t.mesh").stdout
    assert "Edge angle" not in cli("validate t.mesh --no-statistics").stdout + cli("validate .").stdout
    Path("u.obj").write_text("v 9 9 9\nv 9 9 10\nv 9 10 9\nf 1 2 3\n")
    assert cli("validate . -s --all", status=1).stdout.count("median") == 3
    found = data(". -s --unit um", 1)
    assert found["totals"]["statistics"]["face_area"]["count"] == 5
    assert found["totals"]["bounds_nm"] == [0, 0, 0, 9000, 10000, 10000]


def test_narrower_checks_say_what_they_skip():
    tangle = joined(CUBE, box((5, 6, 7), (20, 20, 20)))
    write_model(Model({"tangle": tangle, "far": sphere(5, (99, 0, 0))}), "one")
    write_model(Model({"tangle": tangle, "near": sphere(5)}), "two")
    assert set(kinds(data("two", 1)["faults"])) == {"intersection", "self-intersection"}
    assert set(kinds(data("two -i", 1)["faults"])) == {"intersection"}
    assert data("one -i")["objects"]["tangle"]["self_intersections"] is None
    assert "self-intersections were not checked" in cli("validate one -i").stdout
    assert data("two -a")["intersections"] is None
    assert "; intersections were not checked" in cli("validate two -a").stdout
    write_model(Model({"a": flipped(CUBE)}), "three")
    assert "NOT outward" in cli("validate three -a", status=1).stdout


def test_the_volume_alone():
    assert cli("validate t.mesh -v").stdout == "36\n"
    Path("t.mesh").write_text(TETRAHEDRON.replace("Face 4", "#"))
    result = cli("validate t.mesh -v", status=1)
    assert (result.stdout, "3 open edges" in result.stderr) == ("", True)


@pytest.mark.parametrize(
    ("flag", "kind"),
    [
        ("-b 7", "short edge"),
        ("-c 7", "long edge"),
        ("-d 280", "small edge angle"),
        ("-e 280", "large edge angle"),
        ("-f 1.5", "thin face"),
    ],
)
def test_the_letters_of_the_limits(flag, kind):
    assert kinds(data(f"t.mesh {flag}", 1)["faults"]) == {kind: 3}


def test_points_are_alone_on_stdout():
    points = cli("validate t.mesh -q -c 7000 --unit um", status=1).stdout.splitlines()
    assert points == ["0.0 0.0 6.0 1 0 0 1", "0.0 6.0 0.0 1 0 0 1", "6.0 0.0 0.0 1 0 0 1"]


@pytest.mark.parametrize("flags", ["-q --json", "-v -p", "-b short", "-d 400", "--nested maybe"])
def test_bad_usage(flags):
    cli(f"validate t.mesh {flags}", status=2)


def test_offending_faces_are_written_as_a_mesh():
    holed = Mesh(CUBE.vertices + 50, np.vstack([(0, 0, 1), CUBE.faces[1:]]))
    parts = joined(sphere(5, (-50, 0, 0)), flipped(sphere(5, (-90, 0, 0), 0)))
    write_model(Model({"a": CUBE, "b": box((9, 1, 5), (20, 2, 6)), "holed": holed, "parts": parts}), "m")
    listed = data("m -p -o bad.ply", 1)["offenders"]
    crossing = {
        pair for e in listed if e["kind"] == "intersection" for pair in zip("ab", e["faces"], strict=True)
    }
    (mesh,) = read_model("bad.ply").objects.values()
    x = mesh.vertices[mesh.faces][:, 0, 0]
    assert [(x < -80).sum(), (np.abs(x) <= 20).sum(), (x >= 50).sum()] == [20, len(crossing), 1 + 3]
    assert len(x) == 24 + len(crossing)
    assert "0 offending faces" in cli("validate t.mesh -o bad.ply").stdout


@pytest.mark.parametrize("output", ["m/a.ply", "m/new.ply", "mine.ply", "faces.obj"])
def test_offending_faces_replace_nothing_else(output):
    write_model(Model({"a": CUBE}), "m")
    Path("mine.ply").write_bytes(Path("m/a.ply").read_bytes())
    before = folder_bytes(Path())
    assert output in cli(f"validate m -o {output}", status=2).stderr
    assert folder_bytes(Path()) == before


def test_a_rare_kind_of_fault_is_not_crowded_out():
    balls = {f"ball{i}": sphere(50, (30 * i, 0, 0), 0) for i in range(40)}
    write_model(Model({**balls, "leaky": Mesh(CUBE.vertices - 500, CUBE.faces[1:])}), "m")
    shown = cli("validate m", status=1).stdout
    assert "leaky: 3 open edges" in shown
    assert "ball39  " not in shown
    assert "ball39  " in cli("validate m --all", status=1).stdout


def test_an_export_of_mesh_files_keeps_its_names_and_hosts():
    objects = {"d(1)": box((0, 0, 0), (90, 90, 90)), "m": box((30, 30, 30), (60, 60, 60))}
    write_model(Model(objects, hosts={"m": ("d(1)",)}), "cells")
    cli("export cells -o meshes --format mesh")
    found = data("meshes --nested forbid")
    assert list(found["objects"]) == ["d(1)", "m"]
    assert found["objects"]["d(1)"]["contiguous_vertices"]


def test_a_mesh_file_in_the_wrong_unit_gets_the_warning_that_others_do():
    assert "give the unit um" in cli("validate t.mesh").stderr
    assert "Warning" not in cli("validate t.mesh --unit um").stderr


def test_offending_faces_stay_out_of_other_models():
    write_model(Model({"cube": CUBE}), "other")
    assert "is inside the model other" in cli("validate t.mesh -o other/faults.ply", status=2).stderr
