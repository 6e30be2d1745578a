"""What a verb of `neuropipe mesh` did, as data and as a few lines for a person."""

from collections.abc import Sequence
from dataclasses import asdict
from typing import Any

from neuropipe.core.model import Model
from neuropipe.core.text import Row, counted, labelled, under
from neuropipe.stages.summaries import caveat_rows
from neuropipe.tissue.faults import Fault, ObjectCheck
from neuropipe.tissue.sections import SectionFinder

_FAULTS_SHOWN = 6
_UNITS = {"_nm2": " nm²", "_nm": " nm"}


def figures_of(checks: Sequence[ObjectCheck]) -> dict[str, Any]:
    """Totals in nanometres. There is no volume unless every object is closed."""
    totals: dict[str, Any] = {"objects": len(checks)}
    for key in ("vertices", "faces", "area", "volume"):
        values = [getattr(check, key) for check in checks]
        totals[key] = None if None in values else sum(values)
    return totals


def fault_data(faults: Sequence[Fault], model: Model) -> list[dict[str, Any]]:
    place = SectionFinder(model.envelope).place
    return [asdict(place(fault)) for fault in sorted(faults, key=lambda fault: -fault.count)]


def verb_lines(data: dict[str, Any], model: Model) -> list[str]:
    rows = under("Changes", [_change(*item) for item in data["changes"].items()] or ["none"])
    for key in data["after"]:
        before, after = (_amount(key, data[side][key]) for side in ("before", "after"))
        rows.append((key.capitalize(), after if before == after else f"{after}, was {before}"))
    return labelled([*rows, *_verdict_rows("Result", data, model), ("Written to", data["path"])])


def slice_lines(data: dict[str, Any], model: Model) -> list[str]:
    rows = [
        ("Sections", "{}-{}".format(*data["sections"])),
        ("Traces", f"{data['traces']:,}, with {counted(data['holes'], 'hole')}"),
    ]
    return labelled([*rows, *_verdict_rows("Input", data, model), ("Written to", data["path"])])


def _change(key: str, value: float) -> str:
    for ending, unit in _UNITS.items():
        if key.endswith(ending):
            return f"{key.removesuffix(ending).replace('_', ' ')}: {value:,g}{unit}"
    return f"{key.replace('_', ' ')}: {value:,}"


def _amount(key: str, value: float | None) -> str:
    if value is None:
        return "undefined"
    if key == "area":
        return f"{value / 1e6:.6g} µm²"
    return f"{value / 1e9:.6g} µm³" if key == "volume" else f"{value:,}"


def _verdict_rows(label: str, data: dict[str, Any], model: Model) -> list[Row]:
    caveats = caveat_rows({"independent": model.independent, "capped": model.capped})
    if data["valid"]:
        return [(label, "a valid model"), *caveats]
    faults = [str(Fault(**fault)) for fault in data["faults"]]
    more = [f"and {len(faults) - _FAULTS_SHOWN:,} more; --json lists all"] * (len(faults) > _FAULTS_SHOWN)
    verdict = "NOT a valid model" if faults else "NOT a valid model once rounded to this format"
    return [*under(label, [verdict, *faults[:_FAULTS_SHOWN], *more]), *caveats]
