"""Geometric tortuosity, by random walks."""

from neuropipe.core.stage import MODEL, Kind, Need, Stage
from neuropipe.stages.tortuosity import summary
from neuropipe.stages.tortuosity.options import TortuosityOptions

STAGE = Stage(
    __name__,
    "Measure how much the cells hinder diffusion between them.",
    takes=MODEL,
    gives=Kind("a tortuosity"),
    options=TortuosityOptions,
    lines=summary.lines,
    headline=summary.headline,
    public=("result:Tortuosity",),
    needs=(Need.CAPS,),
)
