"""Take public segmentations from labels to a restored space, and put zmesh beside us.

    pip install '.[benchmark,volumes]'      # in a venv of its own: zmesh is under the GPL
    python -m benchmarks.labels OUT [crop] [fib25] [shapes] [zmesh]

crop and fib25 go through `init` and `run`, unedited, and each stage is compared with the voxels. shapes are a
ball and an oblique tube of known size. zmesh meshes the crop and the ball, each tool in a process of its own.
The models are left in OUT. NEUROPIPE_REAL_DATA names the data.
"""

import argparse
import gzip
import json
import os
import time
from collections.abc import Callable
from concurrent.futures import ProcessPoolExecutor
from multiprocessing import get_context
from pathlib import Path

import crackle
import h5py
import numpy as np
import zmesh

import neuropipe
from benchmarks.every_series import command
from neuropipe import Mesh, Model, ParseOptions, TileOptions, VoxelGrid
from neuropipe.core.arrays import Ints
from neuropipe.tissue.faces import face_areas, volume_of
from neuropipe.tissue.validity import faults_of
from tests.support.voxels import capsule, painted_back

CROP, VOXEL = np.s_[100:292, 100:292, 200:240], (16, 16, 40)
CELL = 150**3
"""nm³. Errors of volume are those of larger objects."""
RADIUS, LENGTH = 200, 600
Voxel = tuple[float, float, float]


def crop(data: Path) -> tuple[Ints, Voxel]:
    """Like all labels here, in the order z, y, x."""
    return crackle.load(str(data / "pinky40" / "connectomics.npy.ckl.gz"))[CROP].T.copy(), VOXEL


def fib25(data: Path) -> tuple[Ints, Voxel]:
    with gzip.open(data / "fib25" / "groundtruth.h5.gz") as stream, h5py.File(stream) as file:
        stack, table = file["stack"][:], file["transforms"][:]
    bodies = np.zeros(int(table[:, 0].max()) + 1, np.uint32)
    bodies[table[:, 0]] = table[:, 1]
    return bodies[stack], (10, 10, 10)


def shape(voxel: Voxel, length: float) -> Ints:
    """An oblique tube with round ends, or a ball."""
    return capsule(voxel, RADIUS, length, 960)


def saved(labels: Ints, path: Path) -> Path:
    np.save(path, labels)
    return path


def volume_errors(model: Model, labels: Ints, voxel: Voxel) -> str:
    values, counts = np.unique(labels[labels > 0], return_counts=True)
    given = dict(zip(map(str, values), counts * np.prod(voxel), strict=True))
    meshed = {name: volume_of(mesh) for name, mesh in model.objects.items()}
    errors = [meshed.get(name, 0) / volume - 1 for name, volume in given.items() if volume > CELL]
    return (
        f"total {sum(meshed.values()) / sum(given.values()) - 1:+.1%}, median cell {np.median(errors):+.1%}, "
        f"worst {max(errors, key=abs):+.1%}"
    )


def own_label(model: Model, labels: Ints, voxel: Voxel) -> float:
    return (painted_back(model, VoxelGrid((0, 0, 0), voxel, labels.shape[::-1])) == labels).mean()


def shape_errors(model: Model, length: float) -> str:
    (mesh,) = model.objects.values()
    volume = volume_of(mesh) / (np.pi * RADIUS**2 * (4 / 3 * RADIUS + length))
    area = face_areas(mesh).sum() / (2 * np.pi * RADIUS * (2 * RADIUS + length))
    return f"volume {volume - 1:+.1%}, area {area - 1:+.1%}"


def run_unedited(name: str, labels: Ints, voxel: Voxel, out: Path) -> dict[str, Model]:
    file = out / f"{name}.yaml"
    command("init", saved(labels, out / f"{name}.npy"), "--voxel-size", ",".join(map(str, voxel)), "-o", file)
    stages = json.loads(command("run", file, "--json"))["stages"]
    print(f"{name}: seconds:", ", ".join(f"{one['stage']} {one['seconds']:.1f}" for one in stages))
    made = (one for one in stages if one["stage"] in ("tile", "remesh", "meshmorph"))
    return {one["stage"]: neuropipe.read_model(one["path"]) for one in made}


