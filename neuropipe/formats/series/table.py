"""Finding a series, and opening it with the reader of its format."""

from pathlib import Path

from neuropipe.formats.series.jser import open_jser
from neuropipe.formats.series.reconstruct import open_reconstruct
from neuropipe.formats.series.reconstruct_files import find_series
from neuropipe.formats.series.source import Series


def open_series(path: Path) -> Series:
    found = find_series(path)
    return open_jser(found) if isinstance(found, Path) else open_reconstruct(found)


def series_files(path: Path) -> list[Path]:
    """Every file that reading this series may open."""
    found = find_series(path)
    if isinstance(found, Path):
        return [found]
    return [*([found.settings] if found.settings else []), *found.sections.values()]
