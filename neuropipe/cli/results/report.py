"""What a report holds, as a few lines for a person."""

from typing import Any

from neuropipe.cli.summary import Row, under
from neuropipe.cli.terminal import labelled


def headline_rows(found: dict[str, Any]) -> list[Row]:
    """None: the summary of a run says where the page is."""
    return []


def lines(found: dict[str, Any]) -> list[str]:
    verdict = "valid" if found["valid"] else "NOT VALID: the page lists the faults, and shows where they are"
    return labelled(
        [
            ("Verdict", verdict),
            *under("Not shown", found["absent"]),
            ("Size", f"{found['bytes'] / 1e6:.1f} MB"),
        ]
    )
