"""The figures of the extracellular space."""

from neuropipe.core.stage import MODEL, Kind, Need, Stage
from neuropipe.stages.measure import summary
from neuropipe.stages.measure.options import MeasureOptions

STAGE = Stage(
    __name__,
    "Measure the extracellular space, its sheets and its tunnels.",
    takes=MODEL,
    gives=Kind(
        "a measurement",
        ending="",
        files=f"{__name__}.files",
        output_help="A folder for the tables, and for a surface that ParaView opens.",
        label="Tables",
        long_tables=("objects",),
    ),
    options=MeasureOptions,
    lines=summary.lines,
    headline=summary.headline,
    public=("result:Measurement", "files:write_measurement"),
    needs=(Need.CAPS,),
    usual=True,
)
