"""What `parse` read, as a few lines for a person."""

from neuropipe.core.stage import Found
from neuropipe.stages.summaries import made_lines


def lines(made: Found) -> list[str]:
    markers = made["figures"]["markers"]
    return made_lines(made, [("Markers", f"{markers:,}")] if markers else [])
