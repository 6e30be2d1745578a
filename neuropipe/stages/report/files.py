"""A report on disk: the page, and its figures for a paper."""

from collections.abc import Collection
from pathlib import Path

from neuropipe.stages.report.page import SIGNATURE
from neuropipe.stages.report.result import Report
from neuropipe.storage.outputs import FileForm, check_output, replacing, signed_with

OUTPUT = FileForm(
    "a report", signed_with(SIGNATURE.encode()), endings=(".html", ".htm"), may_enter_models=True
)

_FORMATS = ("svg", "png")


def write_report(report: Report, path: str | Path, figures: str | Path | None = None) -> None:
    """Write the page, and into the folder `figures` each figure as SVG and as PNG.

    Each file appears whole or not at all. Raises InputError rather than replace one that is not a report's.
    """
    check_output(Path(path), OUTPUT)
    if figures is not None:
        _save_figures(report, Path(figures))
    save(report, Path(path))


def save(report: Report, path: Path, written: Collection[str] = ()) -> None:
    with replacing(path, OUTPUT, written) as draft:
        draft.write_bytes(report.html.encode())


def _save_figures(report: Report, folder: Path) -> None:
    # A run whose report is up to date need not wait for matplotlib to load.
    from neuropipe.stages.report.style import CREATOR, encode

    form = FileForm("a figure", signed_with(CREATOR.encode()), may_enter_models=True)
    for name in report.figures:
        for format in _FORMATS:
            check_output(folder / f"{name}.{format}", form)
    for name, draw in report.figures.items():
        figure = draw()
        for format in _FORMATS:
            with replacing(folder / f"{name}.{format}", form) as draft:
                draft.write_bytes(encode(figure, format))
