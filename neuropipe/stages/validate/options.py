"""The options of the validate stage."""

from dataclasses import dataclass

from neuropipe.core.options import Choice, Number, Options, option, switch_option

_LENGTH = Number(0, 1e9)
_ANGLE = Number(0, 360)


@dataclass(frozen=True, kw_only=True)
class ValidateOptions(Options):
    """No option drops a check of validity. Each limit adds one."""

    statistics: bool = switch_option(
        False, "Add statistics and histograms of valence, area, aspect ratio, length and angle."
    )
    min_edge_length: float | None = option(None, _LENGTH, "A shorter edge is a fault.", "NM")
    max_edge_length: float | None = option(None, _LENGTH, "A longer edge is a fault.", "NM")
    min_edge_angle: float | None = option(
        None,
        _ANGLE,
        "A smaller angle between two faces, measured outside, is a fault. Flat is 180.",
        "DEGREES",
    )
    max_edge_angle: float | None = option(
        None, _ANGLE, "A larger angle between two faces is a fault.", "DEGREES"
    )
    max_aspect_ratio: float | None = option(
        None,
        Number(1, 1e18),
        "A face whose longest edge over its shortest altitude is larger is a fault.",
        "RATIO",
    )
    nested: str | None = option(
        None,
        Choice(("allow", "forbid")),
        "Whether an object may lie inside another without being recorded as its organelle. If not given, "
        "it may, unless tile made the model.",
        "allow|forbid",
    )
