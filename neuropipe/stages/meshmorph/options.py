"""The options of the meshmorph stage."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

from neuropipe.core.errors import InputError
from neuropipe.core.names import name_patterns
from neuropipe.core.options import Length, Number, Options, WholeNumber, option, patterns_option

WIDTHS = Length(1, 120)
_SCALES = Number(0.1, 10)


def scale_factors(value: Any) -> tuple[float, ...]:
    """Convert one factor, or `X,Y,Z`, to one for each axis."""
    parts = (
        value.split(",") if isinstance(value, str) else value if isinstance(value, list | tuple) else [value]
    )
    if len(parts) not in (1, 3):
        raise ValueError(f"must be one factor, or three as in 1.15,1.15,1.3, not {value!r}")
    return tuple(_SCALES(part) for part in parts) * (3 // len(parts))


def named_widths(value: Any) -> tuple[tuple[str, float], ...]:
    """Convert a mapping from patterns to widths, or `GLOB=NM` once or several times."""
    entries = value.items() if isinstance(value, Mapping) else [value] if isinstance(value, str) else value
    widths = []
    for entry in entries if hasattr(entries, "__iter__") else [entries]:
        pair = entry.rsplit("=", 1) if isinstance(entry, str) else entry
        if not isinstance(pair, list | tuple) or len(pair) != 2:
            raise ValueError(f"must give a name and a width, as in cleft=20, not {entry!r}")
        # A pipeline file gives every value of a mapping as a list.
        width = pair[1][0] if isinstance(pair[1], list) and len(pair[1]) == 1 else pair[1]
        widths.append((name_patterns(pair[0])[0], WIDTHS(width)))
    return tuple(widths)


@dataclass(frozen=True, kw_only=True)
class MeshmorphOptions(Options):
    """What `meshmorph` aims for, and how.

    Give `width`, or `volume_fraction`, or two of `sheet_width`, `tunnel_width` and `volume_fraction`.
    """

    width: float | None = option(None, WIDTHS, "The distance to leave between facing membranes.", "NM")
    volume_fraction: float | None = option(
        None,
        Number(0.005, 0.7),
        "The share of the tissue to leave extracellular. The width is found to suit.",
        "F",
    )
    sheet_width: float | None = option(
        None, WIDTHS, "The median width between two cells. Needs a tunnel width or a volume fraction.", "NM"
    )
    tunnel_width: float | None = option(
        None,
        WIDTHS,
        "The median width where three or more cells meet. Needs a sheet width or a volume fraction.",
        "NM",
    )
    scale: tuple[float, ...] = option(
        (1.0, 1.0, 1.0),
        scale_factors,
        "First enlarge the tissue to undo shrinkage: one factor, or X,Y,Z.",
        "F",
    )
    freeze: tuple[str, ...] = patterns_option("Do not move the objects or regions with this name or pattern.")
    own_width: tuple[tuple[str, float], ...] = option(
        (),
        named_widths,
        "Give the space in front of these objects or regions its own width, as in 'cleft*=20'.",
        "GLOB=NM",
        repeatable=True,
        is_mapping=True,
    )
    min_thickness: float = option(
        15.0,
        Number(1, 100),
        "Thin cells and necks resist being squeezed thinner than this; their neighbours give way.",
        "NM",
    )
    organelle_gap: float = option(
        8.0, Number(0.1, 100), "The cytoplasm kept between an organelle and any other membrane.", "NM"
    )
    gap_weight: float = option(
        0.35, Number(0.01, 0.6), "The stiffness of the springs between membranes.", "W"
    )
    bending_weight: float = option(
        0.3, Number(0, 0.8), "The stiffness of the springs that smooth a membrane.", "W"
    )
    edge_weight: float = option(
        0.4, Number(0, 1), "The stiffness of the springs that keep triangles in shape.", "W"
    )
    anchor_weight: float = option(
        0.04, Number(0, 0.5), "The stiffness of the springs that hold each cleft where it was traced.", "W"
    )
    gain: float = option(
        1.0, Number(0.05, 1), "The share of its springs' step that a vertex takes at first.", "F"
    )
    gain_decay: float = option(0.95, Number(0.5, 1), "Each iteration multiplies the gain by this.", "F")
    tolerance: float = option(
        0.35,
        Number(0.001, 10),
        "Stop when an iteration moves the membranes less than this (rms), times the gain.",
        "NM",
    )
    max_iterations: int = option(
        30,
        WholeNumber(1, 1000),
        "Stop after this many iterations, converged or not. Two more follow if a move has to be taken back.",
        "N",
    )

    def __post_init__(self) -> None:
        super().__post_init__()
        targets = "width", "volume_fraction", "sheet_width", "tunnel_width"
        given = [name for name in targets if getattr(self, name) is not None]
        if given not in (["width"], ["volume_fraction"]) and (len(given) != 2 or "width" in given):
            raise InputError(
                "the target must be width, or volume_fraction, or two of sheet_width, tunnel_width and "
                f"volume_fraction; {' with '.join(given) or 'none'} was given"
            )
