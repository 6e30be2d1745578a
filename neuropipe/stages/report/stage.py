"""The report stage.

A pipeline hands this stage its earlier results. The command finds them through `run.json` if the model is a
run's `model/` or one of its `stages/`, and leaves out, with a warning, any that has changed since. A flag
takes precedence.

    Result       In a run                                  Without it
    traces       that of `parse`                           No traces are drawn.
    tiled        that of `tile`                            No tiled surface is drawn.
    before       what the first `meshmorph` started from   The tiled model, if any, is shown "as tiled".
    measurement  the last `measure` of this model          The model is measured, with no box or groups.
    tortuosity   the last `tortuosity` of this model       None is shown.
    validation   the last `validate` of this model         The model is validated, with no limits.

The model before correction is always measured, in the same box and cone. Measuring takes most of the time.
A model that cannot be measured has no widths, and a warning says why.

The figures for a paper are made where there is data for them: `section` (the middle one, before and after),
`widths`, `sheets-and-tunnels`, `groups`, `convergence` (of the last `meshmorph`), `mesh-quality` (the
smallest angle of the triangles) and `spline-deviation`.
"""

import math
from typing import Any

import numpy as np

from neuropipe.core.errors import InputError, ModelError
from neuropipe.core.execution import meanwhile
from neuropipe.core.model import Model
from neuropipe.core.names import matches
from neuropipe.core.version import __version__
from neuropipe.stages.measure.options import MeasureOptions
from neuropipe.stages.measure.result import Measurement
from neuropipe.stages.measure.stage import measure
from neuropipe.stages.report import facts
from neuropipe.stages.report.budget import fitted, spare_after
from neuropipe.stages.report.earlier import EarlierResults, enlargement, led_to
from neuropipe.stages.report.options import ReportOptions
from neuropipe.stages.report.page import assemble_page, to_base64
from neuropipe.stages.report.places import list_places
from neuropipe.stages.report.plots import make_charts
from neuropipe.stages.report.result import Report
from neuropipe.stages.report.section_plot import draw_section
from neuropipe.stages.report.style import Drawing, encode, palette, styled
from neuropipe.stages.report.viewers import ViewMaker, Views
from neuropipe.stages.validate.stage import validate


def report(
    model: Model, options: ReportOptions | None = None, earlier: EarlierResults | None = None
) -> Report:
    """Show a model, valid or not, on one page: its verdict, figures, cross-sections, surfaces and repairs.

    The model is validated and measured unless `earlier` has those results. The page says what else is absent.
    It stays under 40 MB, with coarser or fewer drawings and shorter lists if need be, and then says which.
    Raises InputError if the validation or the measurement in `earlier` is of another model.
    """
    options, earlier = options or ReportOptions(), earlier or EarlierResults()
    if earlier.validation and earlier.validation["objects"].keys() != model.objects.keys():
        raise InputError("the validation is of another model: it has other objects")
    former = earlier.before or (earlier.tiled if _was_morphed(model) else None)
    versions = {
        key: one for key, one in {"model": model, "before": former, "tiled": earlier.tiled}.items() if one
    }
    unmeasured: dict[str, str] = {}
    thinned: list[str] = []
    # Measuring is mostly kernels, and drawing mostly Python, so the two go well side by side.
    with meanwhile(
        lambda: earlier.measurement or _measured(model, MeasureOptions(), "model", unmeasured)
    ) as measured:
        validation = earlier.validation or validate(model).to_json()
        faults = sorted(validation["faults"], key=lambda fault: -fault["count"])
        every_row = facts.object_rows(model, validation)
        shown = facts.first_shown(model, every_row, options.show) if every_row else []
        rows = facts.listed_rows(every_row, shown, thinned)
        listed = [row["name"] for row in rows]
        maker = ViewMaker(versions, earlier.traces, faults, listed, thinned)
        maker.cut("tiled", None)
        of_former = None
        if former:
            of_former = _measured(former, _like(earlier.measurement, model, former), "before", unmeasured)
        maker.cut("before", of_former)
        maker.cut("model", of_model := measured())
    after, before = (one.figures if one else None for one in (of_model, of_former))
    views = maker.views()
    places = list_places(model, faults, views.planes, views.sections)

    labels = {"tiled": "Tiled", "before": "Before", "model": "Corrected" if _was_morphed(model) else "Model"}
    qualities = {labels[key]: views.qualities[key] for key in labels if key in views.qualities}
    # meshmorph gives figures for what it started from, and the tiled model's must not pass for those.
    when = "before" if earlier.before else "as tiled"
    charts = make_charts(model, after, before, when, qualities)
    warnings = [
        *earlier.notes,
        *(unmeasured[key] for key in versions if key in unmeasured),
        *_doubts(model, options, earlier),
    ]
    absent, widest = _absences(model, earlier), _widest(after)
    results = {"validate": validation, "measure": after, "tortuosity": earlier.tortuosity}
    every_warning = facts.warnings_of(model, **results, report={"warnings": warnings})
    spare = spare_after(views.blobs) // (len(places) + 1)
    data = views.data | {
        "title": options.title or (earlier.run or {}).get("input") or "Model",
        "version": __version__,
        "verdict": {key: validation[key] for key in ("valid", "intersections", "independent", "capped")},
        "headlines": facts.headlines(after, before, when, earlier.tortuosity),
        "tissue": after and {key: after[key] for key in ("within", "tissue_um3")},
        "warnings": facts.listed_warnings(every_warning, thinned, spare),
        "totals": facts.totals(every_row, places, views.sections) | {"warnings": len(every_warning)},
        "wasTraced": any(step.stage == "tile" for step in model.history),
        "absent": absent,
        "labels": labels,
        "enlargement": enlargement(model).tolist(),
        "palette": palette() | {"widest": widest},
        "objects": [facts.with_widths(row, after, before) for row in rows],
        "shown": list(filter(set(listed).__contains__, shown)),
        "places": {kind: fitted(some, kind, thinned, spare=spare) for kind, some in places.items()},
        "charts": [
            {"name": name, "title": title, "caption": caption, "svg": to_base64(encode(draw(), "svg"))}
            for name, (title, caption, draw) in charts.items()
        ],
        "making": facts.making(model, earlier, thinned),
        "thinned": thinned,
    }
    page = assemble_page(data, views.blobs)
    figures = _section_figure(views, widest) | {name: chart.draw for name, chart in charts.items()}
    summary = {
        "valid": validation["valid"],
        "bytes": len(page.encode()),
        "absent": absent,
        "thinned": thinned,
        "warnings": warnings,
    }
    return Report(page, figures, summary)


