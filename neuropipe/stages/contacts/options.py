"""The options of the contacts stage."""

from dataclasses import dataclass

from neuropipe.core.options import Number, Options, option


@dataclass(frozen=True, kw_only=True)
class ContactsOptions(Options):
    """What `contacts` counts as a contact."""

    max_gap: float = option(
        50.0,
        Number(0.1, 1000),
        "Cells are in contact where their membranes are at most this far apart.",
        "NM",
    )
