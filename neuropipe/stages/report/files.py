"""A report on disk: the page, and its figures for a paper."""

from collections.abc import Collection
from pathlib import Path

from neuropipe.core.errors import InputError
from neuropipe.stages.report.page import SIGNATURE
from neuropipe.stages.report.result import Report
from neuropipe.storage.atomic import check_writable, replacing_file

_FORMS = ("svg", "png")
_OPENING = 2048
"""The bytes at the start of a file in which our signature lies."""


def write_report(report: Report, path: str | Path, figures: str | Path | None = None) -> None:
    """Write the page, and into the folder `figures` each figure as SVG and as PNG.

    Each file appears whole or not at all. Raises InputError rather than replace one that is not a report's.
    """
    check_output(Path(path))
    if figures is not None:
        _save_figures(report, Path(figures))
    save(report, Path(path))


def save(report: Report, path: Path, written: Collection[str] = ()) -> None:
    check_output(path, written)
    with replacing_file(path) as draft:
        draft.write_bytes(report.html.encode())


def check_output(path: Path, written: Collection[str] = ()) -> None:
    if not path.is_dir() and path.suffix.lower() not in (".html", ".htm"):
        raise InputError(f"{path}: the file of a report must end in .html")
    _check_own(path, "" if path.name in written else SIGNATURE)


def check_figure_folder(folder: Path) -> None:
    check_writable(folder / "figure")


def files_in(path: Path) -> list[Path]:
    return [path]


def _save_figures(report: Report, folder: Path) -> None:
    # A run whose report is up to date need not wait for matplotlib to load.
    from neuropipe.stages.report.style import CREATOR, encode

    for name in report.figures:
        for form in _FORMS:
            _check_own(folder / f"{name}.{form}", CREATOR)
    for name, draw in report.figures.items():
        figure = draw()
        for form in _FORMS:
            with replacing_file(folder / f"{name}.{form}") as draft:
                draft.write_bytes(encode(figure, form))


def _check_own(path: Path, signature: str) -> None:
    check_writable(path)
    if not path.exists():
        return
    if not path.is_file():
        raise InputError(f"{path}: cannot be written: it exists, and is not a file")
    with path.open("rb") as file:
        if signature.encode() not in file.read(_OPENING):
            raise InputError(f"{path}: was not written by neuropipe; move it, or choose another output")
