"""What the summaries of several stages share. However large the model, a summary fits on a screen."""

from collections.abc import Iterable

from neuropipe.core.stage import Found
from neuropipe.core.text import Row, counted, labelled, under


def made_lines(made: Found, own_rows: Iterable[Row] = ()) -> list[str]:
    """For contours or a model: the counts, the stage's own rows, and the repairs."""
    return labelled([*count_rows(made), *own_rows, *repair_rows(made["repairs"])])


def count_rows(made: Found) -> list[Row]:
    return [
        (key.capitalize(), f"{made[key]:,}")
        for key in ("objects", "organelles", "sections", "traces", "directives", "faces", "regions")
        if made.get(key)
    ]


def figure_rows(figures: Found, *rows: tuple[str, str, str]) -> list[Row]:
    """For each key, label and template, a row that words that group of figures, if there is one."""
    return [(label, form.format(**figures[key])) for key, label, form in rows if figures.get(key)]


def untangling_rows(figures: Found) -> list[Row]:
    form = "{intersections_before:,} intersections, by moves of up to {largest_move_nm:.1f} nm"
    return figure_rows(figures, ("untangling", "Untangled", form))


def repair_rows(repairs: dict[str, int]) -> list[Row]:
    if not repairs:
        return [("Repairs", "none")]
    width = len(f"{max(repairs.values()):,}")
    return under("Repairs", [f"{count:>{width},} {kind}" for kind, count in repairs.items()])


def review_rows(made: Found, file: str | None) -> list[Row]:
    if not made.get("review"):
        return []
    counts = ", ".join(counted(count, kind) for kind, count in made["review"].items())
    return under("Review", [counts, *([f"listed in {file}"] if file else [])])


def caveat_rows(found: Found) -> list[Row]:
    """Where a model was asked to fall short of validity."""
    caveats = []
    if found.get("independent"):
        caveats.append("independent: objects were meshed on their own, and may overlap")
    if not found.get("capped", True):
        caveats.append("not closed: --no-caps left the first and last sections open")
    return under("Note", caveats)
