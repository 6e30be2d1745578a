"""A figure that two commands give for one model is the same in both."""

import json
import re
from pathlib import Path

import numpy as np
import pytest

import neuropipe
from neuropipe import MeasureOptions, MeshmorphOptions, Model, measure, meshmorph
from neuropipe.geometry.sampling import spread_samples
from neuropipe.tissue import space
from neuropipe.tissue.gaps import measure_gaps, sample_widths
from neuropipe.tissue.membranes import closed_surfaces, find_membranes
from tests.support.commands import cli, cli_json
from tests.support.folders import write_pipeline
from tests.support.pages import data_of
from tests.support.shapes import box, sphere
from tests.support.tiny_series import write_tiny_series


def balls(apart):
    """Three that meet around a tunnel, one with an organelle."""
    centres = {"a": (0, 0, 0), "b": (apart, 0, 0), "c": (apart / 2, 0.87 * apart, 0)}
    return Model({name: sphere(150, centre) for name, centre in centres.items()} | {"mito": sphere(50)})


@pytest.mark.parametrize(
    ("apart", "target"),
    [
        (290, {"width": 20}),
        (306, {"width": 20, "scale": 1.15, "own_width": {"c": 12}}),
        (306, {"sheet_width": 30, "volume_fraction": 0.3}),
    ],
    ids=["overlapping", "scaled", "by class"],
)
def test_meshmorph_gives_what_measure_gives_for_its_input_and_its_result(apart, target):
    model = meshmorph(balls(apart), MeshmorphOptions(max_iterations=3, **target))
    figures, before, after = model.history[-1].figures, measure(balls(apart)).figures, measure(model).figures
    assert figures["width_before_nm"] == before["width_nm"] != after["width_nm"] == figures["width_after_nm"]
    assert (figures["width_before_nm"]["p1"] < 0) == (apart < 300)
    if "sheet_width" in target:
        assert figures["volume_fraction"] == after["volume_fraction"]
        for kind in "sheet", "tunnel":
            assert figures[f"{kind}_width_nm"] == after[kind]["width_nm"]["median"]


@pytest.mark.parametrize(
    "target", [{"width": 20}, {"sheet_width": 30, "volume_fraction": 0.3}], ids=["width", "by class"]
)
def test_a_model_with_many_samples_has_its_widths_from_the_same_share_in_both(target, monkeypatch):
    of_all = measure(balls(306)).figures
    monkeypatch.setattr(space, "_MOST_WIDTHS", 9000)
    model = meshmorph(balls(306), MeshmorphOptions(max_iterations=2, **target))
    figures, before = model.history[-1].figures, measure(balls(306)).figures
    assert figures["width_before_nm"] == before["width_nm"] != of_all["width_nm"]
    assert figures["width_after_nm"] == measure(model).figures["width_nm"]
    assert before["width_nm"]["mean"] == pytest.approx(of_all["width_nm"]["mean"], rel=0.03)
    assert before["objects"] == of_all["objects"]


def test_the_quick_search_finds_the_very_same_widths():
    others = {
        "touching": box((-100, -100, -200), (100, 100, -150)),
        "far": box((-99, -99, 240), (400, 300, 300)),
    }
    membranes = find_membranes(closed_surfaces(Model(balls(290).objects | others), "test"), {})
    samples = spread_samples(*membranes.surface[:2])
    widths = measure_gaps(membranes.surface, samples, membranes.overlapping).widths
    assert np.histogram(widths[np.isfinite(widths)], [-99, 0, 32, 96, 130])[0].all()
    assert np.array_equal(
        sample_widths(membranes.surface, samples, membranes.overlapping), widths, equal_nan=True
    )


def width_card(page):
    cards = data_of(Path(page).read_text(encoding="utf-8"))["headlines"]
    return next(card for card in cards if card["label"] == "Median width")


def test_the_terminal_and_the_report_show_the_same_medians_or_say_why_not(in_tmp_path):
    write_tiny_series(Path("series"))
    write_pipeline(Path(), "parse, resample, tile, remesh, meshmorph: {width: 20}, measure, report")
    before, after = re.findall(r"(?:before|after): +median (\S+) nm", cli("run p.yaml").stdout)
    card = width_card("out/stages/report.html")
    assert (card["value"], card["note"]) == (after, f"{before} before")
    assert f"median {after} nm" in cli("measure out/model").stdout

    scope = "within 20° of the normal"
    shown = cli("run p.yaml --set measure.cone=20").stdout
    card = width_card("out/stages/report.html")
    before = cli_json("measure out/stages/remesh --cone 20")["width_nm"]["median"]
    assert f"{scope}: median width {card['value']} nm" in shown
    assert card["note"] == f"{before:.1f} before; {scope}"
    page = data_of(Path("out/stages/report.html").read_text(encoding="utf-8"))
    assert {chart["name"] for chart in page["charts"] if scope in chart["caption"]} == {
        "widths",
        "sheets-and-tunnels",
    }
    assert "numpy" in page["making"]["versions"] and "trimesh" not in page["making"]["versions"]

    Path("out/run.json").unlink()
    cli("report out/model --tiled out/stages/tile -o r.html")
    assert width_card("r.html")["note"].endswith(" as tiled")


def test_sizes_and_shapes_agree_between_stages(sample_run):
    results = {entry["stage"]: entry for entry in sample_run["stages"]}
    measured = json.loads((Path(results["measure"]["path"]) / "measurement.json").read_text())
    assert results["meshmorph"]["result"]["figures"]["width_after_nm"] == measured["width_nm"]
    checked = json.loads(Path(results["validate"]["path"]).read_text())["objects"]
    for name, cell in measured["objects"].items():
        assert 1e9 * cell["volume_um3"] == pytest.approx(checked[name]["volume"], rel=1e-9)
        assert 1e6 * cell["surface_um2"] == pytest.approx(checked[name]["area"], rel=1e-9)

    found = cli_json(f"validate {results['remesh']['path']} -s")["totals"]["statistics"]
    figures = results["remesh"]["result"]["figures"]
    for ours, key in (figures["aspect_ratio"], "aspect_ratio"), (figures["edge_nm"], "edge_length"):
        assert ours["median"] == round(found[key]["median"], 2)
    assert figures["aspect_ratio"]["max"] == round(found["aspect_ratio"]["max"], 2)


def test_tortuosity_and_measure_give_one_volume_fraction_in_one_box():
    bounds = (0, 0, -60, 300, 260, 60)
    walked = neuropipe.tortuosity(
        balls(306), neuropipe.TortuosityOptions(box=bounds, particles=64, distance=200)
    )
    fraction = measure(balls(306), MeasureOptions(box=bounds)).figures["volume_fraction"]
    assert walked.to_json()["volume_fraction"] == pytest.approx(fraction, rel=1e-4)
