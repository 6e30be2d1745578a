"""The options of the report stage."""

from dataclasses import dataclass

from neuropipe.options import Options


@dataclass(frozen=True, kw_only=True)
class ReportOptions(Options):
    """The options of `report`."""
