"""Running a checked pipeline: only the stages that are out of date, with a record of the run."""

import json
import time
from collections import Counter
from collections.abc import Callable, Iterator, Sequence
from contextlib import nullcontext
from dataclasses import asdict
from pathlib import Path
from typing import Any

from neuropipe.core.errors import InputError, ModelError, NeuropipeError
from neuropipe.formats.native.json_result import write_json
from neuropipe.pipeline import storage
from neuropipe.pipeline.cache_records import CachedResult
from neuropipe.pipeline.checkpoint_file import resumable
from neuropipe.pipeline.earlier import RECORD, RECORD_FORMAT, Source, Sources, result_hash, sources_in
from neuropipe.pipeline.file import Pipeline, read_pipeline
from neuropipe.pipeline.fingerprints import deciding_values, hash_files, program_versions
from neuropipe.pipeline.overview import overview
from neuropipe.pipeline.ownership import owning
from neuropipe.pipeline.stages import Kind, Stage

_VERSION = 1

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
        verdict = [entry for entry in record["stages"] if entry["stage"] == "validate"][-1]
        raise ModelError(f"the model is not valid; {verdict['path']} lists its faults")
    return record


def execute(
    pipeline: Pipeline, *, force: bool = False, dry_run: bool = False, listener: Listener = lambda _: None
) -> dict[str, Any]:
    """Return the record of the run. A failed validation makes `valid` false, and only a report follows it."""
    results = _result_places(pipeline)
    published = CachedResult(
        pipeline.output / "model", Kind.MODEL, pipeline.output / "stages" / ".model.receipt"
    )
    makes_model = any(result.kind is Kind.MODEL for result in results)
    for result in [*results, published] if makes_model else results:
        storage.check_output(result.path, result.kind, pipeline.input, result.written())
    _check_record_place(pipeline.output / RECORD, results)
    with nullcontext() if dry_run else owning(pipeline.output):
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
    input_files = hash_files(storage.files_of(pipeline.input, pipeline.steps[0][0].takes))
    entries: list[dict[str, Any]] = []
    for entry in _run_stages(pipeline, results, versions, input_files, entries, force, dry_run):
        listener(entry)
        if entry["status"] != "running":
            entries.append(entry)
    reached = [(r, entry) for r in results for entry in entries if entry["path"] == str(r.path)]
    models = [result for result, _ in reached if result.kind is Kind.MODEL]
    verdicts = [e["result"]["valid"] for r, e in reached if r.kind is Kind.VALIDATION and "result" in e]
    review = None
    if models and not dry_run:
        _publish(models[-1], published)
        review = storage.review_in(published.path, models[-1].receipt()["result"])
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
        write_json(record, pipeline.output / RECORD)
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
        if failed and stage.gives is not Kind.REPORT:
            continue
        recipe = {"program": versions, "options": deciding_values(options), "input": source_hash}
        earlier = sources_in(finished, start, versions) if stage.gives is Kind.REPORT else None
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
        receipt, result = None, None
        if reason is None:
            receipt = stored.receipt()
        elif not dry_run:
            yield entry | {"status": "running"}
            started = time.perf_counter()
            with resumable(stored.path):
                try:
                    data = storage.load(source, stage.takes, unit) if data is None else data
                    result = _apply(stage, data, options, earlier)
                except NeuropipeError as error:
                    raise type(error)(f"{stage.name}: {error}") from None
                storage.save(result, stored.path, stored.kind, stored.written())
            seconds = round(time.perf_counter() - started, 3)
            receipt = stored.sign(recipe | {"seconds": seconds, "result": overview(result, stored.kind)})

        if receipt is None:
            own_hash = None
            yield entry | {"status": "would run"}
        else:
            own_hash = result_hash(receipt["files"])
            yield entry | {
                "status": "ran" if reason else "cached",
                "seconds": receipt["seconds"],
                "result_sha256": own_hash,
                "result": receipt["result"],
            }
        if stage.gives.flows_on:
            source, unit, source_hash, data = stored.path, "nm", own_hash, result
        elif receipt and stage.gives is Kind.VALIDATION:
            failed = not receipt["result"]["valid"]


def _apply(stage: Stage, data: Any, options: Any, earlier: Sources | None) -> Any:
    if earlier is None:
        return stage.apply(data, options)
    from neuropipe.stages.report.stage import report

    return report(data, options, earlier.load())


def _result_places(pipeline: Pipeline) -> list[CachedResult]:
    """Results are named by stage, not by position, so that adding a stage leaves the others cached."""
    folder = pipeline.output / "stages"
    uses: Counter[str] = Counter()
    places = []
    for stage, _ in pipeline.steps:
        uses[stage.name] += 1
        label = stage.name if uses[stage.name] == 1 else f"{stage.name}-{uses[stage.name]}"
        path = folder / (label + storage.ENDINGS.get(stage.gives, ""))
        places.append(CachedResult(path, stage.gives, folder / f".{label}.receipt"))
    return places


def _check_record_place(path: Path, results: list[CachedResult]) -> None:
    if not path.exists() or (path.is_file() and any(result.receipt() for result in results)):
        return
    try:
        is_own = json.loads(path.read_bytes())["format"] == RECORD_FORMAT
    except (OSError, ValueError, KeyError, TypeError):
        is_own = False
    if not is_own:
        raise InputError(f"{path}: was not written by neuropipe; move it, or choose another output")


def _publish(last: CachedResult, published: CachedResult) -> None:
    """Copy the last model, so that editing the copy cannot spoil the stage's own result."""
    from neuropipe.formats.native.model_folder import copy_model

    files, result = (last.receipt()[key] for key in ("files", "result"))
    if published.hashes() != files or (result["review"] and not storage.review_in(published.path, result)):
        copy_model(last.path, published.path, published.written())
    if published.receipt().get("files") != files:
        published.sign({})
