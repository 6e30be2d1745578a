"""MDL as people and CellBlender write it."""

import numpy as np
import pytest

from neuropipe import InputError, read_model
from neuropipe.formats.native.model_folder import model_files

CELL = """/* a /* nested */ comment: BOX */
cell POLYGON_LIST {
  VERTEX_LIST { [0, 0, 0] [ 1., 0, 0 ] // the x axis
    [0, +1e0, 0] [0, 0, .1E1] }
  ELEMENT_CONNECTIONS { [0, 2, 1] [0, 1, 3] [1, 2, 3] [0, 3, 2] }
  DEFINE_SURFACE_REGIONS {
    psd { INCLUDE_ELEMENTS = [0, 2 TO 3] MOLECULE_DENSITY { ampar' = 100 } }
    rest { ELEMENT_LIST = [ALL_ELEMENTS] EXCLUDE_REGION = psd SURFACE_CLASS = sticky }
  }
}
"""
MAIN = """ITERATIONS = 10
printf("INCLUDE_FILE = /* { ")
DEFINE_MOLECULES { glu { DIFFUSION_CONSTANT_3D = 3e-6 } }
INCLUDE_FILE = "parts/cell.mdl"
DEFINE_SURFACE_REGIONS { cell[tip] { EXCLUDE_ELEMENTS = [0] } }
pair OBJECT {
  left OBJECT cell { SCALE = 2 TRANSLATE = [-5, 0, 0] }
  right OBJECT cell { ROTATE = [0, 0, 1], 90 }
}
source CUBIC_RELEASE_SITE { MOLECULE = glu }
INSTANTIATE world OBJECT {
  first OBJECT source {}
  cell OBJECT cell {}
  both OBJECT pair { TRANSLATE = [0, 0, 10] }
  puff SPHERICAL_RELEASE_SITE { LOCATION = [0, 0, 0] MOLECULE = glu }
}
"""


@pytest.fixture
def folder(tmp_path):
    (tmp_path / "model/parts").mkdir(parents=True)
    (tmp_path / "model/parts/cell.mdl").write_text(CELL)
    (tmp_path / "model/main.mdl").write_text(MAIN)
    return tmp_path / "model"


def test_instances_are_placed_and_keep_their_regions(folder):
    objects = read_model(folder / "main.mdl").objects
    assert list(objects) == list(read_model(folder).objects) == ["cell", "left", "right"]
    tips = [mesh.vertices[1] for mesh in objects.values()]
    np.testing.assert_allclose(tips, [(1000, 0, 0), (-3000, 0, 10_000), (0, 1000, 10_000)], atol=1e-9)
    regions = {name: faces.tolist() for name, faces in objects["left"].regions.items()}
    assert regions == {"psd": [0, 2, 3], "rest": [1], "tip": [1, 2, 3]}
    assert [file.name for file in model_files(folder / "main.mdl")] == ["main.mdl", "cell.mdl"]


def test_instances_of_one_name_get_their_whole_names(folder):
    (folder / "main.mdl").write_text(MAIN.replace("cell OBJECT cell {}", "more OBJECT pair {}"))
    assert list(read_model(folder).objects)[1:3] == ["world.more.right", "world.both.left"]


@pytest.mark.parametrize(("encoding", "newline"), [("utf-16", "\r\n"), ("utf-8-sig", "\r"), ("cp1252", "\n")])
def test_definitions_alone_as_other_systems_save_them(tmp_path, encoding, newline):
    (tmp_path / "a.MDL").write_bytes(f"/* µm */{CELL}".replace("\n", newline).encode(encoding))
    assert read_model(tmp_path / "a.MDL").objects["cell"].vertices.sum() == 3000


@pytest.mark.parametrize(
    ("name", "message"),
    [
        ("../../outside.mdl", "lies outside the folder"),
        ("{outside}", "lies outside the folder"),
        ("link.txt", "lies outside the folder"),
        ("../main.mdl", "includes itself"),
        ("cell.mdl", "includes itself"),
        ("gone.mdl", "is missing"),
        (".", "is not a file"),
        ('cell" & ".mdl', "one name in quotes"),
    ],
)
def test_includes_stay_in_the_folder_and_never_loop(folder, name, message):
    outside = folder.parent / "outside.mdl"
    outside.write_text(CELL)
    (folder / "parts/link.txt").symlink_to(outside)
    (folder / "parts/cell.mdl").write_text(f'\nINCLUDE_FILE = "{name.format(outside=outside)}"')
    for source in (folder, folder / "main.mdl"):
        with pytest.raises(InputError, match=rf"cell\.mdl:2: .*{message}"):
            read_model(source)


def test_a_file_that_is_included_again_is_read_once(tmp_path):
    for level in range(25):
        (tmp_path / f"{level}.mdl").write_text(f'INCLUDE_FILE = "{level + 1}.mdl"\n' * 2)
    (tmp_path / "25.mdl").write_text(CELL)
    assert list(read_model(tmp_path).objects) == ["cell"]


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("[0, +1e0, 0]", "[0, size, 0]", ":4: expected a plain number, not 'size'"),
        ("[0, +1e0, 0]", "[0, 1-2, 0]", ":4: expected ,"),
        ("[0, +1e0, 0]", "[0, 1]", ":4: expected ,"),
        ("+1e0", "1e999", "not a finite number"),
        ("[0, 3, 2]", "[0, 4, 2]", ":5: a face above uses vertex 4"),
        ("[0, 3, 2]", "[0, 2.5, 2]", "uses vertex 2.5"),
        ("2 TO 3", "2 TO 4", ":7: a region uses face 4"),
        ("= psd", "= other", "other is not a region"),
        ("  }\n}", "  }", "ends in the middle"),
        ("  }\n}", "} REMOVE_ELEMENTS { ELEMENT_LIST = [0] } }", "REMOVE_ELEMENTS in a POLYGON_LIST"),
        ("BOX */", "", ":1: this comment is never closed"),
        ("cell POLY", "walls BOX { CORNERS = [0, 0, 0], [1, 1, 1] } cell POLY", "walls is a BOX"),
        ("cell POLY", "copy OBJECT gone {} cell POLY", "gone is not an object"),
        ("cell POLY", "a OBJECT { " * 40, "nested more than"),
        ("POLYGON_LIST", "POLYGONS", "POLYGON_LIST before VERTEX_LIST"),
        (CELL, CELL * 2, "cell is defined twice"),
    ],
    ids=lambda text: text[:20],
)
def test_what_cannot_be_read_is_refused(tmp_path, old, new, message):
    (tmp_path / "a.mdl").write_text(CELL.replace(old, new))
    with pytest.raises(InputError, match=message):
        read_model(tmp_path / "a.mdl")
