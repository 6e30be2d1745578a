"""Time Volumejosef from traces to a width of 20 nm, as a user runs it, beside an earlier release.

    python -m benchmarks.speed DATA/volumejosef OUT [--beside PYTHON] [stages] [run] [threads] [first]

PYTHON has the other release installed. The two take turns, and only ratios carry over to another day.

    stages   one command for each stage, then `validate`, `measure` and `report`. The results stay in OUT.
    run      the stages up to meshmorph, by `neuropipe run`
    threads  the same on one thread, and how much two threads can gain on this machine at all
    first    the sample of each checkout, as `make run` runs it, with no kernel compiled yet
"""

import argparse
import json
import os
import subprocess
import sys
import tempfile
import time
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from typing import NamedTuple

import numpy as np
import yaml

CELLS = ["[ad][0-9][0-9][0-9]", "d000(apical)", "g", "mg", "og", "my[0-9]*"]
MAKING = ["parse", "resample", "tile", "remesh", "meshmorph"]


class Cost(NamedTuple):
    seconds: float
    gigabytes: float
    """At the peak."""


def commands(series: Path, out: Path, sections: str) -> dict[str, list[str | Path]]:
    names = [word for pattern in CELLS for word in ("--include", pattern)]
    earlier = ["--traces", out / "parse.npz", "--tiled", out / "tile", "--before", out / "remesh"]
    return {
        "parse": [series, "-o", out / "parse.npz", "--sections", sections, "--synapses", "*sy*", *names],
        "resample": [out / "parse.npz", "-o", out / "resample.npz"],
        "tile": [out / "resample.npz", "-o", out / "tile"],
        "remesh": [out / "tile", "-o", out / "remesh"],
        "meshmorph": [out / "remesh", "-o", out / "meshmorph", "--width", "20"],
        "validate": [out / "meshmorph"],
        "measure": [out / "meshmorph"],
        "report": [out / "meshmorph", "-o", out / "report.html", *earlier],
    }


def timed(
    python: str, name: str, arguments: list[str | Path], jobs: int, **variables: str
) -> tuple[Cost, dict]:
    """What a command costs, and what it reported."""
    # -P keeps a checkout in the current folder from standing in for the installed package.
    command = [python, "-P", "-m", "neuropipe", name, *map(str, arguments), "-j", str(jobs), "--json"]
    # Users' Python keeps its bytecode, though that of a build machine may be told not to.
    variables = os.environ | variables | {"PYTHONDONTWRITEBYTECODE": ""}
    with tempfile.TemporaryFile("w+") as report, tempfile.TemporaryFile("w+") as log:
        started = time.perf_counter()
        process = subprocess.Popen(command, stdout=report, stderr=log, env=variables)
        _, status, usage = os.wait4(process.pid, 0)
        seconds = time.perf_counter() - started
        report.seek(0)
        log.seek(0)
        if status:
            sys.exit(f"{name} failed:\n{log.read()}")
        return Cost(seconds, usage.ru_maxrss * (1 if sys.platform == "darwin" else 1024) / 1e9), json.load(
            report
        )


def show(label: str, costs: list[Cost]) -> None:
    ratio = f"{costs[1].seconds / costs[0].seconds:>9.2f}" if len(costs) > 1 else ""
    print(f"{label:<12}", *(f"{s:>9.1f}{gb:>9.2f}" for s, gb in costs), ratio, sep="", flush=True)


def by_stage(programs: dict[str, Path], series: Path, sections: str, jobs: int) -> None:
    so_far = [Cost(0, 0)] * len(programs)
    for stage in commands(series, Path(), sections):
        runs = [
            timed(python, stage, commands(series, out, sections)[stage], jobs)
            for python, out in programs.items()
        ]
        show(stage, [cost for cost, _ in runs])
        so_far = [
            Cost(s + cost.seconds, max(gb, cost.gigabytes))
            for (s, gb), (cost, _) in zip(so_far, runs, strict=True)
        ]
        if stage == MAKING[-1]:
            show("up to here", so_far)
    if len(programs) > 1:
        model = programs[sys.executable] / "meshmorph"
        ours, theirs = (dict(numbers_in(timed(python, "measure", [model], jobs)[1])) for python in programs)
        changes = {key: abs(ours[key] / value - 1) for key, value in theirs.items() if value and key in ours}
        over = sum(change > 0.01 for change in changes.values())
        worst = max(changes, key=changes.__getitem__)
        print(f"  Of {len(changes):,} figures that both measure on one model, {over} differ by over 1%")
        print(f"  The most is {changes[worst]:.2%}, in {worst}")


