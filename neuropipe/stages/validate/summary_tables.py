"""The figures behind a verdict, as tables and histograms."""

from itertools import pairwise

from neuropipe.core.stage import Found
from neuropipe.core.text import Row, bars, counted, table
from neuropipe.tissue.faults import named, placed

_ATTRIBUTES = ("closed", "manifold", "consistent", "outward")
_COMPONENTS_SHOWN = 10
_TITLES = {
    "valence": "Faces at a vertex",
    "face_area": "Face area, nm²",
    "aspect_ratio": "Aspect ratio",
    "edge_length": "Edge length, nm",
    "edge_angle": "Edge angle, degrees",
}
_MOMENTS = ("min", "max", "median", "mean", "variance")


def total_rows(validation: Found) -> list[Row]:
    objects, totals = list(validation["objects"].values()), validation["totals"]
    if len(objects) == 1:
        (name,) = validation["objects"]
        attributes = [key if objects[0][key] else f"NOT {key}" for key in _ATTRIBUTES]
        rows = [("Object", f"{name}: {', '.join(attributes)}")]
    else:
        failing = {key: sum(not check[key] for check in objects) for key in _ATTRIBUTES}
        attributes = [f"{count:,} not {key}" for key, count in failing.items() if count]
        rows = [("Objects", f"{len(objects):,}" + (f": {', '.join(attributes)}" if attributes else ""))]
    rows.append(("Faces", "{faces:,}, with {vertices:,} vertices and {edges:,} edges".format(**totals)))
    topology = [counted(totals["components"], "component"), counted(totals["boundaries"], "boundary loop")]
    if totals["genus"] is not None:
        topology.append(f"genus {totals['genus']:,}")
    rows.append(("Topology", ", ".join(topology)))
    area, volume = _sizes(totals, ".6g")
    rows.append(
        ("Size", f"{area} µm², " + ("no enclosed volume" if totals["volume"] is None else f"{volume} µm³"))
    )
    if bounds := totals["bounds_nm"]:
        spans = (f"{axis} {bounds[k]:z.1f} to {bounds[k + 3]:z.1f}" for k, axis in enumerate("xyz"))
        rows.append(("Bounds", f"{', '.join(spans)} nm"))
    return rows


def object_table(objects: dict[str, Found]) -> list[str]:
    rows: list[tuple[str, ...]] = [
        ("Object", "Faces", "Components", "Boundaries", "Genus", "Area µm²", "Volume µm³", "Not")
    ]
    for name, check in objects.items():
        counts = (_count(check[key]) for key in ("faces", "components", "boundaries", "genus"))
        rows.append(
            (name, *counts, *_sizes(check, ".4g"), ", ".join(key for key in _ATTRIBUTES if not check[key]))
        )
    aligned = table([row[:-1] for row in rows])
    if not any(row[-1] for row in rows[1:]):
        return aligned
    return [f"{line}  {row[-1]}".rstrip() for line, row in zip(aligned, rows, strict=True)]


def component_table(check: Found) -> list[str]:
    """The largest components of an object that has several."""
    components = sorted(enumerate(check.get("by_component", []), 1), key=lambda item: -item[1]["faces"])
    if len(components) < 2:
        return []
    rows: list[tuple[str, ...]] = [("Component", "Faces", "Genus", "Area µm²", "Volume µm³")]
    for number, part in components[:_COMPONENTS_SHOWN]:
        rows.append((f"{number:,}", _count(part["faces"]), _count(part["genus"]), *_sizes(part, ".4g")))
    more = len(components) - _COMPONENTS_SHOWN
    return [*table(rows), *([f"and {more:,} more"] if more > 0 else []), ""]


def statistics_table(statistics: Found, heading: str = "") -> list[str]:
    rows: list[tuple[str, ...]] = [(heading, *_MOMENTS)]
    for key, title in _TITLES.items():
        figures = (statistics[key] and statistics[key][moment] for moment in _MOMENTS)
        rows.append((title, *("-" if figure is None else f"{figure:.6g}" for figure in figures)))
    return table(rows)


def histograms(statistics: Found) -> list[str]:
    """Empty bins at either end are left out."""
    text = []
    for key, title in _TITLES.items():
        if not statistics[key]:
            continue
        edges, counts = statistics[key]["histogram"]["edges"], statistics[key]["histogram"]["counts"]
        labels = [f"{low:.5g} to {high:.5g}" for low, high in pairwise(edges)]
        if key == "valence":
            labels = [f"{low}" for low in edges[:-1]]
            labels[-1] += f" to {edges[-1]}" if statistics[key]["max"] > edges[-2] else ""
        filled = [row for row, count in enumerate(counts) if count]
        shown = slice(filled[0], filled[-1] + 1)
        rows = [("", label, f"{count:,}") for label, count in zip(labels, counts, strict=True)]
        text += [title, *bars(table(rows[shown]), counts[shown]), ""]
    return text


def offender_line(offender: Found) -> str:
    key = "faces" if "faces" in offender else "vertices"
    numbers = offender[key]
    noun = key if len(numbers) > 1 else {"faces": "face", "vertices": "vertex"}[key]
    text = f"{offender['kind']}, {noun} {' and '.join(map(str, numbers))}"
    if "line" in offender:
        text += f", line {offender['line']}"
    if offender["position"]:
        text += f", at {placed(offender['position'], offender['section'])}"
    return f"{named(offender['kind'], offender['objects'])}: {text}"


def _count(count: int | None) -> str:
    return "-" if count is None else f"{count:,}"


def _sizes(figures: Found, form: str) -> tuple[str, str]:
    area, volume = (
        "-" if figures[key] is None else format(figures[key] / unit, form)
        for key, unit in (("area", 1e6), ("volume", 1e9))
    )
    return area, volume
