"""What `resample` changed, as a few lines for a person."""

from itertools import pairwise

from neuropipe.core.stage import Found
from neuropipe.core.text import bars, table
from neuropipe.stages.summaries import figure_rows, made_lines


def lines(made: Found) -> list[str]:
    figures = made["figures"]
    rows = [("Points", "{points_before:,} before, {points_after:,} after".format(**figures))]
    rows += figure_rows(
        figures,
        ("spacing_nm", "Spacing", "median {median:.1f} nm, from {min:.1f} to {max:.1f}"),
        ("deviation_nm", "Deviation", "mean {mean:.2f} nm, std {std:.2f}, from {min:.2f} to {max:.2f}"),
    )
    chart = _histogram(**figures["deviation_nm"]["histogram"]) if figures["deviation_nm"] else []
    return chart + made_lines(made, rows)


def _histogram(edges: list[float], counts: list[int]) -> list[str]:
    bins = zip(pairwise(edges), counts, strict=True)
    labels = table([("", f"{low:.2f}", "to", f"{high:.2f}", f"{count:,}") for (low, high), count in bins])
    return ["Deviation from the traces, in nm", *bars(labels, counts), ""]
