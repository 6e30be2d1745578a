"""What the page says in words and numbers: its headline, its table of objects, and how the model was made."""

from collections import Counter, defaultdict
from collections.abc import Iterator
from dataclasses import asdict
from functools import reduce
from itertools import count
from typing import Any

from neuropipe.core.model import Model
from neuropipe.core.names import matches
from neuropipe.core.stage import Found
from neuropipe.stages.measure.summary import scope_of
from neuropipe.stages.report.budget import LIST_BYTES, fitted, page_json
from neuropipe.stages.report.earlier import EarlierResults
from neuropipe.stages.report.places import Row
from neuropipe.stages.report.sections import Plane
from neuropipe.tissue.synapses import synapses_of

_HEADLINES = (
    # Label, place in a measurement, form, unit, and whether it means anything in a sparse model.
    ("ECS volume fraction", "volume_fraction", ".3f", "", False),
    ("Median width", "width_nm.median", ".1f", "nm", True),
    ("Sheet width", "sheet.width_nm.median", ".1f", "nm", True),
    ("Tunnel width", "tunnel.width_nm.median", ".1f", "nm", True),
    ("ECS in sheets", "sheet.ecs_share", ".0%", "", False),
    ("ECS in synaptic clefts", "synapses.cleft.ecs_share", ".1%", "", False),
    ("Membrane area", "area_um2", "#.3g", "µm²", True),
)
_WIDTHS = "width", "widthBefore"
_LONGEST_WIDTH = -999.9999
"""As text. It keeps the room for a width that is still being measured."""
_FIRST_FACES = 400_000
"""The 3D view starts with no more faces than this, unless one object has more or the user says otherwise."""
_FIRST_OBJECTS = 8


def has_tortuosity(figures: Found | None) -> bool:
    """That of a sparse model says nothing about tissue."""
    return figures is not None and figures["tortuosity"] is not None and not figures.get("sparse")


def headlines(after: Found | None, before: Found | None, when: str, tortuosity: Found | None) -> list[Found]:
    """`when` says which model `before` is of."""
    found = []
    for label, place, form, unit, holds_if_sparse in _HEADLINES:
        now, earlier = (
            _shown(_at(figures, place), form)
            if figures and (holds_if_sparse or not figures["sparse"])
            else None
            for figures in (after, before)
        )
        if after and now is not None:
            notes = earlier and f"{earlier} {when}", "width_nm" in place and scope_of(after)
            found.append((label, now, unit, "; ".join(note for note in notes if note) or None))
    if tortuosity and has_tortuosity(tortuosity):
        note = tortuosity.get("interval") and "{:.2f} to {:.2f}".format(*tortuosity["interval"])
        found.append(("Geometric tortuosity", f"{tortuosity['tortuosity']:.2f}", "", note))
    return [
        {"label": label, "value": value, "unit": unit, "note": note} for label, value, unit, note in found
    ]


def object_rows(model: Model, validation: Found) -> list[Found]:
    """Their widths are as long as any can be, until `with_widths` puts in the true ones."""
    repairs = Counter(repair.object for repair in model.repairs)
    findings = Counter(finding.place.object for finding in model.review)
    synapses = Counter(cell for synapse in synapses_of(model) for cell in synapse.cells)
    faults: Counter[str] = Counter()
    for fault in validation["faults"]:
        faults.update(dict.fromkeys(fault["objects"], fault["count"]))
    rows = []
    for name in model.objects:
        check = validation["objects"][name]
        rows.append(
            {
                "name": name,
                "hosts": list(model.hosts.get(name, ())),
                "faults": faults[name],
                **{key: check[key] for key in ("faces", "components", "genus")},
                "volume": None if check["volume"] is None else check["volume"] / 1e9,
                "area": None if check["area"] is None else check["area"] / 1e6,
                **dict.fromkeys(_WIDTHS, _LONGEST_WIDTH),
                "synapses": synapses[name],
                "repairs": repairs[name],
                "findings": findings[name],
            }
        )
    return rows


def with_widths(row: Found, after: Found | None, before: Found | None) -> Found:
    own = (figures and figures["objects"].get(row["name"]) for figures in (after, before))
    return row | {key: _at(figures, "width_nm.median") for key, figures in zip(_WIDTHS, own, strict=True)}


