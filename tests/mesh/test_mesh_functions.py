"""The verbs of `neuropipe mesh`, called from Python."""

from dataclasses import replace

import numpy as np
import pytest

import neuropipe
from neuropipe import InputError, Mesh, Model, ModelError, mesh, read_model, write_model
from tests.support.commands import cli
from tests.support.folders import folder_bytes
from tests.support.mesh_verbs import tissue
from tests.support.shapes import box, flipped, joined, sphere

CALLS = {
    "convert": ("", {}),
    "flip": ("--objects cell", {"objects": "cell"}),
    "orient": ("", {}),
    "scale": ("--by 2", {"by": 2}),
    "translate": ("--by 1,2,0.003um", {"by": np.array([1, 2, 3])}),
    "offset": ("--by -3 --objects d*", {"by": -3, "objects": ["d*"]}),
    "merge": ("--name both --objects cell --objects d/2", {"name": "both", "objects": ("cell", "d/2")}),
    "separate": ("", {}),
    "renumber": ("", {}),
    "heal": ("", {}),
    "stitch": ("--objects half*", {"objects": "half*"}),
    "refine": ("--max-edge-length 20", {"max_edge_length": "20 nm"}),
    "simplify": ("--min-edge-length 30", {"min_edge_length": 30}),
    "clip": ("--box 0,0,0,300,110,300", {"box": [0, 0, 0, 300, 110, 300]}),
    "union": ("", {}),
    "subtract": ("other", {}),
    "intersect": ("other", {}),
}


def test_every_verb_is_tried_here():
    assert {*CALLS, "slice"} == set(mesh.__all__)


@pytest.mark.parametrize("verb", CALLS)
def test_a_function_gives_the_bytes_of_its_command_and_leaves_its_input(verb, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    flags, arguments = CALLS[verb]
    halves = {f"half{x}": box((x, 300, 50), (x + 80, 380, 130)) for x in (0, 80) if verb == "stitch"}
    write_model(replace(tissue(), objects=tissue().objects | halves), "in")
    write_model(Model({"knife": box((170, -10, 0), (260, 90, 300))}), "other")
    cli(f"mesh {verb} in {flags} -o typed")
    models = [read_model(path) for path in ("in", "other")[: 1 + (flags == "other")]]
    write_model(getattr(mesh, verb)(*models, **arguments), "called")
    assert folder_bytes(tmp_path / "called") == folder_bytes(tmp_path / "typed")
    write_model(models[0], "after")
    assert folder_bytes(tmp_path / "after") == folder_bytes(tmp_path / "in")


def test_changes_and_warnings_are_in_the_history():
    ball = sphere(100)
    healed = mesh.heal(Model({"a": Mesh(ball.vertices, ball.faces[1:])}))
    assert healed.history[-1].figures["holes_filled"] == 1 and neuropipe.validate(healed).valid
    both = mesh.convert(healed, mesh.translate(healed, by=(300, 0, 0)))
    assert list(both.objects) == ["a", "a_2"] and "a as a_2" in both.history[-1].figures["warnings"][-1]


def test_slices_can_be_tiled_and_a_missed_object_is_named():
    model = Model({"tall": box((0, 0, 10), (200, 200, 290)), "flat": box((300, 0, 60), (400, 100, 90))})
    contours = mesh.slice(model, thickness=50)
    assert [section.z for section in contours.sections] == [50, 100, 150, 200, 250]
    assert contours.history[-1].figures["warnings"] == ["no section passes through these objects: flat"]
    assert list(neuropipe.tile(contours).objects) == ["tall"]


def test_spoiling_a_valid_model_is_an_error_that_holds_the_result():
    with pytest.raises(ModelError, match=r"mesh translate is not valid(?s:.*)intersection") as caught:
        mesh.translate(tissue(), by=(-50, 0, 0), objects="d/2")
    assert caught.value.result.objects["d/2"].vertices[:, 0].min() == 170


def test_a_fault_that_a_verb_is_not_there_to_mend_is_no_error():
    model = Model({"a": joined(sphere(50), flipped(sphere(50, (200, 0, 0))))})
    assert not neuropipe.validate(mesh.scale(model, by=2)).valid


CUBE = box((0, 0, 0), (1, 1, 1))


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: mesh.scale(tissue(), by=(1, 2)), "by must be one factor"),
        (lambda: mesh.translate(tissue(), by=None), "by must be three numbers"),
        (lambda: mesh.heal(tissue(), tolerance=-1), "tolerance must be a number from 0"),
        (lambda: mesh.flip(tissue(), objects="absent"), "matches none"),
        (lambda: mesh.union(), "takes a Model with at least one object"),
        (lambda: mesh.flip("cells"), "takes a Model"),
        (lambda: mesh.heal(Model({"a": Mesh(CUBE.vertices, CUBE.faces + 1)})), "a face of a uses vertex 8"),
        (lambda: mesh.heal(Model({"a": Mesh(CUBE.vertices * np.nan, CUBE.faces)})), "not a finite number"),
        (lambda: mesh.heal(Model({"a": Mesh(CUBE.vertices, CUBE.faces[:0])})), "a has no faces"),
    ],
)
def test_what_a_flag_or_a_reader_would_refuse_is_refused(call, message):
    with pytest.raises(InputError, match=message):
        call()
