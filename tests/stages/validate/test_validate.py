"""The verdict on shapes whose figures are known, and on each way to break one."""

import json
from math import pi

import numpy as np
import pytest

from neuropipe.core.errors import InputError, ModelError
from neuropipe.core.model import EnvelopeLayer, Mesh, Model
from neuropipe.core.records import Step
from neuropipe.stages.validate.options import ValidateOptions
from neuropipe.stages.validate.stage import validate
from neuropipe.tissue.validity import require_valid
from tests.support.shapes import box, flipped, joined, sphere, torus, tube

CUBE = box((0, 0, 0), (10, 10, 10))


def judge(mesh):
    """The figures of one mesh, and its count of each kind of fault."""
    verdict = validate(Model({"cell": mesh}))
    json.dumps(verdict.to_json(), allow_nan=False)
    assert verdict.valid == (not verdict.faults)
    return verdict.objects["cell"], {fault.kind: fault.count for fault in verdict.faults}


def welded(*meshes):
    mesh = joined(*meshes)
    vertices, index = np.unique(mesh.vertices, axis=0, return_inverse=True)
    return Mesh(vertices, index.reshape(-1)[mesh.faces])


def cube(half_width):
    """Gridded, so that a ray up from a smaller one's corner runs through its vertices."""
    return box((-half_width,) * 3, (half_width,) * 3, 1)


