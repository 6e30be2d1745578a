"""`neuropipe init` writes a pipeline file, and `neuropipe run` runs one."""

import os
import shlex
import sys
from pathlib import Path
from typing import Any

import click

from neuropipe.cli import summary
from neuropipe.cli.flags import PATH, jobs_flag, json_flag
from neuropipe.cli.progress import announce_compiling, showing_progress
from neuropipe.cli.results import wording_of
from neuropipe.cli.results.validate import fault_lines
from neuropipe.cli.terminal import labelled, note, report
from neuropipe.core.errors import InputError
from neuropipe.core.execution import workers
from neuropipe.pipeline import storage
from neuropipe.pipeline.overview import contents
from neuropipe.pipeline.stages import STAGES, Kind
from neuropipe.pipeline.template import pipeline_text
from neuropipe.storage.atomic import check_writable, replacing_file

_PLACES = {"measure": "Tables", "contacts": "Contacts", "export": "Export", "report": "Report"}


@click.command()
@click.argument("series", type=PATH)
@click.option(
    "-o",
    "--output",
    type=PATH,
    default="pipeline.yaml",
    show_default=True,
    metavar="FILE",
    help="The file to write. It must not exist.",
)
def init(series: Path, output: Path) -> None:
    """Write a commented pipeline file for a series."""
    storage.check_input(series, Kind.SERIES, "init")
    if os.path.lexists(output):
        raise InputError(f"{output}: exists already; remove it, or choose another name with -o")
    check_writable(output)
    with showing_progress():
        text = pipeline_text(series, contents(series, Kind.SERIES), output)
    with replacing_file(output) as draft:
        draft.write_text(text, encoding="utf-8")
    note(f"Wrote {output}. Choose the objects in it, and then: neuropipe run {shlex.quote(str(output))}")


@click.command()
@click.argument("file", type=PATH, metavar="PIPELINE.yaml")
@click.option("--input", "source", type=PATH, metavar="PATH", help="Use this in place of the file's input.")
@click.option("-o", "--output", type=PATH, metavar="DIR", help="Use this in place of the file's output.")
@click.option(
    "--set", "overrides", multiple=True, metavar="STAGE.OPTION=VALUE", help="Change an option.  [repeatable]"
)
@click.option("--force", is_flag=True, help="Run every stage, even those that are up to date.")
@click.option("--dry-run", is_flag=True, help="Check the file and say what would run. Write nothing.")
@jobs_flag
@json_flag
def run(
    file: Path,
    source: Path | None,
    output: Path | None,
    overrides: tuple[str, ...],
    force: bool,
    dry_run: bool,
    jobs: int | None,
    as_json: bool,
) -> None:
    """Run the stages of a pipeline file that are out of date."""
    from neuropipe.pipeline.file import read_pipeline
    from neuropipe.pipeline.runner import RECORD, execute

    pipeline = read_pipeline(file, source, output, overrides)
    if dry_run:
        record = execute(pipeline, force=force, dry_run=True)
        report(map(_status_line, record["stages"]), record, as_json)
        return
    with workers(jobs), showing_progress():
        record = execute(pipeline, force=force, listener=_show_status)
    note("")
    report(_summary_lines(record, pipeline.output / RECORD), record, as_json)
    if record["valid"] is False:
        sys.exit(1)


def _show_status(entry: dict[str, Any]) -> None:
    note(_status_line(entry), *summary.warning_lines(entry["stage"], entry.get("result", {})))
    if entry["status"] == "running":
        announce_compiling()


def _status_line(entry: dict[str, Any]) -> str:
    form = {
        "cached": "{stage}: up to date",
        "would run": "{stage}: would run ({reason})",
        "running": "{stage}: running ({reason})",
        "ran": "{stage}: done in {seconds:.1f} s",
    }
    return form[entry["status"]].format(**entry)


def _summary_lines(record: dict[str, Any], record_path: Path) -> list[str]:
    made = [entry for entry in record["stages"] if STAGES[entry["stage"]].gives.flows_on]
    found = {entry["stage"]: entry for entry in record["stages"] if entry not in made}
    places = [("Model", record["model"])] if record["model"] else [("Contours", e["path"]) for e in made[-1:]]
    places += [(_PLACES[stage], entry["path"]) for stage, entry in found.items() if stage in _PLACES]
    if made:
        lines = _made_lines(
            made, {stage: entry["result"] for stage, entry in found.items()}, record["review"]
        )
    else:
        lines = [line for stage, entry in found.items() for line in wording_of(stage).lines(entry["result"])]
    return lines + labelled([*places, ("Record", str(record_path))])


def _made_lines(made: list[dict[str, Any]], found: dict[str, Any], review: str | None) -> list[str]:
    """`found` has the last result of each stage that reports on a model. The verdict comes last."""
    last, check = made[-1]["result"], found.pop("validate", None)
    rows = [*summary.count_rows(last), *summary.width_rows([entry["result"]["figures"] for entry in made])]
    rows += [row for stage, result in found.items() for row in wording_of(stage).headline_rows(result)]
    rows += [*summary.repair_rows(last["repairs"]), *summary.review_rows(last, review)]
    rows += summary.caveat_rows(last)
    if not check:
        return labelled(rows)
    return labelled(rows + wording_of("validate").headline_rows(check)) + fault_lines(check)
