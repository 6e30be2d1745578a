"""What a report holds, as a few lines for a person."""

from neuropipe.core.stage import Found
from neuropipe.core.text import labelled, under


def lines(found: Found) -> list[str]:
    verdict = "valid" if found["valid"] else "NOT VALID: the page lists the faults, and shows where they are"
    return labelled(
        [
            ("Verdict", verdict),
            *under("Not shown", found["absent"]),
            *under("Thinned", found.get("thinned", [])),
            ("Size", f"{found['bytes'] / 1e6:.1f} MB"),
        ]
    )
