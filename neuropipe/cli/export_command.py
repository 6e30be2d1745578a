"""`neuropipe export`, which also takes contours, and tells the format from the output's ending."""

from pathlib import Path
from typing import Any

import click

from neuropipe.cli.flags import PATH, jobs_flag, json_flag, setting_flag, unit_flag
from neuropipe.cli.progress import showing_progress
from neuropipe.cli.stage_commands import apply_stage, report_result
from neuropipe.core.errors import InputError
from neuropipe.core.execution import workers
from neuropipe.pipeline import storage
from neuropipe.pipeline.stages import STAGES, Kind
from neuropipe.stages.export.options import FILE_FORMATS, MESH_FORMATS, ExportOptions

_STAGE = STAGES["export"]
_HELP = f"""{_STAGE.help}

MODEL is {storage.FORMS[Kind.MODEL]}. CONTOURS is {storage.FORMS[Kind.CONTOURS]}.
"""
_OUTPUT_HELP = "A folder, or one file if it has the format's ending, which then stands for --format."


def _export(source: Path, output: Path, unit: str, jobs: int | None, as_json: bool, **flags: Any) -> None:
    from neuropipe.stages.export.files import is_one_file

    is_contours = storage.kind_of(source) is Kind.CONTOURS
    ending = output.suffix.lower()[1:]
    implied = "reconstruct" if is_contours else ending if ending in FILE_FORMATS else ExportOptions.format
    given = {key: value for key, value in flags.items() if value is not None}
    options = ExportOptions(**{"format": implied, **given})
    one_file = is_one_file(output, options.format)
    with workers(jobs):
        if is_contours:
            found = _export_contours(source, output, options)
        else:
            _protect_input(source, output)
            found = apply_stage(_STAGE, options, source, unit, output).to_json()
    if one_file and options.format in MESH_FORMATS and found["objects"] > 1:
        found["warnings"].append("one file reads back as one object; a folder keeps the objects apart")
    report_result(_STAGE, found | {"path": str(output)}, output, as_json)


def _export_contours(source: Path, output: Path, options: ExportOptions) -> dict[str, Any]:
    from neuropipe.stages.export.traces import export_contours

    storage.check_output(output, Kind.EXPORT, source)
    contours = storage.load(source, Kind.CONTOURS)
    with showing_progress():
        return export_contours(contours, output, options)


def _protect_input(source: Path, output: Path) -> None:
    """One file of a folder of meshes, or one that an MDL file includes, is input too."""
    from neuropipe.formats.output_places import check_not_joining

    if output.is_file() and any(map(output.samefile, storage.files_of(source, Kind.MODEL))):
        raise InputError(f"{output}: writing here would overwrite the input, {source}; choose another output")
    check_not_joining(output, source)


export = click.Command(
    _STAGE.name,
    callback=_export,
    params=[
        click.Argument(["source"], type=PATH, metavar="MODEL|CONTOURS"),
        click.Option(["-o", "--output"], type=PATH, required=True, metavar="PATH", help=_OUTPUT_HELP),
        *map(setting_flag, _STAGE.settings.values()),
    ],
    help=_HELP,
)
json_flag(jobs_flag(unit_flag(export)))
