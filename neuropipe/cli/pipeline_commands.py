"""`neuropipe run` runs a pipeline file."""

import sys
from functools import partial
from pathlib import Path
from typing import Any

import click

from neuropipe.cli.flags import PATH, jobs_flag, json_flag, shared_flag
from neuropipe.cli.progress import announce_compiling, showing_progress
from neuropipe.cli.terminal import note, report, show_warnings
from neuropipe.core.compiling import when_compiling
from neuropipe.core.execution import worker_count, workers
from neuropipe.core.stage import Found
from neuropipe.core.text import labelled
from neuropipe.pipeline.rehearsal import Rehearsal
from neuropipe.stages.summaries import caveat_rows, count_rows, repair_rows, review_rows
from neuropipe.stages.table import STAGES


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
) -> None:
    """Run the stages of a pipeline file that are out of date."""
    from neuropipe.pipeline.file import read_pipeline
    from neuropipe.pipeline.runner import RECORD, execute

    pipeline = read_pipeline(file, source, output, overrides)
    if dry_run:
        record = execute(pipeline, force=force, dry_run=True)
        report(map(_status_line, record["stages"]), record)
        return
    names = [stage.name for stage, _ in pipeline.steps]
    with workers(shared_flag("jobs")), showing_progress(), Rehearsal(names, worker_count() - 1) as rehearsal:
        record = execute(pipeline, force=force, listener=partial(_show_status, rehearsal))
    note("")
    report(_summary_lines(record, pipeline.output / RECORD), record)
    if record["valid"] is False:
        sys.exit(1)


def _show_status(rehearsal: Rehearsal, entry: dict[str, Any]) -> None:
    note(_status_line(entry))
    show_warnings(entry["stage"], entry)
    if entry["status"] == "running":
        announce_compiling()
        when_compiling(rehearsal.start)


def _status_line(entry: dict[str, Any]) -> str:
    form = {
        "cached": "{stage}: up to date",
        "would run": "{stage}: would run ({reason})",
        "running": "{stage}: running ({reason})",
        "ran": "{stage}: done in {seconds:.1f} s",
    }
    return form[entry["status"]].format(**entry)


def _summary_lines(record: Found, record_path: Path) -> list[str]:
    results: dict[str, list[Found]] = {}
    for entry in record["stages"]:
        results.setdefault(entry["stage"], []).append(entry["result"])
    made = [entry for entry in record["stages"] if STAGES[entry["stage"]].gives.flows_on]
    found = {entry["stage"]: entry["path"] for entry in record["stages"] if entry not in made}
    places = [("Model", record["model"])] if record["model"] else [("Contours", e["path"]) for e in made[-1:]]
    places += [(label, path) for stage, path in found.items() if (label := STAGES[stage].gives.label)]
    if made:
        lines = _made_lines(made[-1]["result"], results, record["review"])
    else:
        lines = [line for stage in found for line in STAGES[stage].lines(results[stage][-1])]
    return lines + labelled([*places, ("Record", str(record_path))])


def _made_lines(last: Found, results: dict[str, list[Found]], review: str | None) -> list[str]:
    """`results` has those of each use of each stage. The verdict comes last, where it stays on the screen."""
    stages = sorted((STAGES[name] for name in results), key=lambda stage: not stage.gives.flows_on)
    rows = count_rows(last)
    rows += [row for s in stages if not s.gives.is_verdict for row in s.headline(results[s.name])]
    rows += [*repair_rows(last["repairs"]), *review_rows(last, review), *caveat_rows(last)]
    rows += [row for s in stages if s.gives.is_verdict for row in s.headline(results[s.name])]
    return labelled(rows) + [line for s in stages for line in s.footer(results[s.name][-1])]