@pytest.mark.parametrize(
    ("mesh", "volume", "area", "genus"),
    [
        (sphere(100, subdivisions=4), 4 / 3 * pi * 100**3, 4 * pi * 100**2, 0),
        (torus(300, 100, segments=64), 2 * pi**2 * 300 * 100**2, 4 * pi**2 * 300 * 100, 1),
        (tube(50, 400, segments=64), pi * 50**2 * 400, 2 * pi * 50 * 450, 0),
        (box((0, 0, 0), (10, 20, 30), 3), 6000, 2200, 0),
        (joined(torus(30, 10), torus(30, 10, (0, 0, 25))), 11.8e4, 2.366e4, 2),
    ],
)
def test_known_shapes(mesh, volume, area, genus):
    check, faults = judge(mesh)
    assert faults == {}
    assert check.closed and check.manifold and check.consistent and check.outward
    assert (check.volume, check.area) == pytest.approx((volume, area), rel=0.005)
    assert (check.genus, check.edges) == (genus, 3 * len(mesh.faces) // 2)


def test_volume_is_accurate_far_from_the_origin():
    check, faults = judge(joined(CUBE, Mesh(CUBE.vertices + 1e12, CUBE.faces)))
    assert (faults, check.components) == ({}, 2)
    assert check.volume == pytest.approx(2000, rel=1e-12)


@pytest.mark.parametrize(
    ("parts", "wrong"),
    [
        pytest.param([cube(4), flipped(cube(2))], 0, id="cavity"),
        pytest.param([cube(4), flipped(cube(2)), cube(1)], 0, id="island in a cavity"),
        pytest.param([torus(30, 10), sphere(5)], 0, id="in the hole of a ring"),
        pytest.param([cube(4), box((-4, -4, -9), (4, 4, -5))], 0, id="under a wall"),
        pytest.param([flipped(cube(4))], 1, id="inside out"),
        pytest.param([cube(4), cube(2)], 1, id="cavity that faces out"),
        pytest.param([cube(4), flipped(sphere(1, (9, 0, 0)))], 1, id="inside-out fragment"),
        pytest.param([torus(30, 10), flipped(sphere(5))], 1, id="inside out in the hole of a ring"),
        pytest.param([flipped(cube(4)), cube(2)], 2, id="inside out with a cavity"),
    ],
)
def test_each_component_must_face_away_from_the_solid(parts, wrong):
    check, faults = judge(joined(*parts))
    assert faults == ({"inside-out component": wrong} if wrong else {})
    assert (check.outward, check.components) == (wrong == 0, len(parts))


def test_an_organelle_is_valid_but_is_no_cavity():
    parts = joined(sphere(10, (20, 0, 0)), sphere(10, (-20, 0, 0)))
    assert validate(Model({"cell": sphere(100), "organelle": parts})).valid
    faults = validate(Model({"cell": sphere(100), "organelle": flipped(parts)})).faults
    assert [(fault.kind, fault.objects) for fault in faults] == [("inside-out component", ("organelle",))]


def test_an_open_mesh_has_no_volume():
    check, faults = judge(Mesh(CUBE.vertices, CUBE.faces[1:]))
    assert faults == {"open edge": 3}
    assert (check.closed, check.manifold, check.consistent, check.outward) == (False, True, True, False)
    assert (check.volume, check.genus, check.area) == (None, None, 550)


def test_a_flipped_face_is_inconsistent():
    check, faults = judge(Mesh(CUBE.vertices, np.vstack([CUBE.faces[0, ::-1], CUBE.faces[1:]])))
    assert faults == {"inconsistent edge": 3}
    assert (check.closed, check.consistent, check.outward) == (True, False, False)


@pytest.mark.parametrize(
    ("shift", "kind", "position"),
    [((10, 10, 10), "non-manifold vertex", (10, 10, 10)), ((10, 10, 0), "non-manifold edge", (10, 10, 5))],
)
def test_cubes_that_share_a_vertex_or_an_edge_are_not_manifold(shift, kind, position):
    verdict = validate(Model({"cell": welded(CUBE, Mesh(CUBE.vertices + shift, CUBE.faces))}))
    assert [(fault.kind, fault.count, fault.position) for fault in verdict.faults] == [(kind, 1, position)]
    assert verdict.objects["cell"].closed and not verdict.objects["cell"].manifold


def test_a_soup_of_triangles_is_open_and_touches_itself():
    check, faults = judge(Mesh(CUBE.vertices[CUBE.faces].reshape(-1, 3), np.arange(36).reshape(-1, 3)))
    assert (check.components, check.edges, faults["open edge"]) == (12, 36, 36)
    touching = sum(bool(set(p) & set(q)) for i, p in enumerate(CUBE.faces) for q in CUBE.faces[:i])
    assert (check.self_intersections, faults["corner contact"]) == (0, touching)


def test_faces_without_area_are_faults():
    assert judge(Mesh(CUBE.vertices, np.vstack([CUBE.faces, (0, 0, 7)])))[1] == {"degenerate face": 1}
    needle = Mesh(np.outer(range(4), (1, 2, 3)), [(0, 2, 1), (0, 1, 3), (1, 2, 3), (2, 0, 3)])
    check, faults = judge(needle)
    assert faults == {"degenerate face": 4}
    assert check.closed and not check.outward


@pytest.mark.parametrize("value", [np.nan, np.inf, -1e300])
def test_a_lost_coordinate_is_one_fault(value):
    vertices = CUBE.vertices.copy()
    vertices[3, :2] = value
    check, faults = judge(Mesh(vertices, CUBE.faces))
    assert faults == {"non-finite vertex": 1}
    assert (check.closed, check.genus, check.area, check.volume) == (True, 0, None, None)


def test_unused_vertices_do_no_harm():
    check, faults = judge(Mesh(np.vstack([CUBE.vertices, (5, 5, 10)]), CUBE.faces))
    assert (faults, check.vertices, check.genus) == ({}, 9, 0)


def test_nothing_is_not_valid():
    assert judge(Mesh([], []))[1] == judge(Mesh(CUBE.vertices, np.empty((0, 3))))[1] == {"no faces": 1}
    assert [fault.kind for fault in validate(Model({})).faults] == ["no objects"]


@pytest.mark.parametrize(
    ("faces", "message"), [([(0, 1, 8)], "vertex 8"), ([(0, 1, -1)], "vertex -1"), ([(0, 1, 2, 3)], "shape")]
)
def test_arrays_that_are_no_mesh_are_refused(faces, message):
    with pytest.raises(InputError, match=f"of cell .*{message}"):
        judge(Mesh(CUBE.vertices, faces))


def test_intersections_are_told_by_pair_of_objects_and_place():
    tangle = joined(sphere(50, (0, 500, 0)), sphere(50, (0, 540, 0)))
    verdict = validate(Model({"a": sphere(100), "tangle": tangle, "b": sphere(100, (190, 0, 0))}))
    between, within = verdict.faults
    assert (between.kind, between.objects, between.count) == (
        "intersection",
        ("a", "b"),
        verdict.intersections,
    )
    assert (within.kind, within.objects) == ("self-intersection", ("tangle",))
    assert [check.self_intersections for check in verdict.objects.values()] == [0, within.count, 0]
    x, y, z = between.position
    # True spheres would cross on this circle.
    assert (x, np.hypot(y, z)) == pytest.approx((95, 31), abs=1.5)


@pytest.mark.parametrize(("start", "valid"), [(10.0, False), (np.nextafter(10.0, 11.0), True)])
def test_touching_is_a_fault_and_the_least_gap_is_not(start, valid):
    assert validate(Model({"a": CUBE, "b": box((start, 2, 2), (20, 8, 8))})).valid == valid


def kinds(findings):
    return {(finding.kind, *finding.objects): finding.count for finding in findings}


@pytest.mark.parametrize(
    ("shift", "expected"),
    [
        ((10, 10, 10), {"corner contact"}),
        ((0, 0, 0), {"corner contact", "duplicate face"}),
        ((10, 10, 5), {"intersection"}),
    ],
)
def test_every_way_to_touch_fails_unless_the_model_is_independent(shift, expected):
    objects = {"a": CUBE, "b": Mesh(CUBE.vertices + shift, CUBE.faces)}
    verdict = validate(Model(objects))
    assert {fault.kind for fault in verdict.faults} == expected
    assert (verdict.intersections > 0) == ("intersection" in expected)
    with pytest.raises(ModelError, match="a and b"):
        require_valid(Model(objects), "it")
    assert validate(Model(objects, independent=True)).valid


def test_the_position_is_where_long_faces_meet():
    points = [
        (0, 0, 0),
        (1000, 1000, 1000),
        (1000, 1001, 1000),
        (900, 900, 890),
        (900, 900.5, 910),
        (0, 2000, 0),
    ]
    (*_, fault) = validate(Model({"a": Mesh(points, [(0, 1, 2), (3, 4, 5)])})).faults
    assert fault.kind == "self-intersection"
    assert fault.position == pytest.approx((900, 900, 900), abs=1)


@pytest.mark.parametrize(("z", "section"), [(-500, 7), (45, 7), (55, 8), (140, 8), (160, 11), (900, 11)])
def test_a_fault_names_the_nearest_section(z, section):
    envelope = tuple(EnvelopeLayer(n, low, low + 50, ()) for n, low in ((7, 0), (8, 50), (11, 200)))
    (fault,) = validate(Model({"a": flipped(sphere(1, (0, 0, z)))}, envelope=envelope)).faults
    assert fault.section == section
    assert str(fault).endswith(f" nm, section {section}")


TILED = (Step("tile", {}, {}),)
NEST = {"cell": cube(9), "bag": cube(5), "vesicle": joined(cube(1), sphere(1, (30, 0, 0)))}
NESTED = {
    ("nested component", *names): 1 for names in (("bag", "cell"), ("vesicle", "cell"), ("vesicle", "bag"))
}


@pytest.mark.parametrize(
    ("history", "nested", "valid"),
    [((), None, True), ((), "forbid", False), (TILED, None, False), (TILED, "allow", True)],
)
def test_an_unrecorded_organelle_is_a_fault_where_organelles_are_recorded(history, nested, valid):
    verdict = validate(Model(NEST, history=history), ValidateOptions(nested=nested))
    assert verdict.valid == valid
    assert kinds(verdict.remarks if valid else verdict.faults) == NESTED
    assert len(verdict.warnings) == (valid and nested is None)


@pytest.mark.parametrize(
    "model",
    [
        pytest.param(Model(NEST, hosts={"bag": ("cell",), "vesicle": ("bag",)}), id="recorded"),
        pytest.param(Model(NEST, independent=True), id="independent"),
        pytest.param(Model({"a": joined(cube(9), flipped(cube(5))), "b": cube(1)}), id="in a cavity"),
        pytest.param(Model({"a": torus(30, 10), "b": sphere(5)}), id="in the hole of a ring"),
        pytest.param(Model({"a": cube(9), "b": box((0, 0, 0), (20, 1, 1))}), id="sticking out"),
    ],
)
def test_what_is_not_a_stray_organelle(model):
    verdict = validate(model, ValidateOptions(nested="forbid"))
    assert {fault.kind for fault in verdict.faults} <= {"intersection"}


def test_an_organelle_is_found_though_another_part_of_it_crosses_the_host():
    inner = joined(box((0, 4, 4), (20, 5, 5)), cube(1))
    verdict = validate(Model({"inner": inner, "host": cube(9)}))
    assert kinds(verdict.remarks) == {("nested component", "inner", "host"): 1}
