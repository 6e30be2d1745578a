"""neuropipe's remesher beside pymeshlab's, and its proximity search beside libigl's, on one tiled model.

    pip install '.[benchmark]'      # in a venv of its own: both peers hold code under the GPL
    python benchmarks/peers.py TILED_MODEL [--edge-length 40]

pymeshlab takes one object at a time on one thread, and has no guard against intersections.
"""

import argparse
import time
from collections.abc import Callable
from pathlib import Path
from typing import TypeVar

import igl
import pymeshlab

import neuropipe
from neuropipe import Mesh, Model
from neuropipe.core.model import join_meshes
from neuropipe.geometry.guard import GuardedSurface
from neuropipe.geometry.proximity import find_facing
from neuropipe.stages.remesh.quality import describe_faces
from neuropipe.tissue.assembly import assemble
from neuropipe.tissue.constants import WIDEST_GAP
from neuropipe.tissue.gaps import LIKELY_GAP

Result = TypeVar("Result")


def timed(work: Callable[[], Result]) -> tuple[Result, str]:
    wall, processor = time.perf_counter(), time.process_time()
    result = work()
    return result, f"{time.perf_counter() - wall:6.2f} s ({time.process_time() - processor:6.2f} s of CPU)"


def pymeshlab_remesh(mesh: Mesh, edge_length: float) -> Mesh:
    meshes = pymeshlab.MeshSet()
    meshes.add_mesh(pymeshlab.Mesh(mesh.vertices, mesh.faces))
    meshes.meshing_isotropic_explicit_remeshing(
        targetlen=pymeshlab.PureValue(edge_length), iterations=5, featuredeg=180, checksurfdist=False
    )
    return Mesh(meshes.current_mesh().vertex_matrix(), meshes.current_mesh().face_matrix())


def describe(model: Model, start: Model) -> str:
    verdict, before = neuropipe.validate(model), neuropipe.validate(start)
    faces = describe_faces(join_meshes(list(model.objects.values()))[0])
    crossings = verdict.intersections + sum(check.self_intersections for check in verdict.objects.values())
    after, first = (sum(check.volume or 0 for check in some.objects.values()) for some in (verdict, before))
    return (
        f"{faces['faces']:,} faces, aspect ratio {faces['aspect_ratio']}, "
        f"{crossings:,} intersections, volume {after / first - 1:+.2%}"
    )


def compare_remeshers(model: Model, edge_length: float) -> Model:
    options = neuropipe.RemeshOptions(edge_length=edge_length)
    neuropipe.remesh(Model(dict(list(model.objects.items())[:1])), options)  # Compiles the kernels.
    for jobs in 1, 2:
        with neuropipe.workers(jobs):
            ours, took = timed(lambda: neuropipe.remesh(model, options))
        print(f"remesh     neuropipe, {jobs} threads {took}  {describe(ours, model)}")
    theirs, took = timed(
        lambda: {name: pymeshlab_remesh(m, edge_length) for name, m in model.objects.items()}
    )
    print(f"remesh     pymeshlab            {took}  {describe(Model(theirs), model)}")
    return ours


def compare_searches(model: Model) -> None:
    """libigl cannot leave out a vertex's own faces, so it is asked about points 3 nm in front of them."""
    whole = assemble(list(model.objects.values()))

    def ours() -> GuardedSurface:
        surface = GuardedSurface(whole.vertices, whole.faces, whole.component)
        find_facing(surface.bvh, whole.vertices, whole.faces, surface.geometry.normal, LIKELY_GAP, WIDEST_GAP)
        return surface

    ours()  # Compiles the kernels.
    for jobs in 1, 2:
        with neuropipe.workers(jobs):
            surface, took = timed(ours)
        print(f"proximity  neuropipe, {jobs} threads {took}  {len(whole.vertices):,} queries, index included")
    points, faces = whole.vertices + 3 * surface.geometry.normal, whole.faces.astype("int64")
    _, took = timed(lambda: igl.point_mesh_squared_distance(points, whole.vertices, faces))
    print(f"proximity  libigl               {took}")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("model", type=Path)
    parser.add_argument("--edge-length", type=float, default=40.0)
    given = parser.parse_args()
    compare_searches(compare_remeshers(neuropipe.read_model(given.model), given.edge_length))


if __name__ == "__main__":
    main()
