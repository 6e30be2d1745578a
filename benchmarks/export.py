"""Export a model in every format, read it back, and time both.

    python benchmarks/export.py MODEL [--formats mdl,obj] [--write-only]

With NEUROPIPE_REFEREE and NEUROPIPE_REFEREE_PYTHON set, the independent checker judges each round trip: the
exported files where it reads their format, and otherwise what neuropipe read back from them.
"""

import argparse
import os
import subprocess
import tempfile
import time
from pathlib import Path

import numpy as np

from neuropipe import Model, read_model, write_model
from neuropipe.formats.meshes.table import EXPORT_FORMATS
from neuropipe.stages.export.files import write_export
from neuropipe.stages.export.options import ExportOptions
from neuropipe.stages.export.stage import export

NOT_READ = ("glb", "mcell4")
READ_BY_REFEREE = ("mesh", "obj", "ply")


def largest_error(model: Model, other: Model) -> float:
    """In nanometres, between the corners of each face."""
    if model.objects.keys() != other.objects.keys():
        return np.inf
    pairs = ((mesh, other.objects[name]) for name, mesh in model.objects.items())
    return max(np.abs(a.vertices[a.faces] - b.vertices[b.faces]).max() for a, b in pairs)


def referee(folder: Path) -> str:
    command = [os.environ.get(name, "") for name in ("NEUROPIPE_REFEREE_PYTHON", "NEUROPIPE_REFEREE")]
    if not all(command):
        return "not run"
    return "FAILS" if subprocess.run([*command, folder], capture_output=True).returncode else "passes"


def trial(model: Model, format: str, scratch: Path, write_only: bool) -> str:
    folder, start = scratch / format, time.process_time()
    prepared = export(model, ExportOptions(format=format))
    checked = time.process_time()
    write_export(prepared, folder)
    written = time.process_time()
    megabytes = sum(file.stat().st_size for file in folder.iterdir()) / 1e6
    row = f"{format:7} check {checked - start:5.2f} s  write {written - checked:5.2f} s  {megabytes:6.1f} MB"
    row += f"  faults {len(prepared.faults)}"
    if write_only or format in NOT_READ:
        return row
    back = read_model(folder)
    row += f"  read {time.process_time() - written:5.2f} s  error {largest_error(model, back):.1e} nm"
    if format not in READ_BY_REFEREE:
        write_model(back, folder := scratch / "read")
    return f"{row}  referee {referee(folder)}"


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("model", type=Path)
    parser.add_argument("--formats", default=",".join(EXPORT_FORMATS))
    parser.add_argument("--write-only", action="store_true")
    arguments = parser.parse_args()
    model = read_model(arguments.model)
    faces = sum(len(mesh.faces) for mesh in model.objects.values())
    print(f"{len(model.objects)} objects, {faces:,} faces; times are CPU time")
    for format in arguments.formats.split(","):
        with tempfile.TemporaryDirectory() as scratch:
            print(trial(model, format, Path(scratch), arguments.write_only), flush=True)


if __name__ == "__main__":
    main()
