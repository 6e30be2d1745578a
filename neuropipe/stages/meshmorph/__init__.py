"""The correction of the extracellular space."""

from neuropipe.core.stage import MODEL, Need, Stage
from neuropipe.stages.meshmorph import summary
from neuropipe.stages.meshmorph.options import MeshmorphOptions

STAGE = Stage(
    __name__,
    "Move membranes to restore the extracellular width.",
    takes=MODEL,
    gives=MODEL,
    options=MeshmorphOptions,
    lines=summary.lines,
    headline=summary.headline,
    needs=(Need.CAPS, Need.NO_OVERLAP),
    usual=True,
    starter={"width": "20"},
)
