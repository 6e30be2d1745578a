"""The check that every stage makes of its result."""

from dataclasses import replace
from functools import partial
from importlib import import_module

import numpy as np
import pytest

from neuropipe import InputError, Mesh, MeshmorphOptions, Model, ModelError, meshmorph, remesh, tile
from neuropipe.tissue.surface_check import check_surface
from neuropipe.tissue.validity import faults_of, require_valid
from tests.support.shapes import box, flipped, joined, sphere
from tests.support.stacks import disc, stack

CUBE = box((0, 0, 0), (10, 10, 10))
CROSSING = box((5, 4, 3), (15, 14, 13))
FAR = box((50, 50, 50), (60, 60, 60))
BALL = Model({"a": sphere(100, subdivisions=1)})
STAGES = {"tile": tile, "remesh": remesh, "meshmorph": partial(meshmorph, options=MeshmorphOptions(width=20))}


def cube(half_width):
    return box((-half_width,) * 3, (half_width,) * 3)


def punctured(mesh):
    return replace(mesh, faces=mesh.faces[1:])


def found(objects, **traits):
    return {(fault.kind, *fault.objects) for fault in faults_of(Model(objects, **traits))[1]}


@pytest.mark.parametrize("capped", [True, False])
@pytest.mark.parametrize("independent", [True, False])
@pytest.mark.parametrize(
    ("objects", "fault"),
    [
        ({"a": punctured(CUBE)}, ("open edge", "a")),
        ({"a": CUBE, "b": CROSSING}, ("intersection", "a", "b")),
        ({"a": joined(CUBE, CROSSING)}, ("self-intersection", "a")),
        ({"a": flipped(CUBE)}, ("inside-out component", "a")),
    ],
)
def test_a_fault_is_found_in_any_object_and_waived_only_by_its_own_trait(objects, fault, independent, capped):
    waived = (fault[0] == "intersection" and independent) or (fault[0] == "open edge" and not capped)
    for ordered in objects | {"good": FAR}, {"good": FAR} | objects:
        assert found(ordered, independent=independent, capped=capped) == (set() if waived else {fault})


def test_a_model_without_objects_is_not_valid():
    with pytest.raises(ModelError, match="it has no objects"):
        require_valid(Model({}), "the result")


def test_of_three_nested_outward_shells_only_the_middle_one_is_inside_out():
    (fault,) = faults_of(Model({"a": joined(cube(9), cube(5), cube(1))}))[1]
    assert (fault.kind, fault.count, np.abs(fault.position).max()) == ("inside-out component", 1, 5)


@pytest.mark.parametrize(
    ("parts", "inside_out"),
    [
        pytest.param([CUBE, CROSSING, flipped(box((1, 1, 1), (2, 2, 2)))], False, id="with a cavity"),
        pytest.param([flipped(CUBE), flipped(CROSSING)], True, id="both inside out"),
    ],
)
def test_an_object_that_crosses_itself_is_inside_out_only_by_its_whole_volume(parts, inside_out):
    kinds = {kind for kind, _ in found({"a": joined(*parts)})}
    assert kinds == {"self-intersection"} | ({"inside-out component"} if inside_out else set())


@pytest.mark.parametrize("face", [(0, 0, 7), (7, 0, 0), (0, 7, 0)])
def test_a_face_that_names_a_vertex_twice_is_left_out_and_the_rest_keep_their_numbers(face):
    surface = check_surface("a", Mesh(CUBE.vertices, np.insert(CUBE.faces, [0, 5], face, axis=0)))
    assert [(fault.kind, fault.count) for fault in surface.faults] == [("degenerate face", 2)]
    assert surface.original_faces(np.arange(12)).tolist() == [*range(1, 6), *range(7, 14)]


def test_a_pinched_surface_has_no_genus():
    faces = np.vstack([CUBE.faces, CUBE.faces + 7])
    check = check_surface("a", Mesh(np.vstack([CUBE.vertices, CUBE.vertices[1:] + 10]), faces)).check
    assert (check.closed, check.manifold, check.genus) == (True, False, None)


def test_an_invalid_model_says_who_how_and_where_in_a_few_lines():
    require_valid(Model({"good": CUBE}), "the input of remesh")
    broken = {f"a{i}": Mesh(CUBE.vertices + 20 * i, CUBE.faces[1:]) for i in range(1, 31)}
    with pytest.raises(ModelError) as error:
        require_valid(Model({"good": CUBE, **broken}), "the input of remesh")
    lines = str(error.value).splitlines()
    assert lines[0] == "the input of remesh is not a valid model, with faults in 30 of 31 objects:"
    assert lines[1].startswith("  a1: 3 open edges, the first near (20.0, ")
    assert lines[5:] == ["  and 26 more"]


@pytest.mark.parametrize("stage", ["remesh", "meshmorph"])
def test_a_stage_that_needs_closed_surfaces_refuses_a_model_without_caps(stage):
    with pytest.raises(InputError, match=f"{stage} needs closed surfaces"):
        STAGES[stage](replace(BALL, capped=False))


@pytest.mark.parametrize(
    ("stage", "given", "last_step", "spoil"),
    [
        ("tile", stack({"a": disc(100)}), "mark_regions", lambda objects: {"a": punctured(objects["a"])}),
        ("remesh", BALL, "carry_regions", punctured),
        ("meshmorph", BALL, "with_vertices", lambda meshes: [punctured(meshes[0])]),
    ],
    ids=list(STAGES),
)
def test_a_stage_never_returns_an_invalid_result(monkeypatch, stage, given, last_step, spoil):
    module = import_module(f"neuropipe.stages.{stage}.stage")
    step = getattr(module, last_step)
    monkeypatch.setattr(module, last_step, lambda *arguments: spoil(step(*arguments)))
    with pytest.raises(ModelError, match=f"the result of {stage} is not a valid model.*\\n  a: 3 open edges"):
        STAGES[stage](given)