def _was_morphed(model: Model) -> bool:
    return any(step.stage == "meshmorph" for step in model.history)


def _measured(
    model: Model, options: MeasureOptions, layer: str, reasons: dict[str, str]
) -> Measurement | None:
    """If it cannot be measured, `reasons` gets a sentence for its `layer`."""
    try:
        return measure(model, options)
    except ModelError as error:
        first, *examples = map(str.strip, str(error).split("\n"))
        label = "The model" if layer == "model" else "The model before correction"
        reasons[layer] = " ".join([f"{label} has no widths or volume fraction: {first}", *examples[:1]])
        return None


def _like(measurement: Measurement | None, model: Model, former: Model) -> MeasureOptions:
    """The same box and cone as in a `measurement` of `model`, at the scale of its `former` state."""
    figures, box = measurement.figures if measurement else {}, None
    if figures.get("within") == "box":
        box = tuple(figures["bounds_nm"] / np.tile(enlargement(model, former), 2))
    return MeasureOptions(box=box, cone=figures.get("cone_degrees"))


def _doubts(model: Model, options: ReportOptions, earlier: EarlierResults) -> list[str]:
    given = {
        "the traces": earlier.traces,
        "the tiled model": earlier.tiled,
        "the model before": earlier.before,
    }
    return [
        f"Going by its history, the model was not made from {label} shown with it."
        for label, data in given.items()
        if data and not led_to(data, model)
    ] + [
        f"show {pattern!r} matches no object"
        for pattern in options.show
        if not any(matches(name, [pattern]) for name in model.objects)
    ]


def _absences(model: Model, earlier: EarlierResults) -> list[str]:
    is_tiled = bool(model.history) and model.history[-1].stage == "tile"
    lacks = {
        "the traces": not earlier.traces,
        "the tiled surface": not earlier.tiled and not is_tiled,
        "the figures before correction": _was_morphed(model) and not (earlier.before or earlier.tiled),
        "the tortuosity": not facts.has_tortuosity(earlier.tortuosity),
        "how the meshes were made": not model.history,
    }
    return [what for what, is_absent in lacks.items() if is_absent]


def _widest(figures: dict[str, Any] | None) -> int:
    """The top of the colour scale, in nanometres: the usual width is at or below its middle."""
    if not figures or not figures["facing_area_um2"]:
        return 40
    width = figures["width_nm"]
    return 10 * max(math.ceil(max(1.9 * width["median"], width["p75"]) / 10), 1)


def _section_figure(views: Views, widest: float) -> dict[str, Drawing]:
    if "model" not in views.panels:
        return {}
    plane = views.planes[views.data["firstPlane"]]
    place = f"z = {plane.z:,.0f} nm" if plane.section is None else f"section {plane.section}"
    titles = (
        {"before": f"Before, {place}", "model": "After"}
        if "before" in views.panels
        else {"model": place.capitalize()}
    )
    panels = [views.panels[key]._replace(title=title) for key, title in titles.items()]
    return {"section": styled(draw_section, panels, widest)}
