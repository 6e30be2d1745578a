"""Running a checked pipeline: only the stages that are out of date, with a record of the run."""

import json
import time
from collections import Counter
from collections.abc import Callable, Iterator, Sequence
from contextlib import nullcontext
from dataclasses import asdict
from pathlib import Path
from typing import Any

from neuropipe.core.errors import ModelError, naming
from neuropipe.core.stage import MODEL
from neuropipe.formats.native.json_result import has_format, json_bytes
from neuropipe.pipeline import data_files
from neuropipe.pipeline.cache_records import CachedResult
from neuropipe.pipeline.checkpoint_file import resumable
from neuropipe.pipeline.earlier import RECORD, RECORD_FORMAT, Source, result_hash, sources_in
from neuropipe.pipeline.file import Pipeline, read_pipeline
from neuropipe.pipeline.fingerprints import deciding_values, program_versions
from neuropipe.pipeline.overview import overview
from neuropipe.pipeline.run_lock import locking
from neuropipe.stages.table import STAGES
from neuropipe.storage.atomic import replacing_file
from neuropipe.storage.hashes import hash_files
from neuropipe.storage.outputs import FileForm, check_output

_VERSION = 1
_RECORD_FORM = FileForm(
    "the record of a run", lambda path: has_format(path, RECORD_FORMAT), may_enter_models=True
)

Listener = Callable[[dict[str, Any]], None]
"""Told a stage's entry in the record whenever its `status` changes."""


def run_pipeline(
    path: str | Path,
    *,
    input: str | Path | None = None,
    output: str | Path | None = None,
    overrides: Sequence[str] = (),
    force: bool = False,
) -> dict[str, Any]:
    """Run a pipeline file as `neuropipe run` does, without printing, and return the record of the run.

    Each of `overrides` is a text such as "meshmorph.width=25". Raises InputError if the file or its input
    cannot be used, and ModelError if a stage or a validation fails.
    """
    places = [None if place is None else Path(place) for place in (input, output)]
    record = execute(read_pipeline(Path(path), places[0], places[1], overrides), force=force)
    if record["valid"] is False:
        verdict = [entry for entry in record["stages"] if STAGES[entry["stage"]].gives.is_verdict][-1]
        raise ModelError(f"the model is not valid; {verdict['path']} lists its faults")
    return record


def execute(
    pipeline: Pipeline, *, force: bool = False, dry_run: bool = False, listener: Listener = lambda _: None
) -> dict[str, Any]:
    """Return the record of the run. A failed validation makes `valid` false, and only a report follows it."""
    results = _result_places(pipeline)
    published = CachedResult(pipeline.output / "model", MODEL, pipeline.output / "stages" / ".model.receipt")
    makes_model = any(result.kind is MODEL for result in results)
    source = data_files.as_input(pipeline.input, pipeline.steps[0][0].takes)
    for result in [*results, published] if makes_model else results:
        data_files.check_output(result.path, result.kind, [source], result.written())
    was_run_here = any(result.record() for result in results)
    check_output(pipeline.output / RECORD, _RECORD_FORM, written=[RECORD] if was_run_here else [])
    with nullcontext() if dry_run else locking(pipeline.output):
        return _run_and_record(pipeline, results, published, force, dry_run, listener)


def _run_and_record(
    pipeline: Pipeline,
    results: list[CachedResult],
    published: CachedResult,
    force: bool,
    dry_run: bool,
    listener: Listener,
) -> dict[str, Any]:
    started = time.perf_counter()
    versions = program_versions()
    input_files = hash_files(data_files.files_of(pipeline.input, pipeline.steps[0][0].takes))
    entries: list[dict[str, Any]] = []
    for entry in _run_stages(pipeline, results, versions, input_files, entries, force, dry_run):
        listener(entry)
        if entry["status"] != "running":
            entries.append(entry)
    reached = [(r, entry) for r in results for entry in entries if entry["path"] == str(r.path)]
    models = [result for result, _ in reached if result.kind is MODEL]
    verdicts = [e["result"]["valid"] for r, e in reached if r.kind.is_verdict and "result" in e]
    review = None
    if models and not dry_run:
        _publish(models[-1], published)
        review = data_files.review_in(published.path, models[-1].record()["result"])
    record = {
        "format": RECORD_FORMAT,
        "version": _VERSION,
        "pipeline": str(pipeline.file),
        "output": str(pipeline.output),
        "model": str(published.path) if models else None,
        "review": review,
        "valid": all(verdicts) if verdicts else None,
        "seconds": round(time.perf_counter() - started, 3),
        "versions": versions,
        "input": {"path": str(pipeline.input), "unit": pipeline.unit, "files": input_files},
        "stages": entries,
    }
    if not dry_run:
        with replacing_file(pipeline.output / RECORD) as draft:
            draft.write_bytes(json_bytes(record))
    return record


