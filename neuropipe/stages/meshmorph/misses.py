"""When a target of meshmorph counts as met."""

from typing import Any

from neuropipe.stages.meshmorph.options import MeshmorphOptions

_FRACTION_TOLERANCE = 0.001
_CLASS_TOLERANCE = 0.03
"""A share of the width asked for."""
_WIDTH_TOLERANCE = 0.1
"""The share by which the median may differ from `width`. Junctions stay wider than the springs."""


def steering_misses(
    options: MeshmorphOptions, reading: dict[str, Any], where: str = "", share: float = 1.0
) -> list[str]:
    """How close the model is to each steered target that it misses by that `share` of the tolerance.

    `where` qualifies a width.
    """
    found, fraction = [], reading.get("volume_fraction", 0.0)
    if options.volume_fraction and abs(fraction - options.volume_fraction) > share * _FRACTION_TOLERANCE:
        found.append(f"the volume fraction is {fraction:.3f}, not {options.volume_fraction:g}")
    for name, asked in ("sheet", options.sheet_width), ("tunnel", options.tunnel_width):
        measured = reading.get(f"{name}_width_nm") or 0.0
        if asked and not measured:
            found.append(f"there is no {name} to give a width of {asked:g} nm")
        elif asked and abs(measured - asked) > share * _CLASS_TOLERANCE * asked:
            found.append(f"the median {name} width{where} is {measured:.1f} nm, not {asked:g}")
    return found


def width_misses(asked: float | None, widths: dict[str, float] | None, where: str = "") -> list[str]:
    """The same for `width`, which is simply given to the springs."""
    if asked is None:
        return []
    if widths is None:
        return [f"no width could be set to {asked:g} nm"]
    near = abs(widths["median"] - asked) <= _WIDTH_TOLERANCE * asked
    return [] if near else [f"the median width{where} is {widths['median']:.1f} nm, not {asked:g}"]
