"""The options of the remesh stage."""

from dataclasses import dataclass

from neuropipe.core.options import Number, Options, option


@dataclass(frozen=True, kw_only=True)
class RemeshOptions(Options):
    """How fine a mesh `remesh` makes."""

    edge_length: float = option(
        40.0,
        Number(1, 10_000),
        "The typical length of an edge. Edges are shorter on tight curves, and longer on flat membrane.",
        "NM",
    )
