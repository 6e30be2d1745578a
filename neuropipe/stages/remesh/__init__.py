"""Isotropic remeshing that keeps a model valid."""

from neuropipe.core.stage import MODEL, Need, Stage
from neuropipe.stages.remesh import summary
from neuropipe.stages.remesh.options import RemeshOptions

STAGE = Stage(
    __name__,
    "Make the triangles of a model nearly equilateral.",
    takes=MODEL,
    gives=MODEL,
    options=RemeshOptions,
    lines=summary.lines,
    needs=(Need.CAPS,),
    usual=True,
)
