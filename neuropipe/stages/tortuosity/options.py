"""The options of the tortuosity stage."""

from dataclasses import dataclass

from neuropipe.core.options import Number, Options, WholeNumber, box_option, option


@dataclass(frozen=True, kw_only=True)
class TortuosityOptions(Options):
    """Where and how the particles walk, and what the diffusion constant is worked out from."""

    box: tuple[float, ...] | None = box_option(
        "Walk within this box, in nanometres. By default, a large one wholly inside the tissue."
    )
    seed: int = option(0, WholeNumber(0, 10**18 - 1), "The same seed gives the same result.", "N")
    particles: int | None = option(
        None,
        WholeNumber(64, 100_000),
        "Four times as many halve the interval. By default 256 to 4,096: fewer where the gaps are narrow.",
        "N",
    )
    step: float | None = option(
        None, Number(0.001, 1e6), "The length of a step. By default it follows the width of the gaps.", "NM"
    )
    distance: float | None = option(
        None,
        Number(0.01, 1e8),
        "Measure over the time in which a free particle spreads this far. "
        "By default it follows the size of the cells.",
        "NM",
    )
    total_tortuosity: float = option(
        1.6, Number(1, 100), "Report the diffusion constant that gives the model this tortuosity.", "RATIO"
    )
    free_diffusion: float = option(
        0.75,
        Number(1e-9, 1000),
        "The molecule's diffusion constant in water, in µm²/ms. The default is glutamate's at 25 °C.",
        "D",
    )
