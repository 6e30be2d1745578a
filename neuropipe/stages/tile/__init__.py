"""From contours to closed surfaces."""

from neuropipe.core.stage import CONTOURS, MODEL, Need, Stage
from neuropipe.stages.tile import summary
from neuropipe.stages.tile.options import TileOptions


def _waived(options: TileOptions) -> dict[Need, str]:
    waived = {} if options.caps else {Need.CAPS: "caps: false"}
    return waived | ({Need.NO_OVERLAP: "independent: true"} if options.independent else {})


STAGE = Stage(
    __name__,
    "Join contours into closed surfaces that never intersect.",
    takes=CONTOURS,
    gives=MODEL,
    options=TileOptions,
    lines=summary.lines,
    waives=_waived,
    usual=True,
)
