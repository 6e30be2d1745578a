"""Five sections of real tissue through every stage, judged by an independent checker."""

import numpy as np
import pytest

import neuropipe
from tests.support.series import VOLUMEJOSEF_CELLS


@pytest.fixture(scope="module")
def models(real_data):
    series = real_data / "volumejosef" / "Volumejosef.ser"
    contours = neuropipe.parse(series, neuropipe.ParseOptions(sections="98-102", include=VOLUMEJOSEF_CELLS))
    models = {"tile": neuropipe.tile(neuropipe.resample(contours))}
    models["remesh"] = neuropipe.remesh(models["tile"])
    models["meshmorph"] = neuropipe.meshmorph(models["remesh"], neuropipe.MeshmorphOptions(width=20))
    return models


@pytest.fixture(scope="module")
def verdicts(models, referee, tmp_path_factory):
    folder = tmp_path_factory.mktemp("slab")
    for stage, model in models.items():
        assert neuropipe.validate(model).valid
        neuropipe.write_model(model, folder / stage)
    return {stage: referee(folder / stage, ecs=True) for stage in models}


@pytest.mark.parametrize("stage", ["tile", "remesh", "meshmorph"])
def test_every_stage_keeps_validity_and_topology(verdicts, stage):
    verdict = verdicts[stage]
    assert verdict["objects"] == 160
    assert verdict["invalid"] == []
    assert verdict["self_intersections"] == verdict["intersections_between_objects"] == 0
    assert (verdict["components"], verdict["genus"]) == (
        verdicts["tile"]["components"],
        verdicts["tile"]["genus"],
    )


def test_remesh_changes_the_triangles_and_not_the_tissue(verdicts):
    before, after = verdicts["tile"], verdicts["remesh"]
    assert after["volume_um3"] == pytest.approx(before["volume_um3"], rel=1e-3)
    assert after["width_nm"]["p50"] == pytest.approx(before["width_nm"]["p50"], abs=1)
    assert after["edge_nm"]["p50"] == pytest.approx(40, abs=5)
    assert after["aspect_ratio"]["p99"] < 2.5


def test_meshmorph_restores_the_width(verdicts):
    widths = verdicts["meshmorph"]["width_nm"]
    assert 18.5 <= widths["p50"] <= 22
    assert widths["p25"] >= 17 and widths["p75"] <= 26 and widths["p1"] >= 8
    assert verdicts["meshmorph"]["aspect_ratio"]["p99"] < 4


def test_cells_that_were_shaken_into_each_other_are_untangled(models, referee, tmp_path):
    rng = np.random.default_rng(1)
    shaken = {
        name: neuropipe.Mesh(mesh.vertices + rng.normal(0, 5, 3), mesh.faces)
        for name, mesh in models["remesh"].objects.items()
    }
    model = neuropipe.meshmorph(neuropipe.Model(shaken), neuropipe.MeshmorphOptions(width=20))
    assert model.history[-1].figures["untangling"]["intersections_before"] > 10_000
    neuropipe.write_model(model, tmp_path / "model")
    verdict = referee(tmp_path / "model", ecs=True)
    assert verdict["clean"] and 18.5 <= verdict["width_nm"]["p50"] <= 22
