"""Running a checked pipeline: only the stages that are out of date, with a record of the run.

A stage is out of date if the program, its options, a file that they name, its input or its stored result has
changed. One that looks back, as `report` does, also depends on the earlier results that it shows.
"""

import json
import time
from collections import Counter
from collections.abc import Callable, Sequence
from contextlib import nullcontext
from dataclasses import asdict
from pathlib import Path
from typing import Any

from neuropipe.core.allocator import release_freed_memory
from neuropipe.core.errors import ModelError, naming
from neuropipe.core.execution import noting_warnings
from neuropipe.core.stage import MODEL, warnings_in
from neuropipe.formats.native.json_result import has_format, json_bytes
from neuropipe.pipeline import data_files
from neuropipe.pipeline.cache_records import CachedResult
from neuropipe.pipeline.checkpoint_file import resumable
from neuropipe.pipeline.earlier import RECORD, RECORD_FORMAT, Entry, Source, result_hash, sources_in
from neuropipe.pipeline.file import Pipeline, read_pipeline
from neuropipe.pipeline.fingerprints import deciding_values, program_versions
from neuropipe.pipeline.overview import overview
from neuropipe.pipeline.run_lock import locking
from neuropipe.stages.table import STAGES
from neuropipe.storage.atomic import replacing_file
from neuropipe.storage.outputs import FileForm, check_output

_VERSION = 1
_RECORD_FORM = FileForm(
    "the record of a run", lambda path: has_format(path, RECORD_FORMAT), may_enter_models=True
)

Listener = Callable[[Entry], None]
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
    input, output = (None if place is None else Path(place) for place in (input, output))
    record = execute(read_pipeline(Path(path), input, output, overrides), force=force)
    if record["valid"] is False:
        verdict = [entry for entry in record["stages"] if STAGES[entry["stage"]].gives.is_verdict][-1]
        raise ModelError(f"the model is not valid; {verdict['path']} lists its faults")
    return record


def execute(
    pipeline: Pipeline, *, force: bool = False, dry_run: bool = False, listener: Listener = lambda _: None
) -> dict[str, Any]:
    """Return the record of the run. A failed validation makes `valid` false, and only a report follows it."""
    first, results = pipeline.steps[0][0], _result_places(pipeline)
    source = data_files.check_input(pipeline.input, first.takes, first.name)
    inputs = [
        source,
        *(one for _, options in pipeline.steps for one in data_files.inputs_named_in(options).values()),
    ]
    published = CachedResult(pipeline.output / "model", MODEL, pipeline.output / "stages" / ".model.receipt")
    makes_model = any(result.kind is MODEL for result in results)
    for result in [*results, published] if makes_model else results:
        data_files.check_output(result.path, result.kind, inputs, result.written())
    was_run_here = any(result.record() for result in results)
    check_output(pipeline.output / RECORD, _RECORD_FORM, written=[RECORD] if was_run_here else [])

    with noting_warnings() as doubts, nullcontext() if dry_run else locking(pipeline.output):
        started, versions = time.perf_counter(), program_versions()
        input_files = data_files.hash_input(source.path, first.takes)
        start = Source(source.path, result_hash(input_files, pipeline.unit), pipeline.unit)
        reached = _run_stages(pipeline, start, versions, force, dry_run, listener)
        models = [result for result in reached if result.kind is MODEL]
        verdicts = [e["result"]["valid"] for r, e in reached.items() if r.kind.is_verdict and "result" in e]
        review = _publish(models[-1], published) if models and not dry_run else None
        warnings = [warning for entry in reached.values() for warning in entry.get("warnings", ())] + doubts
        record = {
            "format": RECORD_FORMAT,
            "version": _VERSION,
            "pipeline": str(pipeline.file),
            "output": str(pipeline.output),
            "model": str(published.path) if models else None,
            "review": review,
            "valid": all(verdicts) if verdicts else None,
            "warnings": list(dict.fromkeys(warnings)),
            "seconds": round(time.perf_counter() - started, 3),
            "versions": versions,
            "input": {"path": str(source.path), "unit": pipeline.unit, "files": input_files},
            "stages": list(reached.values()),
        }
        if not dry_run:
            with replacing_file(pipeline.output / RECORD) as draft:
                draft.write_bytes(json_bytes(record))
    return record


