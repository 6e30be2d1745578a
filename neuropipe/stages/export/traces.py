"""Contours in the formats of other programs."""

from dataclasses import replace
from pathlib import Path
from typing import Any

from neuropipe.core.contours import Contours
from neuropipe.core.errors import InputError
from neuropipe.formats.series.contour_tiler import write_contour_tiler
from neuropipe.formats.series.reconstruct_writer import write_reconstruct
from neuropipe.stages.export.files import is_one_file, replacing_export
from neuropipe.stages.export.options import CONTOUR_FORMATS, ExportOptions
from neuropipe.stages.export.stage import choose_names


def export_contours(contours: Contours, path: str | Path, options: ExportOptions) -> dict[str, Any]:
    """Write a folder, after which a series is named, and return what `export --json` prints.

    An earlier export at `path` is replaced. Raises InputError if anything else would be lost.
    """
    path, format = Path(path), options.format
    if format not in CONTOUR_FORMATS:
        raise InputError(
            f"contours are written as {' or '.join(CONTOUR_FORMATS)}; for {format}, tile them first"
        )
    is_one_file(path, format)
    names, warnings = choose_names({trace.name for trace in contours.traces}, options)
    contours = replace(contours, traces=tuple(trace for trace in contours.traces if trace.name in names))
    with replacing_export(path) as (draft, _):
        if format == "reconstruct":
            warnings += write_reconstruct(contours, draft, draft.name)
        else:
            warnings += write_contour_tiler(contours, draft)
    return {
        "format": format,
        "unit": "um" if format == "reconstruct" else "nm",
        "objects": len(names),
        "sections": len(contours.sections),
        "traces": len(contours.traces),
        "warnings": warnings,
    }
