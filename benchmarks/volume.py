"""Time and peak memory of each stage on Volumejosef, as a user runs it: one command a stage.

    python benchmarks/volume.py DATA/volumejosef OUT [--sections 61-161] [--jobs 2] [--stages tile,remesh]

Kernels are compiled first, on two sections. With --stages, the results of earlier stages must be in OUT.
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


def timed(stage: str, arguments: list[str | Path], jobs: int) -> tuple[float, float, dict]:
    """Seconds, peak gigabytes, and what the command reported."""
    command = [sys.executable, "-m", "neuropipe", stage, *map(str, arguments), "-j", str(jobs), "--json"]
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
    given = parser.parse_args()
    with tempfile.TemporaryDirectory() as scratch:
        for stage, arguments in commands(given.series, Path(scratch), "100-101").items():
            timed(stage, arguments, given.jobs)

    print(f"Sections {given.sections}, {given.jobs} threads\n{'stage':<10}{'seconds':>9}{'peak GB':>9}")
    total = peak = 0.0
    for stage in given.stages.split(","):
        seconds, memory, report = timed(
            stage, commands(given.series, given.out, given.sections)[stage], given.jobs
        )
        print(f"{stage:<10}{seconds:>9.1f}{memory:>9.2f}", flush=True)
        if stage not in ("validate", "measure"):
            total, peak = total + seconds, max(peak, memory)
        if stage == "meshmorph":
            figures = report["result"]["figures"]
            vertices = sum(len(mesh.vertices) for mesh in read_model(given.out / stage).objects.values())
            print(f"  {vertices:,} vertices, {figures['iterations']} iterations, ", end="")
            print(f"{vertices * figures['iterations'] / seconds:,.0f} guarded vertex moves a second")
            print(f"  up to here: {total:.1f} s and {peak:.2f} GB, ", end="")
            print(f"or {total / vertices * 1e6:.0f} µs and {peak / vertices * 1e9:.0f} bytes a vertex")


if __name__ == "__main__":
    main()
