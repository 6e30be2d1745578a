"""The options of the validate stage."""

from dataclasses import dataclass

from neuropipe.options import Options


@dataclass(frozen=True, kw_only=True)
class ValidateOptions(Options):
    """`validate` always makes every check, so there is nothing to choose."""