def listed_rows(rows: list[Found], shown: list[str], thinned: list[str]) -> list[Found]:
    """The objects that the page has room for, in their order: those `shown`, the faulty, and the largest."""
    first = set(shown)
    ranked = sorted(rows, key=lambda row: (row["name"] not in first, not row["faults"], -(row["area"] or 0)))
    # A name also stands among the page's names, with a colour, and perhaps among those shown.
    kept = {row["name"] for row in fitted(ranked, "objects", thinned, lambda row: [row, *[row["name"]] * 3])}
    return [row for row in rows if row["name"] in kept]


def totals(rows: list[Found], places: dict[str, list[Row]], sections: list[Plane]) -> Found:
    """Of the whole model, whatever the page has room to list."""
    return {
        "objects": len(rows),
        "faulty": sum(bool(row["faults"]) for row in rows),
        "faces": sum(row["faces"] for row in rows),
        "synapses": sum(row[0] == "synapse" for row in places["regions"]),
        "sections": sections and [sections[0].section, sections[-1].section],
        "faultKinds": list(dict.fromkeys(row[0] for row in places["faults"])),
        "places": {kind: len(some) for kind, some in places.items()},
    }


def first_shown(model: Model, rows: list[Found], patterns: tuple[str, ...]) -> list[str]:
    """The objects asked for; or else the faultiest; or else the largest cell and its partners at synapses."""
    if chosen := [name for name in model.objects if matches(name, patterns)]:
        return chosen
    wanted = [row["name"] for row in sorted(rows, key=lambda row: -row["faults"]) if row["faults"]]
    if not wanted:
        wanted = [
            row["name"] for row in sorted(rows, key=lambda row: (-row["synapses"], -(row["volume"] or 0)))
        ]
        partners = [
            cell for synapse in synapses_of(model) if wanted[0] in synapse.cells for cell in synapse.cells
        ]
        wanted = list(dict.fromkeys([wanted[0], *partners[:4]])) if partners else wanted[:3]
    faces = 0
    for name in wanted[:_FIRST_OBJECTS]:
        faces += len(model.objects[name].faces)
        if faces <= _FIRST_FACES or not chosen:
            chosen.append(name)
    return chosen


def making(model: Model, earlier: EarlierResults, thinned: list[str]) -> Found:
    """The model's own history, and then the stages of the run that reported on it."""
    run = earlier.run or {}
    steps = [*map(asdict, model.history), *map(dict, run.get("stages", ()))]
    for step in steps:
        # These are long, and are better read in their file, in a chart, or among the warnings.
        if "figures" in step:
            step["figures"] = _without(step["figures"], ("by_iteration", "histogram", "proof", "warnings"))
        if directives := step["options"].get("directives"):
            step["options"] = step["options"] | {"directives": len(directives)}
    versions = {name: version for name, version in run.get("versions", {}).items() if version != "unused"}
    if len(page_json(steps)) > LIST_BYTES["stages"]:
        thinned.append("the stages are listed without their figures")
        steps = fitted([step | {"figures": None} for step in steps], "stages", thinned)
    return {"steps": steps, "input": run.get("input"), "versions": versions}


def warnings_of(model: Model, **results: Found | None) -> list[tuple[str, str]]:
    """What every stage warned of, after its name."""
    sources = [*((step.stage, step.figures) for step in model.history), *results.items()]
    return [(stage, warning) for stage, figures in sources for warning in (figures or {}).get("warnings", ())]


def listed_warnings(warnings: list[tuple[str, str]], thinned: list[str], spare: int) -> list[tuple[str, str]]:
    """Those that the page has room for, in their order. Stages take turns, so none is crowded out."""
    turns: defaultdict[str, Iterator[int]] = defaultdict(count)
    ranked = sorted(range(len(warnings)), key=[next(turns[stage]) for stage, _ in warnings].__getitem__)
    kept = fitted(ranked, "warnings", thinned, warnings.__getitem__, spare)
    return [warnings[index] for index in sorted(kept)]


def _without(figures: Found, keys: tuple[str, ...]) -> Found:
    kept = {key: value for key, value in figures.items() if key not in keys}
    return {key: _without(value, keys) if isinstance(value, dict) else value for key, value in kept.items()}


def _at(figures: Found | None, place: str) -> Any:
    return reduce(lambda part, key: part and part.get(key), place.split("."), figures)


def _shown(value: float | None, form: str) -> str | None:
    if value is None:
        return None
    return f"{value:,.0f}" if value >= 99.95 else format(value, form)
