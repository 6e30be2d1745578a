"""`neuropipe report`, which also takes the results that led to a model."""

from dataclasses import replace
from pathlib import Path
from typing import Any

import click

from neuropipe.cli.flags import PATH, jobs_flag, json_flag, setting_flag, unit_flag
from neuropipe.cli.progress import announce_compiling, showing_progress
from neuropipe.cli.stage_commands import report_result
from neuropipe.core.errors import InputError
from neuropipe.core.execution import workers
from neuropipe.pipeline import storage
from neuropipe.pipeline.stages import STAGES, Kind
from neuropipe.stages.report.options import ReportOptions

_STAGE = STAGES["report"]


@click.command(
    help=f"""{_STAGE.help} It opens offline, and shows a faulty model too.

    MODEL is {storage.FORMS[Kind.MODEL]}. If it lies in the output of a run, the earlier results of that run
    are shown with it. Flags name others.
    """
)
@click.argument("model", type=PATH)
@click.option("-o", "--output", type=PATH, required=True, metavar="FILE", help="The .html file to write.")
@click.option("--figures", type=PATH, metavar="DIR", help="Also write each figure here, as SVG and PNG.")
@click.option("--traces", type=PATH, metavar="CONTOURS", help="The contours that the model was made from.")
@click.option("--tiled", type=PATH, metavar="MODEL", help="The model as tile made it.")
@click.option("--before", type=PATH, metavar="MODEL", help="The model that meshmorph started from.")
@click.option("--measurement", type=PATH, metavar="DIR", help="The model's measurement, from measure -o.")
@click.option("--tortuosity", type=PATH, metavar="FILE", help="Its tortuosity, from tortuosity --json.")
def report(
    model: Path, output: Path, figures: Path | None, unit: str, jobs: int | None, as_json: bool, **flags: Any
) -> None:
    from neuropipe.stages.report import files

    storage.check_input(model, Kind.MODEL, "report")
    storage.check_output(output, Kind.REPORT, model)
    if figures:
        files.check_figure_folder(figures)
    given = {key: value for key, value in flags.items() if value is not None}
    options = ReportOptions(**{key: given.pop(key) for key in _STAGE.settings if key in given})
    earlier = _earlier_results(model, given, unit, [output, *([figures / "figure"] if figures else [])])
    if not options.title and not earlier.run:
        options = replace(options, title=model.resolve().name or None)
    data = storage.load(model, Kind.MODEL, unit)

    from neuropipe.stages.report import stage

    announce_compiling()
    with workers(jobs), showing_progress():
        try:
            result = stage.report(data, options, earlier)
        except InputError as error:
            raise InputError(f"{given.get('measurement', model)}: {error}") from None
    files.write_report(result, output, figures)
    report_result(_STAGE, result.to_json(), output, as_json)


def _earlier_results(model: Path, named: dict[str, Path], unit: str, outputs: list[Path]) -> Any:
    from neuropipe.formats.native.model_manifest import MANIFEST
    from neuropipe.pipeline.earlier import KINDS, Source, sources_around

    sources = sources_around(model)
    for name, path in named.items():
        if KINDS[name].flows_on:
            storage.check_input(path, KINDS[name], f"--{name}")
        sources.places[name] = Source(path, unit="nm" if (path / MANIFEST).exists() else unit)
    # A stray file in either kind of folder would keep its stage from ever replacing it.
    for folder in (model, *(source.path for source in sources.places.values())):
        if any((folder / own).is_file() for own in (MANIFEST, "measurement.json")):
            for path in outputs:
                if folder.resolve() in path.resolve().parents:
                    raise InputError(f"{path.parent}: is inside an input, {folder}; choose another output")
    return sources.load()


report.params += map(setting_flag, _STAGE.settings.values())
json_flag(jobs_flag(unit_flag(report)))
