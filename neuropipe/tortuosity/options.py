"""The options of the tortuosity stage."""

from dataclasses import dataclass

from neuropipe.options import Options


@dataclass(frozen=True, kw_only=True)
class TortuosityOptions(Options):
    """The options of `tortuosity`."""
