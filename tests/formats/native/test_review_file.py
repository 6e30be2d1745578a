import json
from dataclasses import replace

import numpy as np
import pytest

from neuropipe import Directive, Finding, InputError, Model, Place, TileOptions, read_model, write_model
from neuropipe.core.records import record_step
from neuropipe.formats.native.directive_file import read_directives
from tests.support.folders import folder_bytes
from tests.support.shapes import sphere

LOW, HIGH = Place("a\nb", 1, (1.5, 2.0)), Place("a\nb", 2, (3.0, 4.0))
CUT, HEAD = Directive("nomerge", LOW, HIGH, (5.0, 6.0)), Directive("region", LOW, value="head")
FINDINGS = Finding("handle", LOW, "a loop", CUT), Finding("stray fragment", HIGH, "far from the rest")


def reviewed(review=FINDINGS, directives=()):
    mesh = replace(sphere(10, subdivisions=0), regions={"head": np.array([0, 19]), "none": np.array([], int)})
    return Model(
        {"a\nb": mesh}, history=(record_step("tile", TileOptions(directives=directives), {}),), review=review
    )


def reviews(folder):
    return sorted(file.name for file in folder.glob("*review*"))


def test_the_manifest_keeps_it_all(tmp_path):
    write_model(replace(reviewed(), independent=True, capped=False), tmp_path / "m")
    model = read_model(tmp_path / "m")
    assert (model.review, model.independent, model.capped) == (FINDINGS, True, False)
    assert {name: faces.tolist() for name, faces in model.objects["a\nb"].regions.items()} == {
        "head": [0, 19],
        "none": [],
    }
    write_model(model, tmp_path / "again")
    assert folder_bytes(tmp_path / "again") == folder_bytes(tmp_path / "m")


@pytest.mark.parametrize(
    "change",
    [
        {"regions": [{"object": "a\nb", "name": "r", "faces": [20]}]},
        {"regions": [{"object": "a\nb", "name": "r", "faces": [-1]}]},
        {"regions": [{"object": "a\nb", "name": "r", "faces": [0.5]}]},
        {"regions": [{"object": "ghost", "name": "r", "faces": [0]}]},
        {"hosts": {"a\nb": "a\nb"}},
        {"capped": "no"},
        {"review": [{"kind": "handle"}]},
        {"history": [{"stage": "tile", "options": {"directives": [1]}, "figures": {}}]},
    ],
)
def test_damage_to_it_is_refused(tmp_path, change):
    write_model(reviewed(), tmp_path)
    path = tmp_path / "model.json"
    path.write_text(json.dumps(json.loads(path.read_text()) | change))
    with pytest.raises(InputError, match="is damaged"):
        read_model(tmp_path)


def test_the_review_has_what_was_in_force_and_then_the_remedies(tmp_path):
    write_model(reviewed(directives=[HEAD]), tmp_path)
    assert read_directives(tmp_path / "review.yaml") == (HEAD, CUT)
    assert "# stray fragment of a\\nb on section 2 at (3, 4): far" in (tmp_path / "review.yaml").read_text()


def test_an_untouched_review_goes_with_its_model(tmp_path):
    write_model(reviewed(), tmp_path)
    write_model(reviewed(FINDINGS[1:]), tmp_path)
    assert reviews(tmp_path) == ["review.yaml"]
    assert read_directives(tmp_path / "review.yaml") == ()
    write_model(reviewed(()), tmp_path)
    assert reviews(tmp_path) == []


@pytest.mark.parametrize(
    "edit", [lambda text: text + "# mine\n", lambda text: "- broken: [\n" + text, str.upper]
)
def test_an_edited_review_is_never_lost(tmp_path, edit):
    write_model(reviewed(), tmp_path)
    edited = edit((tmp_path / "review.yaml").read_text())
    for name in ("review.yaml", ".review.yaml.swp"):
        (tmp_path / name).write_text(edited)
    for findings, newest in ((FINDINGS, ["review-2.yaml"]), (FINDINGS, ["review-2.yaml"]), ((), [])):
        write_model(reviewed(findings), tmp_path)
        assert reviews(tmp_path) == [".review.yaml.swp", *newest, "review.yaml"]
        assert (tmp_path / "review.yaml").read_text() == edited


def test_a_review_that_was_fed_back_unedited_stays_as_it_is(tmp_path):
    write_model(reviewed(), tmp_path)
    join = Directive("merge", LOW, HIGH)
    write_model(reviewed((Finding("skipped section", LOW, "", join),), tmp_path / "review.yaml"), tmp_path)
    assert read_directives(tmp_path / "review.yaml") == (CUT,)
    assert read_directives(tmp_path / "review-2.yaml") == (CUT, join)
