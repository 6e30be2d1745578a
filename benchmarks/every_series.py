"""Take every public series through `init` and `run`, as a newcomer would, and print a line for each.

    python benchmarks/every_series.py [LABEL]... [--data DIR] [--keep DIR] [--sections 98-102] [-j N]

Nothing in the generated file is changed but the choice of names, and of sections for Volumejosef. The last
line is harris-calibration with `independent`, through parse, resample, tile, remesh and validate: every
name that has a closed trace with area must get a valid mesh. Exits 1 if any series fails.
"""

import argparse
import json
import os
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import neuropipe

CELLS = ["[ad][0-9][0-9][0-9]", "d000(apical)", "g", "mg", "og", "my[0-9]*"]
NAMES = {"volumejosef": CELLS, "volumejosef-5sec": CELLS}
SPARSE = "harris-calibration"
INDEPENDENT = "independent"
INDEPENDENT_STAGES = ["parse", "resample", {"tile": {"independent": True}}, "remesh", "validate"]


class Failure(Exception):
    pass


def command(*words: object) -> str:
    done = subprocess.run(
        [sys.executable, "-m", "neuropipe", *map(str, words)], capture_output=True, text=True
    )
    if done.returncode:
        raise Failure(f"{words[0]} exited with {done.returncode}: {done.stderr.strip()[-600:]}")
    return done.stdout


def series_in(data: Path) -> dict[str, Path]:
    folders = {file.parent for file in data.glob("*/*") if file.suffix[1:].isdigit()}
    return {path.name: path for path in sorted([*folders, *data.glob("*/*.jser")])}


def run(file: Path, flags: list[str]) -> tuple[dict, str]:
    """The record of the run, and a few words on it."""
    record = json.loads(command("run", file, "--json", *flags))
    if not record["valid"]:
        raise Failure("the model was not validated")
    model = [stage["result"] for stage in record["stages"] if stage["stage"] == "remesh"][-1]
    times = ", ".join(f"{stage['stage']} {stage['seconds']:.0f}" for stage in record["stages"])
    return record, f"valid, {model['objects']:,} objects, {model['faces']:,} faces ({times})"


def as_generated(series: Path, file: Path, flags: list[str]) -> str:
    command("init", series, "-o", file)
    names = ["--set", f"parse.include={json.dumps(NAMES[series.name])}"] if series.name in NAMES else []
    return run(file, [*flags, *names])[1]


def independently(series: Path, file: Path, flags: list[str]) -> str:
    file.write_text(json.dumps({"input": str(series), "output": "build", "stages": INDEPENDENT_STAGES}))
    record, words = run(file, flags)
    # parse has dropped the closed traces without area.
    traced = {t.name for t in neuropipe.read_contours(record["stages"][0]["path"]).traces if t.closed}
    meshed = json.loads(Path(record["model"], "model.json").read_text())["objects"]
    if missing := sorted(traced - {entry["name"] for entry in meshed}):
        raise Failure(f"{len(missing)} of {len(traced):,} names have no mesh, such as {missing[0]!r}")
    return f"{words}, for all {len(traced):,} names"


def processor_time() -> float:
    return os.times().children_user + os.times().children_system


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("labels", nargs="*", help=f"Names of folders or .jser files, or {INDEPENDENT}.")
    parser.add_argument("--data", type=Path, default=os.environ.get("NEUROPIPE_REAL_DATA"))
    parser.add_argument("--keep", type=Path, help="A new folder for the results.")
    parser.add_argument("--sections", default="98-102", help="Of Volumejosef.")
    parser.add_argument("-j", "--jobs")
    given = parser.parse_args()
    if not given.data:
        parser.error("give --data, or set NEUROPIPE_REAL_DATA")
    found = series_in(given.data.resolve())
    found |= {INDEPENDENT: found[SPARSE]} if SPARSE in found else {}
    if unknown := set(given.labels) - set(found):
        parser.error(f"{min(unknown)} is not one of {', '.join(found)}")
    failed = False
    with tempfile.TemporaryDirectory() as scratch:
        for label in given.labels or found:
            folder = Path(given.keep or scratch, label)
            folder.mkdir(parents=True)
            flags = ["-j", given.jobs] if given.jobs else []
            flags += ["--set", f"parse.sections={given.sections}"] if label == "volumejosef" else []
            attempt = independently if label == INDEPENDENT else as_generated
            wall, processor = time.perf_counter(), processor_time()
            try:
                outcome = attempt(found[label], folder / "pipeline.yaml", flags)
            except Failure as failure:
                outcome, failed = f"FAILED: {failure}", True
            took = f"{time.perf_counter() - wall:4.0f} s, {processor_time() - processor:4.0f} s of CPU"
            print(f"{label:20} {took}  {outcome}", flush=True)
    sys.exit(failed)


if __name__ == "__main__":
    main()
