"""One subcommand for each row of the table of stages."""

import sys
from contextlib import nullcontext
from dataclasses import asdict
from pathlib import Path
from typing import Any

import click

from neuropipe.cli import summary
from neuropipe.cli.flags import PATH, jobs_flag, json_flag, setting_flag, unit_flag
from neuropipe.cli.progress import announce_compiling, showing_progress
from neuropipe.cli.results import wording_of
from neuropipe.cli.terminal import labelled, note, report
from neuropipe.core.errors import NeuropipeError
from neuropipe.core.execution import workers
from neuropipe.core.options import Options
from neuropipe.pipeline import storage
from neuropipe.pipeline.checkpoint_file import resumable
from neuropipe.pipeline.overview import overview
from neuropipe.pipeline.stages import Kind, Stage

_OUTPUT_HELP = {
    Kind.CONTOURS: "The .npz file to write.",
    Kind.MODEL: "The folder to write.",
    Kind.MEASUREMENT: "A folder for the tables, and for a surface that ParaView opens.",
    Kind.CONTACTS: "A folder for the table and the graph.",
}


def stage_command(stage: Stage) -> click.Command:
    def callback(
        source: Path,
        jobs: int | None,
        as_json: bool,
        output: Path | None = None,
        unit: str = "nm",
        **flags: Any,
    ) -> None:
        options = stage.options(**{key: value for key, value in flags.items() if value is not None})
        with workers(jobs):
            result = apply_stage(stage, options, source, unit, output)
        if stage.gives.flows_on:
            _report(stage, options, overview(result, stage.gives), output, as_json)
        else:
            report_result(stage, result.to_json(), output, as_json)

    parameters: list[click.Parameter] = [click.Argument(["source"], type=PATH, metavar=stage.takes.name)]
    if stage.gives in _OUTPUT_HELP:
        parameters.append(
            click.Option(
                ["-o", "--output"],
                type=PATH,
                required=stage.gives.flows_on,
                metavar=stage.gives.name if stage.gives.flows_on else "DIR",
                help=_OUTPUT_HELP[stage.gives],
            )
        )
    parameters += map(setting_flag, stage.settings.values())
    text = f"{stage.help}\n\n{stage.takes.name} is {storage.FORMS[stage.takes]}."
    command = click.Command(stage.name, callback=callback, params=parameters, help=text)
    if stage.takes is Kind.MODEL:
        unit_flag(command)
    return json_flag(jobs_flag(command))


def apply_stage(stage: Stage, options: Options, source: Path, unit: str, output: Path | None) -> Any:
    storage.check_input(source, stage.takes, stage.name)
    if output:
        storage.check_output(output, stage.gives, source)
    data = storage.load(source, stage.takes, unit)
    announce_compiling()
    with resumable(output) if output else nullcontext():
        try:
            with showing_progress():
                result = stage.apply(data, options)
        except NeuropipeError as error:
            # A stage that is handed data in memory cannot name the file.
            raise (error if stage.takes is Kind.SERIES else type(error)(f"{source}: {error}")) from None
        if output:
            storage.save(result, output, stage.gives)
    return result


def report_result(stage: Stage, found: dict[str, Any], output: Path | None, as_json: bool) -> None:
    """Show a result that does not flow on. Exits with status 1 if it says that the model is not valid."""
    note(*summary.warning_lines(stage.name, found))
    place = ["", *labelled([("Written to", str(output))])] if output else []
    report([*wording_of(stage.name).lines(found), *place], found, as_json)
    if stage.gives is Kind.VALIDATION and not found["valid"]:
        sys.exit(1)


def _report(
    stage: Stage, options: Options, result: dict[str, Any], output: Path | None, as_json: bool
) -> None:
    note(*summary.warning_lines(stage.name, result))
    data: dict[str, Any] = {
        "stage": stage.name,
        "options": asdict(options),
        "path": str(output),
        "result": result,
    }
    rows = [*summary.count_rows(result), *summary.figure_rows(result["figures"])]
    rows += summary.repair_rows(result["repairs"])
    if output and stage.gives is Kind.MODEL:
        data["review"] = review = storage.review_in(output, result)
        rows += [*summary.review_rows(result, review), *summary.caveat_rows(result)]
    lines = labelled([*rows, ("Written to", str(output))])
    report([*summary.deviation_histogram(result["figures"]), *lines], data, as_json)
