"""Past each stated limit, a refusal that names it. Within them, no blow-up."""

import json
import tracemalloc
import zipfile

import pytest
import shapely

from neuropipe import InputError, parse, read_contours, resample, tile, write_contours
from neuropipe.core.limits import MOST_NESTING, MOST_SECTIONS, MOST_TRACE_POINTS, MOST_XML_BYTES
from neuropipe.formats.json_text import load_json
from neuropipe.formats.text import MOST_BYTES
from tests.support.jser import read_jser, row, section, series
from tests.support.series import contour, square, write_series
from tests.support.stacks import checked, disc, stack

CELL = contour("a", square())


@pytest.mark.parametrize(
    ("name", "size", "read"),
    [
        ("s.1", MOST_XML_BYTES, lambda file: parse(file.parent)),
        ("s.ser", MOST_XML_BYTES, parse),
        ("s.jser", MOST_BYTES, parse),
        ("s.npz", MOST_BYTES, read_contours),
    ],
)
def test_file_size(tmp_path, name, size, read):
    write_series(tmp_path, {1: CELL})
    with (tmp_path / name).open("wb") as sparse:
        sparse.truncate(size + 10**6)
    with pytest.raises(InputError, match=rf"{name}: has .* MB, and the limit is {size // 10**6:,} MB"):
        read(tmp_path / name)
    (tmp_path / name).unlink()


def test_size_of_a_contour_file_once_unpacked(tmp_path):
    write_contours(stack({"a": disc(100)}), tmp_path / "a.npz")
    with zipfile.ZipFile(tmp_path / "a.npz", "a") as archive:
        archive.writestr("more.npy", b"")
        archive.getinfo("more.npy").file_size = MOST_BYTES
    with pytest.raises(InputError, match="unpacks to more than the limit of 2,000 MB"):
        read_contours(tmp_path / "a.npz")


@pytest.mark.parametrize("depth", [MOST_NESTING + 1, 100_000])
def test_nesting_in_files(tmp_path, depth):
    with pytest.raises(InputError, match=r"s\.1: its elements nest deeper than the limit of 100"):
        parse(write_series(tmp_path, {1: CELL + "<g>" * (depth - 1) + "</g>" * (depth - 1)}))
    with pytest.raises(InputError, match=rf"s\.jser: .* nest {depth:,} deep, and the limit is 100"):
        read_jser(tmp_path, "[" * depth + "]" * depth)


def test_brackets_in_a_json_string_do_not_nest():
    assert load_json(json.dumps(['\\"' + "[{" * 200])) == ['\\"' + "[{" * 200]


def test_nesting_of_profiles():
    shells = {f"s{k:03}": shapely.box(-20 * k, -20 * k, 20 * k, 20 * k) for k in range(1, MOST_NESTING + 3)}
    with pytest.raises(
        InputError, match="'s001' on section 1 lies inside 101 other objects, and the limit is"
    ):
        tile(stack(shells))


def test_sections(tmp_path):
    with pytest.raises(InputError, match="has 100,001 sections, and the limit is 100,000"):
        read_jser(tmp_path, series(*[{}] * (MOST_SECTIONS + 1)))


def test_height(tmp_path):
    with pytest.raises(InputError, match=r"s\.2: its thickness takes the series past the limit of 1 m"):
        parse(write_series(tmp_path, {1: CELL, 2: CELL}, {2: 1e308}))


def test_points_of_a_trace(tmp_path):
    body = CELL.replace('points="', 'points="' + "0.000 0.000, " * MOST_TRACE_POINTS)
    with pytest.raises(InputError, match="'a': has 1,000,004 points, and the limit is 1,000,000"):
        parse(write_series(tmp_path, {1: body}))


def test_points_that_resample_would_make():
    stray = shapely.Polygon([(1e8, 0), (0, 100), (0, 0)])
    with pytest.raises(InputError, match=r"over 1,000,000 points, which is the limit, .* 'b' on section 2"):
        resample(stack({"a": disc(100)}, {"b": stray}))
    with pytest.raises(InputError, match="over 50,000,000 points, which is the limit"):
        resample(stack(*[{"a": disc(5e6)}] * 70))


def test_faces_that_tile_would_make():
    with pytest.raises(InputError, match=r"faces, and the limit is 200,000,000; .* 'a' on section 1"):
        tile(stack({"a": disc(200_000)}))


def test_the_cap_of_a_soma_needs_memory_in_step_with_its_faces():
    tile(stack({"a": disc(100)}))
    tracemalloc.start()
    try:
        model = tile(stack({"soma": disc(2500, points=400)}))
        peak = tracemalloc.get_traced_memory()[1]
    finally:
        tracemalloc.stop()
    assert peak < 600 * checked(model)["soma"].faces


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ('"e":', '"d":', "the key 'd' is repeated"),
        ('"e":', '"\\ud800":', "is not valid Unicode"),
        ('"calgrid": false', '"calgrid": "false"', "'calgrid' must be true or false"),
    ],
)
def test_a_jser_that_would_be_misread_is_refused(tmp_path, old, new, message):
    text = json.dumps(series(section(d=[row(square())], e=[row(square(2))])))
    with pytest.raises(InputError, match=message):
        read_jser(tmp_path, text.replace(old, new))
