"""One page that shows a model and how it was made."""

from neuropipe.core.stage import MODEL, Kind, Stage
from neuropipe.stages.report import summary
from neuropipe.stages.report.options import ReportOptions

STAGE = Stage(
    __name__,
    "Show a model and its figures on one HTML page.",
    takes=MODEL,
    gives=Kind("a report", ending=".html", files=f"{__name__}.files", label="Report"),
    options=ReportOptions,
    lines=summary.lines,
    public=("result:Report", "earlier:EarlierResults", "files:write_report"),
    looks_back=True,
    usual=True,
)
