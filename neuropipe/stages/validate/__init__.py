"""The check of validity, with the figures of each object."""

from neuropipe.core.stage import MODEL, Kind, Stage
from neuropipe.stages.validate import summary
from neuropipe.stages.validate.options import ValidateOptions

STAGE = Stage(
    __name__,
    "Check that surfaces are closed, outward and never meet.",
    takes=MODEL,
    gives=Kind("a verdict", is_verdict=True),
    options=ValidateOptions,
    lines=summary.lines,
    headline=summary.headline,
    footer=summary.fault_lines,
    public=("result:Validation",),
    usual=True,
)