def _run_stages(
    pipeline: Pipeline, start: Source, versions: dict[str, str], force: bool, dry_run: bool, tell: Listener
) -> dict[CachedResult, Entry]:
    """The entry of each stage that was reached: "cached", "would run", or "ran" after "running"."""
    reached: dict[CachedResult, Entry] = {}
    source, failed = start, False
    data = None  # Loaded only when a stage has to run.
    on_loading: list[str] = []  # Kept with each stage that takes that data, since any may be cached alone.
    for (stage, options), stored in zip(pipeline.steps, _result_places(pipeline), strict=True):
        if failed and stage.gives.flows_on:
            break
        if failed and not stage.looks_back:
            continue
        named = {
            key: data_files.hash_input(one.path) for key, one in data_files.inputs_named_in(options).items()
        }
        # Of a file that an option names, the content counts, and not the folder that the run started in.
        values = deciding_values(options) | {key: list(files) for key, files in named.items()}
        recipe = {"program": versions, "options": values, "input": source.sha256}
        recipe |= {f"the file of {key}": files for key, files in named.items()}
        earlier = sources_in(list(reached.values()), start, versions) if stage.looks_back else None
        if earlier:
            recipe["earlier results"] = earlier.fingerprint()
        reason = "forced" if force else stored.why_stale(recipe)
        if source.sha256 is None and reason == "input changed":
            reason = "if its input changes"
        elif earlier and reason == "earlier results changed" and not earlier.are_made:
            reason = "if earlier results change"
        entry: Entry = {
            "stage": stage.name,
            "options": json.loads(json.dumps(asdict(options))),
            "input_sha256": source.sha256,
            "path": str(stored.path),
            "reason": reason,
            "status": "would run",
        }
        if named:
            entry["option_files"] = named
        cached, result = None, None
        if reason is None:
            cached = stored.record()
        elif not dry_run:
            tell(entry | {"status": "running"})
            started = time.perf_counter()
            release_freed_memory()
            if data is None:
                with noting_warnings() as on_loading, naming(stage.name):
                    data = data_files.load(source.path, stage.takes, source.unit)
            with noting_warnings() as doubts, resumable(stored.path):
                with naming(stage.name):
                    result = stage.apply(data, options, *([earlier.load()] if earlier else []))
                data_files.save(result, stored.path, stored.kind, stored.written())
            seconds, found = round(time.perf_counter() - started, 3), overview(result, stored.kind)
            warnings = [*on_loading, *doubts, *warnings_in(found)]
            cached = stored.store_record(recipe | {"seconds": seconds, "result": found, "warnings": warnings})

        if cached:
            entry |= {
                "status": "ran" if reason else "cached",
                "seconds": cached["seconds"],
                "result_sha256": result_hash(cached["files"]),
                "result": cached["result"],
                "warnings": cached["warnings"],
            }
        tell(entry)
        reached[stored] = entry
        if stage.gives.flows_on:
            source, data, on_loading = Source(stored.path, entry.get("result_sha256")), result, []
        elif cached and stage.gives.is_verdict:
            failed = not cached["result"]["valid"]
    return reached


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


def _publish(last: CachedResult, published: CachedResult) -> str | None:
    """Copy the last model, so that edits cannot spoil the stage's own. Returns the place of its review."""
    from neuropipe.formats.native.model_folder import copy_model

    files, result = (last.record()[key] for key in ("files", "result"))
    if published.hashes() != files or (result["review"] and not data_files.review_in(published.path, result)):
        copy_model(last.path, published.path, published.written())
    if published.record().get("files") != files:
        published.store_record({})
    return data_files.review_in(published.path, result)
