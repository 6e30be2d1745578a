"""Time and peak memory of each stage on Volumejosef, as a user runs it: one command a stage.

    python benchmarks/volume.py DATA/volumejosef OUT [--sections 61-161] [--jobs 2] [--stages tile,remesh]

Kernels are compiled first, on two sections. With --stages, the results of earlier stages must be in OUT.
With --beside PYTHON, the neuropipe that is installed for that Python takes turns with this one, stage by
stage, and writes to OUT/beside.
"""

import argparse
import json
import os
import subprocess
import sys
import tempfile
import time
from pathlib import Path

from neuropipe import read_model

CELLS = ["[ad][0-9][0-9][0-9]", "d000(apical)", "g", "mg", "og", "my[0-9]*"]
STAGES = ["parse", "resample", "tile", "remesh", "meshmorph", "validate", "measure"]


def commands(series: Path, out: Path, sections: str) -> dict[str, list[str | Path]]:
    names = [word for pattern in CELLS for word in ("--include", pattern)]
    return {
        "parse": [series, "-o", out / "parse.npz", "--sections", sections, "--synapses", "*sy*", *names],
        "resample": [out / "parse.npz", "-o", out / "resample.npz"],
        "tile": [out / "resample.npz", "-o", out / "tile"],
        "remesh": [out / "tile", "-o", out / "remesh"],
        "meshmorph": [out / "remesh", "-o", out / "meshmorph", "--width", "20"],
        "validate": [out / "meshmorph"],
        "measure": [out / "meshmorph"],
    }


def timed(python: str, stage: str, arguments: list[str | Path], jobs: int) -> tuple[float, float, dict]:
    """Seconds, peak gigabytes, and what the command reported."""
    # -P keeps a checkout in the current folder from standing in for the installed package.
    command = [python, "-P", "-m", "neuropipe", stage, *map(str, arguments), "-j", str(jobs), "--json"]
    with tempfile.TemporaryFile("w+") as report, tempfile.TemporaryFile("w+") as log:
        started = time.perf_counter()
        _, status, usage = os.wait4(subprocess.Popen(command, stdout=report, stderr=log).pid, 0)
        seconds = time.perf_counter() - started
        report.seek(0)
        log.seek(0)
        if status:
            sys.exit(f"{stage} failed:\n{log.read()}")
        return seconds, usage.ru_maxrss * (1 if sys.platform == "darwin" else 1024) / 1e9, json.load(report)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("series", type=Path)
    parser.add_argument("out", type=Path)
    parser.add_argument("--sections", default="61-161")
    parser.add_argument("--jobs", type=int, default=2)
    parser.add_argument("--stages", default=",".join(STAGES))
    parser.add_argument("--beside", metavar="PYTHON")
    given = parser.parse_args()
    programs = {sys.executable: given.out} | ({given.beside: given.out / "beside"} if given.beside else {})
    for python in programs:
        with tempfile.TemporaryDirectory() as scratch:
            for stage, arguments in commands(given.series, Path(scratch), "100-101").items():
                timed(python, stage, arguments, given.jobs)

    def show(label: str, costs: list[tuple[float, float]]) -> None:
        ratio = f"{costs[0][0] / costs[1][0]:>9.3f}" if given.beside else ""
        print(f"{label:<10}", *(f"{s:>9.1f}{gb:>9.2f}" for s, gb in costs), ratio, sep="", flush=True)

    headings = ["seconds", "peak GB", *(["beside", "peak GB", "ratio"] if given.beside else [])]
    print(f"Sections {given.sections}, {given.jobs} threads")
    print(f"{'stage':<10}", *(f"{heading:>9}" for heading in headings), sep="")
    so_far = [(0.0, 0.0)] * len(programs)
    for stage in given.stages.split(","):
        runs = [
            timed(python, stage, commands(given.series, out, given.sections)[stage], given.jobs)
            for python, out in programs.items()
        ]
        show(stage, [run[:2] for run in runs])
        so_far = [
            (total + run[0], max(peak, run[1])) for (total, peak), run in zip(so_far, runs, strict=True)
        ]
        if stage == "meshmorph":
            show("up to here", so_far)
            (seconds, _, report), (total, peak) = runs[0], so_far[0]
            iterations = report["result"]["figures"]["iterations"]
            vertices = sum(len(mesh.vertices) for mesh in read_model(given.out / stage).objects.values())
            print(f"  {vertices:,} vertices, {iterations} iterations, ", end="")
            print(f"{vertices * iterations / seconds:,.0f} guarded vertex moves a second")
            print(f"  {total / vertices * 1e6:.0f} µs and {peak / vertices * 1e9:.0f} bytes a vertex in all")


if __name__ == "__main__":
    main()