def tiled(path: Path, voxel: Voxel) -> Model:
    return neuropipe.tile(neuropipe.parse(path, ParseOptions(voxel_size=voxel)), TileOptions(gap=1))


def remeshed(path: Path, voxel: Voxel) -> Model:
    return neuropipe.remesh(tiled(path, voxel))


def zmesh_model(labels: Ints, voxel: Voxel, close: bool) -> Model:
    mesher = zmesh.Mesher(voxel)
    mesher.mesh(np.ascontiguousarray(labels.T), close=close)
    meshes = {str(label): mesher.get(label, reduction_factor=100, max_error=8) for label in mesher.ids()}
    return Model({name: Mesh(mesh.vertices, mesh.faces) for name, mesh in sorted(meshes.items())})


def zmeshed(path: Path, voxel: Voxel) -> Model:
    return zmesh_model(np.load(path), voxel, close=True)


def timed(
    mesher: Callable[[Path, Voxel], Model], ball: Path, labels: Path, jobs: int
) -> tuple[Model, Model, float, float]:
    """Both models, and the seconds and the peak megabytes for the labels. The ball loads the code."""
    with neuropipe.workers(jobs):
        round_model, start = mesher(ball, (8, 8, 40)), time.perf_counter()
        model = mesher(labels, VOXEL)
    seconds = time.perf_counter() - start
    # Unlike that of getrusage, this peak is not inherited from the parent.
    peak = Path("/proc/self/status").read_text().partition("VmHWM:")[2].split()[0]
    return round_model, model, seconds, int(peak) / 1e3


def beside_zmesh(labels: Ints, out: Path) -> None:
    paths = saved(shape((8, 8, 40), 0), out / "ball.npy"), saved(labels, out / "beside.npy")
    for mesher, jobs in (zmeshed, 1), (tiled, 1), (remeshed, 1), (remeshed, 2):
        with ProcessPoolExecutor(1, get_context("spawn")) as pool:
            ball, model, seconds, megabytes = pool.submit(timed, mesher, *paths, jobs).result()
        crossings = sum(fault.count for fault in faults_of(model)[1] if "intersection" in fault.kind)
        faces = sum(len(mesh.faces) for mesh in model.objects.values())
        print(
            f"{mesher.__name__}, {jobs} threads: {seconds:.1f} s, {megabytes:.0f} MB, "
            f"{faces:,} faces, {crossings:,} intersections; "
            f"{volume_errors(model, labels, VOXEL)}; the ball: {shape_errors(ball, 0)}"
        )
        neuropipe.write_model(model, out / mesher.__name__)
        neuropipe.write_model(ball, out / f"{mesher.__name__}-ball")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("out", type=Path)
    parser.add_argument("parts", nargs="*", default=["crop", "fib25", "shapes", "zmesh"])
    given, data = parser.parse_args(), Path(os.environ["NEUROPIPE_REAL_DATA"])
    given.out.mkdir(parents=True, exist_ok=True)
    for read in (one for one in (crop, fib25) if one.__name__ in given.parts):
        labels, voxel = read(data)
        for stage, model in run_unedited(read.__name__, labels, voxel, given.out).items():
            faces = sum(len(mesh.faces) for mesh in model.objects.values())
            kept = f"{own_label(model, labels, voxel):.1%} of the voxels keep their label"
            print(f"  {stage}: {faces:,} faces; {volume_errors(model, labels, voxel)}; {kept}", flush=True)
    for voxel in ((10, 10, 10), (8, 8, 40)) if "shapes" in given.parts else ():
        for name, length in ("ball", 0), ("tube", LENGTH):
            models = run_unedited(f"{name}-{voxel[2]}", shape(voxel, length), voxel, given.out)
            print(*(f"  {stage}: {shape_errors(model, length)}" for stage, model in models.items()), sep="\n")
    if "zmesh" in given.parts:
        beside_zmesh(crop(data)[0], given.out)


if __name__ == "__main__":
    main()
