"""A model is checked once, unless it has been changed since."""

from dataclasses import replace

import numpy as np
import pytest

from neuropipe import (
    Mesh,
    MeshmorphOptions,
    Model,
    ModelError,
    measure,
    meshmorph,
    read_model,
    remesh,
    tile,
    validate,
    write_model,
)
from neuropipe.tissue.model_check import ModelCheck
from neuropipe.tissue.proofs import is_proved, is_proved_apart, proof_of
from neuropipe.tissue.surface_check import check_surface, proved_surface
from tests.support.shapes import flipped, joined, sphere, torus
from tests.support.stacks import disc, stack, tiled

PAIR = {"a": disc(150), "b": disc(150, 310)}


@pytest.fixture(scope="module")
def model():
    return tile(stack(PAIR, PAIR, PAIR))


def test_each_stage_checks_only_its_result_even_through_files(model, monkeypatch, tmp_path):
    checks, check = [], ModelCheck.verdict
    monkeypatch.setattr(ModelCheck, "verdict", lambda self: checks.append(self.meshes) or check(self))
    write_model(model, tmp_path / "tiled")
    remeshed = remesh(read_model(tmp_path / "tiled"))
    morphed = meshmorph(remeshed, MeshmorphOptions(width=20, max_iterations=1))
    assert checks == [remeshed.objects, morphed.objects] and is_proved(morphed)


def test_a_change_is_noticed(model):
    first, second = model.objects.values()
    pressed = replace(
        model, objects={"a": first, "b": replace(second, vertices=second.vertices - (25, 0, 0))}
    )
    assert "untangling" in remesh(pressed).history[-1].figures
    assert measure(pressed).figures["overlap_area_um2"] > 0
    with pytest.raises(ModelError, match="inside-out"):
        remesh(replace(model, objects={"a": first, "b": flipped(second)}))


def test_objects_that_may_overlap_are_not_taken_to_be_apart():
    overlapping = tiled(stack(*[{"a": disc(150), "b": disc(150, 200)}] * 3), independent=True)
    assert is_proved(overlapping) and not is_proved_apart(overlapping)
    assert not is_proved(replace(overlapping, independent=False))


def test_validate_takes_no_proof_on_trust(model):
    crossing = Model({"a": sphere(100), "b": sphere(100, (150, 0, 0))})
    step = replace(model.history[-1], figures={"proof": proof_of(crossing)})
    assert not validate(replace(crossing, history=(step,))).valid


def test_a_proved_surface_has_the_figures_that_its_check_would_give():
    pieces = joined(torus(100, 30), sphere(50, (400, 0, 0)), flipped(sphere(20, (400, 0, 0))))
    mesh = Mesh(np.vstack([pieces.vertices, [(9, 9, 9)]]), pieces.faces)
    proved, checked = proved_surface("a", mesh), check_surface("a", mesh)
    assert proved.check == checked.check
    assert (proved.check.genus, proved.check.components) == (1, 3)
    assert np.array_equal(proved.component, checked.component)
    assert np.array_equal(proved.unused, checked.unused)
    assert all(map(np.array_equal, proved.components, checked.components))
