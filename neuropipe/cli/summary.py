"""Results as a few lines for a person. However large the model, they fit on a screen."""

import sys
from typing import Any

from neuropipe.cli.terminal import counted, table

Row = tuple[str, str]

_WARNINGS_SHOWN = 5
_BAR_LENGTH = 40


def count_rows(result: dict[str, Any]) -> list[Row]:
    return [
        (key.capitalize(), f"{result[key]:,}")
        for key in ("objects", "organelles", "sections", "traces", "directives", "faces")
        if result.get(key)
    ]


def warning_lines(stage: str, result: dict[str, Any]) -> list[str]:
    warnings = result.get("figures", result).get("warnings", [])
    lines = [f"Warning: {warning}" for warning in warnings[:_WARNINGS_SHOWN]]
    if len(warnings) > _WARNINGS_SHOWN:
        lines.append(f"... and {len(warnings) - _WARNINGS_SHOWN:,} more from {stage}; --json lists all")
    return lines


def repair_rows(repairs: dict[str, int]) -> list[Row]:
    if not repairs:
        return [("Repairs", "none")]
    width = len(f"{max(repairs.values()):,}")
    texts = [f"{count:>{width},} {kind}" for kind, count in repairs.items()]
    return under("Repairs", texts)


def review_rows(result: dict[str, Any], file: str | None) -> list[Row]:
    if not result.get("review"):
        return []
    counts = ", ".join(counted(count, kind) for kind, count in result["review"].items())
    return under("Review", [counts, *([f"listed in {file}"] if file else [])])


def caveat_rows(result: dict[str, Any]) -> list[Row]:
    """Where a model was asked to fall short of the promise."""
    caveats = []
    if result.get("independent"):
        caveats.append("independent: objects were meshed on their own, and may overlap")
    if not result.get("capped", True):
        caveats.append("not closed: --no-caps left the first and last sections open")
    return under("Note", caveats)


def under(label: str, texts: list[str]) -> list[Row]:
    return [("" if row else label, text) for row, text in enumerate(texts)]


def figure_rows(figures: dict[str, Any]) -> list[Row]:
    """Rows for the figures that a person looks at first. `--json` has them all."""
    rows = []
    if "points_after" in figures:
        rows.append(("Points", "{points_before:,} before, {points_after:,} after".format(**figures)))
    for key, label, form in (
        ("spacing_nm", "Spacing", "median {median:.1f} nm, from {min:.1f} to {max:.1f}"),
        ("deviation_nm", "Deviation", "mean {mean:.2f} nm, std {std:.2f}, from {min:.2f} to {max:.2f}"),
        ("edge_nm", "Edges", "median {median:.1f} nm, 98% from {p1:.1f} to {p99:.1f}"),
        ("aspect_ratio", "Aspect", "median {median:.2f}, 99% under {p99:.2f}, worst {max:.1f}"),
    ):
        if figures.get(key):
            rows.append((label, form.format(**figures[key])))
    if "volume_um3" in figures and "area_um2" in figures:
        rows.append(("Size", "{volume_um3:.4g} µm³, {area_um2:.4g} µm²".format(**figures)))
    if "volume_change" in figures:
        rows.append(("Volume", f"changed by {figures['volume_change']:+.2%}"))
    if figures.get("markers"):
        rows.append(("Markers", f"{figures['markers']:,}"))
    if figures.get("synapses"):
        rows.append(("Synapses", "{count:,}, from {markers:,} markers".format(**figures["synapses"])))
    if "untangling" in figures:
        text = "{intersections_before:,} intersections, by moves of up to {largest_move_nm:.1f} nm"
        rows.append(("Untangled", text.format(**figures["untangling"])))
    return rows + width_rows([figures])


def width_rows(all_figures: list[dict[str, Any]]) -> list[Row]:
    """The extracellular width before the first of these steps that moved membranes, and after the last."""
    morphs = [figures for figures in all_figures if "width_after_nm" in figures]
    if not morphs:
        return []
    before, after = morphs[0]["width_before_nm"], morphs[-1]["width_after_nm"]
    if not before and not after:
        return [("Width", "no membranes face each other")]
    rows = [("Width", f"before: {_width(before)}"), ("", f"after:  {_width(after)}")]
    if morphs[-1].get("sheet_width_nm") and morphs[-1].get("tunnel_width_nm"):
        rows.append(
            ("", "sheets {sheet_width_nm:.1f} nm, tunnels {tunnel_width_nm:.1f} nm".format(**morphs[-1]))
        )
    if "volume_fraction" in morphs[-1]:
        rows.append(("", f"for a volume fraction of {morphs[-1]['volume_fraction']:.3f}"))
    if not morphs[-1]["converged"]:
        rows.append(("", f"not converged after {counted(morphs[-1]['iterations'], 'iteration')}"))
    return rows


def _width(width: dict[str, float] | None) -> str:
    if not width:
        return "no membranes face each other"
    return "median {median:.1f} nm, quartiles {p25:.1f} to {p75:.1f}".format(**width)


def deviation_histogram(figures: dict[str, Any]) -> list[str]:
    if not figures.get("deviation_nm"):
        return []
    edges, counts = (figures["deviation_nm"]["histogram"][key] for key in ("edges", "counts"))
    labels = table(
        [
            ("", f"{low:.2f}", "to", f"{high:.2f}", f"{count:,}")
            for low, high, count in zip(edges, edges[1:], counts, strict=False)
        ]
    )
    return ["Deviation from the traces, in nm", *bars(labels, counts), ""]


def bars(labels: list[str], sizes: list[float]) -> list[str]:
    block = "█" if (sys.stdout.encoding or "").lower().startswith("utf") else "#"
    lengths = (round(_BAR_LENGTH * size / (max(sizes) or 1)) for size in sizes)
    return [f"{label}  {block * length}".rstrip() for label, length in zip(labels, lengths, strict=True)]
