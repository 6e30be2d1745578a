"""Our pairs of faces beside those of CGAL, as libigl reports them from a Python of its own."""

import subprocess

import numpy as np
import pytest

from neuropipe import Mesh, Model, ValidateOptions, read_model
from neuropipe.core.model import join_meshes
from neuropipe.stages.validate.inspection import inspect_model
from tests.support.paths import path_from
from tests.support.rationals import oracle

CROSSING = ("intersection", "self-intersection")
SCRIPT = """
import sys, numpy as np, igl.copyleft.cgal as cgal
given, found = np.load(sys.argv[1]), []
for k in range(len(given) // 2):
    v, f = given[f"arr_{2 * k}"], given[f"arr_{2 * k + 1}"].astype("int64")
    if sys.argv[3] == "self":
        found.append(cgal.remesh_self_intersections(v, f, detect_only=True)[2])
    else:
        found.append(cgal.intersect_other(v, f, v, f, detect_only=True)[0])
np.savez(sys.argv[2], *found)
"""


@pytest.fixture
def cgal(tmp_path):
    """From meshes to their sets of pairs. The test `other` knows nothing of shared corners."""
    python = path_from("NEUROPIPE_REFEREE_PYTHON", "a Python that has numpy and libigl")

    def find(meshes, test="self"):
        np.savez(tmp_path / "in.npz", *(array for mesh in meshes for array in (mesh.vertices, mesh.faces)))
        subprocess.run([python, "-c", SCRIPT, tmp_path / "in.npz", tmp_path / "out.npz", test], check=True)
        with np.load(tmp_path / "out.npz") as found:
            return [
                {(min(p, q), max(p, q)) for p, q in some.reshape(-1, 2).tolist() if p != q}
                for some in found.values()
            ]

    return find


def ours(meshes, kinds=CROSSING):
    """The pairs that validate lists, as faces of the joined meshes."""
    starts = np.cumsum([0, *(len(mesh.faces) for mesh in meshes)])
    pairs = set()
    for some in inspect_model(Model({str(k): m for k, m in enumerate(meshes)}), ValidateOptions()).faulty:
        if some.fault.kind in kinds:
            owners = [int(some.fault.objects[0]), int(some.fault.objects[-1])]
            pairs |= set(map(tuple, (some.indices + starts[owners]).tolist()))
    return pairs


def tangle(seed, scale=1.0, shift=0.0):
    """Two objects on a tiny grid or in one plane: full of touches, folds, copies and faces without area."""
    random = np.random.default_rng(seed)
    meshes = []
    for _ in range(2):
        points = random.integers(0, 5 if seed % 3 else 3, (16, 3))
        if seed % 3:
            points[:, 2] = (points[:, 0] - 2 * points[:, 1]) * (seed % 3 - 1)
        meshes.append(
            Mesh(np.roll(points, seed // 3, axis=1) * scale + shift, random.integers(0, 16, (40, 3)))
        )
    return meshes


def whole(meshes):
    return join_meshes(meshes)[0]


def test_degenerate_cases_give_the_same_pairs(cgal):
    cases = [tangle(seed) for seed in range(60)]
    for meshes, theirs in zip(cases, cgal(map(whole, cases)), strict=True):
        assert ours(meshes) == theirs
    for kinds in CROSSING, ["corner contact"], ["duplicate face"]:
        assert sum(len(ours(meshes, kinds)) for meshes in cases[:12]) > 10


def test_the_three_kinds_together_are_all_the_faces_that_touch(cgal):
    soups = []
    for seed in range(12):
        mesh = whole(tangle(seed, *((0.1, 0.3) if seed % 2 else ())))
        # This test of libigl's does not leave out faces without area.
        a, b, c = whole(tangle(seed)).vertices[mesh.faces].transpose(1, 0, 2)
        mesh = Mesh(mesh.vertices, mesh.faces[np.cross(b - a, c - a).any(axis=1)])
        soups.append(
            Mesh(mesh.vertices[mesh.faces].reshape(-1, 3), np.arange(mesh.faces.size).reshape(-1, 3))
        )
    for soup, theirs in zip(soups, cgal(soups, "other"), strict=True):
        assert ours([soup], (*CROSSING, "corner contact", "duplicate face")) == theirs


def flat_folds(mesh, pairs):
    """Count pairs that must each lie flat on one another across an edge, by rational arithmetic."""
    for pair in pairs:
        points, corners = np.unique(
            mesh.vertices[mesh.faces[list(pair)].ravel()], axis=0, return_inverse=True
        )
        assert len(points) == 4
        assert oracle(points, *corners.reshape(2, 3))
    return len(pairs)


def test_with_rounded_coordinates_libigl_misses_only_flat_folds(cgal):
    cases = [tangle(seed, 0.1, 0.3) for seed in range(9)]
    missed = 0
    for meshes, theirs in zip(cases, cgal(map(whole, cases)), strict=True):
        found = ours(meshes)
        assert theirs <= found
        missed += flat_folds(whole(meshes), found - theirs)
    assert missed > 0


def test_libigl_sees_a_flat_fold_or_not_by_its_coordinates(cgal):
    """One face lies on the other in a level plane, however the coordinates are rounded."""
    corners = np.array([(1, 1, 3), (8, 2, 3), (2, 9, 3), (3, 4, 3)], float)
    folds = [Mesh(corners * scale, [(0, 1, 2), (1, 0, 3)]) for scale in (1, 0.1, 0.3, 0.7)]
    theirs = cgal(folds)
    assert all(ours([fold]) == {(0, 1)} for fold in folds)
    assert theirs[0] == {(0, 1)}
    assert set() in theirs


@pytest.mark.parametrize("shake", [0, 3])
def test_real_meshes_shaken_into_each_other(cgal, real_data, shake):
    random = np.random.default_rng(0)
    meshes = []
    for mesh in read_model(real_data / "kinney-meshes").objects.values():
        centred = mesh.vertices - np.median(mesh.vertices, axis=0) + random.normal(0, 50, 3)
        meshes.append(Mesh(random.normal(centred, shake), mesh.faces))
    (theirs,) = cgal([whole(meshes)])
    found = ours(meshes)
    assert len(theirs) > 5000
    assert theirs <= found
    # CONTOUR_TILER left folds in the planes of sections, which last until the vertices are shaken too.
    assert bool(flat_folds(whole(meshes), found - theirs)) == (shake == 0)