def numbers_in(figures: object, place: str = "") -> list[tuple[str, float]]:
    if isinstance(figures, dict):
        return [one for key, value in figures.items() for one in numbers_in(value, f"{place}.{key}")]
    return [(place, figures)] if isinstance(figures, float) else []


def by_run(python: str, series: Path, sections: str, jobs: int) -> Cost:
    with tempfile.TemporaryDirectory() as scratch:
        stages = [{"parse": {"sections": sections, "include": CELLS, "synapses": ["*sy*"]}}, *MAKING[1:-1]]
        pipeline = {
            "input": str(series.resolve()),
            "output": "out",
            "stages": [*stages, {"meshmorph": {"width": 20}}],
        }
        (file := Path(scratch, "volume.yaml")).write_text(yaml.safe_dump(pipeline), encoding="utf-8")
        return timed(python, "run", [file], jobs)[0]


def gain_of_two_threads() -> float:
    """On plain arithmetic. It is far under 2 where the two cores are threads of one, as in many a cloud."""

    def work(_: int) -> None:
        values = np.random.default_rng(0).random(30_000)
        for _ in range(3000):
            np.sort(values)

    seconds = []
    for threads in 1, 2:
        started = time.perf_counter()
        with ThreadPoolExecutor(threads) as pool:
            list(pool.map(work, range(2)))
        seconds.append(time.perf_counter() - started)
    return seconds[0] / seconds[1]


def first_run(python: str, jobs: int) -> Cost:
    package = subprocess.check_output(
        [python, "-P", "-c", "import neuropipe; print(neuropipe.__file__)"], text=True
    )
    sample = Path(package.strip()).parents[1] / "pipelines" / "sample.yaml"
    with tempfile.TemporaryDirectory() as scratch:
        return timed(python, "run", [sample, "-o", Path(scratch, "out")], jobs, NUMBA_CACHE_DIR=scratch)[0]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("series", type=Path)
    parser.add_argument("out", type=Path)
    parser.add_argument("parts", nargs="*", default=["stages", "run", "threads", "first"])
    parser.add_argument("--sections", default="61-161")
    parser.add_argument("--jobs", type=int, default=2)
    parser.add_argument("--beside", metavar="PYTHON")
    given = parser.parse_intermixed_args()
    programs = {sys.executable: given.out} | ({given.beside: given.out / "beside"} if given.beside else {})
    for python in programs:
        # Two sections are enough to compile the kernels.
        with tempfile.TemporaryDirectory() as scratch:
            for stage, arguments in commands(given.series, Path(scratch), "100-101").items():
                timed(python, stage, arguments, given.jobs)

    headings = ["seconds", "peak GB", *(["beside", "peak GB", "gain"] if given.beside else [])]
    print(f"Sections {given.sections}, {given.jobs} threads")
    print(" " * 12, *(f"{heading:>9}" for heading in headings), sep="")
    if "stages" in given.parts:
        by_stage(programs, given.series, given.sections, given.jobs)
    if "run" in given.parts:
        show("run", [by_run(python, given.series, given.sections, given.jobs) for python in programs])
    if "threads" in given.parts:
        before = gain_of_two_threads()
        show("2 and 1", [by_run(sys.executable, given.series, given.sections, jobs) for jobs in (2, 1)])
        print(f"  Plain arithmetic gained {before:.2f} before that, and {gain_of_two_threads():.2f} after")
    if "first" in given.parts:
        show("first run", [first_run(python, given.jobs) for python in programs])


if __name__ == "__main__":
    main()
