"""The options of the tile stage."""

from dataclasses import dataclass

from neuropipe.options import Number, Options, option


@dataclass(frozen=True, kw_only=True)
class TileOptions(Options):
    """How `tile` turns contours into surfaces."""

    gap: float = option(
        2.0,
        Number(0.1, 50),
        "Neighbouring traces that overlap or lie closer than this are trimmed to it.",
        "NM",
    )
