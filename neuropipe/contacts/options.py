"""The options of the contacts stage."""

from dataclasses import dataclass

from neuropipe.options import Options


@dataclass(frozen=True, kw_only=True)
class ContactsOptions(Options):
    """The options of `contacts`."""
