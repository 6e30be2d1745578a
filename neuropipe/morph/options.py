"""The options of the meshmorph stage."""

from dataclasses import dataclass

from neuropipe.options import REQUIRED, Number, Options, option


@dataclass(frozen=True, kw_only=True)
class MeshmorphOptions(Options):
    """What `meshmorph` aims for."""

    width: float = option(REQUIRED, Number(1, 120), "The distance to leave between facing membranes.", "NM")
