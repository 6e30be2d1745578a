"""The options of the export stage."""

from dataclasses import dataclass

from neuropipe.options import Options


@dataclass(frozen=True, kw_only=True)
class ExportOptions(Options):
    """The options of `export`."""