def _run_stages(
    pipeline: Pipeline,
    results: list[CachedResult],
    versions: dict[str, str],
    input_files: dict[str, str],
    finished: list[dict[str, Any]],
    force: bool,
    dry_run: bool,
) -> Iterator[dict[str, Any]]:
    """Yield each stage's entry: "cached", "would run", or "running" and then "ran".

    The caller adds each to `finished` before it asks for the next.
    """
    source, unit = pipeline.input, pipeline.unit
    source_hash: str | None = result_hash(input_files, unit)
    start, failed = Source(source, source_hash, unit), False
    data = None  # Loaded only when a stage has to run.
    for (stage, options), stored in zip(pipeline.steps, results, strict=True):
        if failed and stage.gives.flows_on:
            return
        if failed and not stage.looks_back:
            continue
        recipe = {"program": versions, "options": deciding_values(options), "input": source_hash}
        earlier = sources_in(finished, start, versions) if stage.looks_back else None
        if earlier:
            recipe["earlier results"] = earlier.fingerprint()
        reason = "forced" if force else stored.why_stale(recipe)
        if source_hash is None and reason == "input changed":
            reason = "if its input changes"
        elif earlier and reason == "earlier results changed" and not earlier.are_made:
            reason = "if earlier results change"
        entry = {
            "stage": stage.name,
            "options": json.loads(json.dumps(asdict(options))),
            "input_sha256": source_hash,
            "path": str(stored.path),
            "reason": reason,
        }
        cached, result = None, None
        if reason is None:
            cached = stored.record()
        elif not dry_run:
            yield entry | {"status": "running"}
            started = time.perf_counter()
            with resumable(stored.path):
                with naming(stage.name):
                    data = data_files.load(source, stage.takes, unit) if data is None else data
                    result = stage.apply(data, options, *([earlier.load()] if earlier else []))
                data_files.save(result, stored.path, stored.kind, stored.written())
            seconds = round(time.perf_counter() - started, 3)
            cached = stored.store_record(
                recipe | {"seconds": seconds, "result": overview(result, stored.kind)}
            )

        if cached is None:
            own_hash = None
            yield entry | {"status": "would run"}
        else:
            own_hash = result_hash(cached["files"])
            yield entry | {
                "status": "ran" if reason else "cached",
                "seconds": cached["seconds"],
                "result_sha256": own_hash,
                "result": cached["result"],
            }
        if stage.gives.flows_on:
            source, unit, source_hash, data = stored.path, "nm", own_hash, result
        elif cached and stage.gives.is_verdict:
            failed = not cached["result"]["valid"]


def _result_places(pipeline: Pipeline) -> list[CachedResult]:
    """Results are named by stage, not by position, so that adding a stage leaves the others cached."""
    folder = pipeline.output / "stages"
    uses: Counter[str] = Counter()
    places = []
    for stage, _ in pipeline.steps:
        uses[stage.name] += 1
        label = stage.name if uses[stage.name] == 1 else f"{stage.name}-{uses[stage.name]}"
        path = folder / (label + stage.gives.ending)
        places.append(CachedResult(path, stage.gives, folder / f".{label}.receipt"))
    return places


def _publish(last: CachedResult, published: CachedResult) -> None:
    """Copy the last model, so that editing the copy cannot spoil the stage's own result."""
    from neuropipe.formats.native.model_folder import copy_model

    files, result = (last.record()[key] for key in ("files", "result"))
    if published.hashes() != files or (result["review"] and not data_files.review_in(published.path, result)):
        copy_model(last.path, published.path, published.written())
    if published.record().get("files") != files:
        published.store_record({})
