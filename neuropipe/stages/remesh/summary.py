"""What `remesh` made, as a few lines for a person."""

from neuropipe.core.stage import Found
from neuropipe.stages.summaries import figure_rows, made_lines, untangling_rows


def lines(made: Found) -> list[str]:
    figures = made["figures"]
    rows = figure_rows(
        figures,
        ("edge_nm", "Edges", "median {median:.1f} nm, 98% from {p1:.1f} to {p99:.1f}"),
        ("aspect_ratio", "Aspect", "median {median:.2f}, 99% under {p99:.2f}, worst {max:.1f}"),
    )
    rows.append(("Volume", f"changed by {figures['volume_change']:+.2%}"))
    return made_lines(made, rows + untangling_rows(figures))
