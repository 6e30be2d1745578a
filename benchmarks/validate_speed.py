"""The whole `neuropipe validate` command beside libigl's CGAL check for intersections, on one model.

    python benchmarks/validate_speed.py MODEL [--libigl-python PYTHON] [--repeats 3]

libigl's CGAL part is under the GPL, so it runs in another Python: NEUROPIPE_REFEREE_PYTHON by default.
neuropipe's time includes starting, reading and every other check. libigl's is that of its one call. Both may
use every core, unless a row says otherwise. Memory is the peak of the whole process.
"""

import argparse
import json
import os
import subprocess
import sys
import tempfile
import time
from pathlib import Path
from typing import Any, NamedTuple

LIBIGL = """
import json, sys, time, numpy as np, igl.copyleft.cgal as cgal
with np.load(sys.argv[1]) as given:
    vertices, faces = given["vertices"], given["faces"].astype(np.int64)
wall, processor = time.perf_counter(), time.process_time()
pairs = cgal.remesh_self_intersections(vertices, faces, detect_only=True)[2]
print(json.dumps([time.perf_counter() - wall, time.process_time() - processor, pairs.size // 2]))
"""


class Run(NamedTuple):
    wall: float
    processor: float
    peak_bytes: int
    output: Any


def run(*command: str | Path) -> Run:
    start = time.perf_counter()
    with tempfile.TemporaryFile() as errors:
        process = subprocess.Popen(command, stdout=subprocess.PIPE, stderr=errors)
        assert process.stdout
        output = process.stdout.read()
        usage = os.wait4(process.pid, 0)[2]
        wall = time.perf_counter() - start
        if not output:
            errors.seek(0)
            sys.exit(errors.read().decode(errors="replace"))
    peak = usage.ru_maxrss * (1 if sys.platform == "darwin" else 1024)
    return Run(wall, usage.ru_utime + usage.ru_stime, peak, json.loads(output))


def run_libigl(model: Path, python: str) -> Run:
    # Imported late, since a child's peak memory starts at its parent's.
    import numpy as np

    from neuropipe import read_model
    from neuropipe.core.model import join_meshes

    whole = join_meshes(list(read_model(model).objects.values()))[0]
    with tempfile.TemporaryDirectory() as folder:
        np.savez(Path(folder, "whole.npz"), vertices=whole.vertices, faces=whole.faces)
        process = run(python, "-c", LIBIGL, Path(folder, "whole.npz"))
    wall, processor, pairs = process.output
    return Run(wall, processor, process.peak_bytes, pairs)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("model", type=Path)
    parser.add_argument("--libigl-python", default=os.environ.get("NEUROPIPE_REFEREE_PYTHON", sys.executable))
    parser.add_argument("--repeats", type=int, default=3, help="of neuropipe; the first may have to compile")
    given = parser.parse_args()

    command = (sys.executable, "-m", "neuropipe", "validate", given.model, "--json")
    runs = {}
    for flags in (), ("-j", "1"), ("--statistics",):
        tries = [run(*command, *flags) for _ in range(given.repeats)]
        runs[" ".join(["validate", *flags])] = min(tries, key=lambda one: one.wall)
    verdict = runs["validate"].output
    runs["libigl"] = theirs = run_libigl(given.model, given.libigl_python)

    faces, pairs = (
        verdict["totals"]["faces"],
        verdict["intersections"] + verdict["totals"]["self_intersections"],
    )
    print(f"{faces:,} faces; intersecting pairs: {pairs:,} by neuropipe, {theirs.output:,} by libigl")
    for name, one in runs.items():
        print(
            f"{name:22} {one.wall:6.2f} s ({theirs.wall / one.wall:4.1f}×)"
            f" {one.processor:6.2f} s of CPU ({theirs.processor / one.processor:4.1f}×)"
            f" {one.peak_bytes / faces:6.0f} bytes a face"
        )


if __name__ == "__main__":
    main()
