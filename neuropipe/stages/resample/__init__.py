"""From traces as drawn to smooth outlines."""

from neuropipe.core.stage import CONTOURS, Stage
from neuropipe.stages.resample import summary
from neuropipe.stages.resample.options import ResampleOptions

STAGE = Stage(
    __name__,
    "Smooth the contours, and space their points by curvature.",
    takes=CONTOURS,
    gives=CONTOURS,
    options=ResampleOptions,
    lines=summary.lines,
    usual=True,
)
