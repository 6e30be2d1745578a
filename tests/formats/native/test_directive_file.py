import json
from dataclasses import asdict, replace

import numpy as np
import pytest

from neuropipe import Directive, InputError, Place, TileOptions
from neuropipe.formats.native.directive_file import directive_line, read_directives
from tests.support.folders import AWKWARD_FILE_NAMES

TEXT = """# mended by hand
version: 1
directives:
- merge: {object: 010, from: [3, 10, 20.5], to: [4, -30, 1e3]}
- nomerge: {object: no, from: [3, 1, 2], to: [4, 3, 4], patch: [5, 6]}
- capping: {object: null, at: [007, 1, 2], as: bubble}
- region:
    object: d000(apical)
    at: [5, 1, 2]
    name: spine head
"""
DIRECTIVES = (
    Directive("merge", Place("010", 3, (10, 20.5)), Place("010", 4, (-30, 1000))),
    Directive("nomerge", Place("no", 3, (1, 2)), Place("no", 4, (3, 4)), (5, 6)),
    Directive("capping", Place("null", 7, (1, 2)), value="bubble"),
    Directive("region", Place("d000(apical)", 5, (1, 2)), value="spine head"),
)


@pytest.fixture
def read(tmp_path):
    def read(text, encoding="utf-8"):
        (tmp_path / "fixes.yaml").write_bytes(text.encode(encoding))
        return read_directives(tmp_path / "fixes.yaml")

    return read


def test_every_kind_is_read_with_its_line(read):
    assert read(TEXT) == DIRECTIVES
    assert [directive.source for directive in read(TEXT)] == [f"fixes.yaml line {n}" for n in (4, 5, 6, 7)]


def test_the_opening_is_optional_and_windows_text_is_read(read):
    assert read(TEXT.replace("version: 1\n", "")) == DIRECTIVES
    assert read(TEXT.replace("version: 1\ndirectives:\n", "")) == DIRECTIVES
    assert read(TEXT.replace("\n", "\r\n"), "utf-16") == DIRECTIVES


@pytest.mark.parametrize("text", ["", "# all deleted\n", "version: 1\ndirectives:\n# none\n", "[]"])
def test_a_file_may_hold_no_directive(read, text):
    assert read(text) == ()


def test_a_coordinate_may_name_its_unit(read):
    (directive,) = read("- region: {object: a, at: [3, 1.52 um, 880 nm], name: head}")
    assert directive.contour.point == (1520, 880)


def test_what_is_written_reads_back(read):
    names = [
        *filter(None, AWKWARD_FILE_NAMES),
        "'",
        '"',
        "a, b",
        "}",
        "*",
        "~",
        "\U0001f9e0",
        "\u2028",
        "\x85",
    ]
    regions = tuple(Directive("region", Place(name, 1, (1 / 3, -1e-7)), value=name) for name in names)
    assert read("\n".join(map(directive_line, DIRECTIVES + regions))) == DIRECTIVES + regions


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("version: 1", "version: 2\nother: 1", "2: has format version 2"),
        ("version: 1", "version: one", "2: version must be 1"),
        ("directives:", "directive:", "3: unknown key 'directive'; did you mean 'directives'"),
        ("- nomerge", "- no_merge", "5: unknown directive 'no_merge'; did you mean 'nomerge'"),
        ("patch:", "path:", "5: unknown key 'path' of nomerge; did you mean 'patch'"),
        ("1e3]", "1e3], patch: [1, 2]", "4: unknown key 'patch' of merge"),
        (", to: [4, 3, 4]", "", "5: nomerge needs the key 'to'"),
        ("20.5", "20,5", "4: from must be three numbers"),
        ("20.5", "20 px", "4: a coordinate must be a number"),
        ("20.5", "nan", "4: a coordinate must be a number"),
        ("007", "7.5", "6: at must start with a section number"),
        ("[5, 6]", "5", "5: patch must be two numbers"),
        ("bubble", "buble", "6: unknown capping 'buble'; did you mean 'bubble'"),
        ("object: no", "object:no", "5: put a space after the colon"),
        (" spine head", "", "10: name has no value"),
        ("    name", "  name", "10: 'name' is level with 'region'"),
        ("- region:", "- region\n- region:", "7: expected a directive"),
        ("as: bubble", "as: bubble, as: pocket", "6: 'as' is repeated"),
    ],
)
def test_a_mistake_is_named_with_its_line(read, old, new, message):
    with pytest.raises(InputError, match=f"fixes.yaml:{message}"):
        read(TEXT.replace(old, new))


def test_the_option_takes_files_or_directives_and_records_no_folder(read, tmp_path):
    read(TEXT)
    path = tmp_path / "fixes.yaml"
    for given in (path, str(path), [path], list(DIRECTIVES), iter(DIRECTIVES)):
        assert TileOptions(directives=given).directives == DIRECTIVES
    options = TileOptions(
        directives=[path, replace(DIRECTIVES[3], contour=Place("a", np.int64(1), np.ones(2)))]
    )
    assert tmp_path.name not in json.dumps(asdict(options))
    path.unlink()
    assert replace(options, gap=3).directives == options.directives
    with pytest.raises(InputError, match=r"fixes\.yaml: cannot be read"):
        TileOptions(directives=path)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"directives": [replace(DIRECTIVES[0], other=None)]}, "merge names two contours"),
        ({"directives": [replace(DIRECTIVES[0], kind="join")]}, "must be one of merge"),
        ({"directives": [replace(DIRECTIVES[0], patch=(1, 2))]}, "only nomerge"),
        ({"directives": [replace(DIRECTIVES[2], value="flat")]}, "pocket or bubble"),
        ({"directives": [replace(DIRECTIVES[3], value="")]}, "a name as its value"),
        ({"directives": [replace(DIRECTIVES[1], patch=(1, np.nan))]}, "two finite numbers"),
        ({"directives": 3}, "the path of a directive file"),
        ({"capping": "flat"}, "capping must be pocket or bubble"),
        ({"cut_only": "a*"}, "handles must be 'cut'"),
        ({"caps": "no"}, "caps must be true or false"),
        ({"bridge": 1.5}, "bridge must be a whole number"),
        ({"damaged": [3, -1]}, "damaged must be a whole number"),
    ],
)
def test_bad_tile_options(options, message):
    with pytest.raises(InputError, match=message):
        TileOptions(**options)
