"""Reading RECONSTRUCT files: transforms, heights, units, encodings, and files that cannot be read."""

import shutil

import numpy as np
import pytest

from neuropipe.core.errors import InputError
from neuropipe.formats.series.table import series_files
from neuropipe.stages.parse.options import ParseOptions
from neuropipe.stages.parse.stage import parse
from tests.support.commands import cli, cli_json
from tests.support.paths import CASES
from tests.support.series import IDENTITY, circle, contour, section_text, square, write_series

CELL = contour("a", square())
XCOEF, YCOEF = [0.3, 1.1, -0.2, 0.02, 0.01, -0.015], [-0.4, 0.15, 0.9, -0.01, 0.02, 0.012]


def read_text(folder, text, encoding="utf-8"):
    (folder / "s.1").write_bytes(text.encode(encoding))
    return parse(folder)


@pytest.mark.parametrize("number", ["0.1", "3", "-0", "1e-05", "1.", ".5", "01.5", "0.30000000000000004"])
def test_a_number_is_read_alike_however_the_points_are_laid_out(tmp_path, number):
    def read(ending):
        points = "".join(f"{x} {y}{ending}" for x, y in [(number, 7), (9, 7), (9, 8)])
        text = section_text(f'<Transform dim="0"><Contour name="a" points="{points}"/></Transform>')
        return read_text(tmp_path, text).traces[0].points.tolist()

    assert read(",\n\t") == read(", ") == [[round(1000 * float(number), 6), 7000], [9000, 7000], [9000, 8000]]


@pytest.mark.parametrize("dim", [0, 1, 2, 3, 4, 5, 6, None])
def test_each_transform_dim_is_inverted(tmp_path, dim):
    aligned = circle(1.0, 20, (2, 3))
    x, y = aligned.T
    if dim in (0, 1):
        stored = aligned + dim * np.array([XCOEF[0], YCOEF[0]])
    else:
        used = max(dim or 6, 3)
        stored = (
            np.stack([x**0, x, y, x * y, x * x, y * y], axis=1)[:, :used] @ np.array([XCOEF, YCOEF]).T[:used]
        )
    transform = "" if dim is None else f'dim="{dim}" '
    transform += f'xcoef="{" ".join(map(str, XCOEF))}" ycoef="{" ".join(map(str, YCOEF))}"'
    moved, plain = parse(write_series(tmp_path, {1: contour("b", stored, transform=transform) + CELL})).traces
    np.testing.assert_allclose(moved.points, aligned * 1000, rtol=0, atol=1e-5)
    np.testing.assert_array_equal(plain.points, square() * 1000)


@pytest.mark.parametrize(
    ("transform", "cause"),
    [
        ('dim="3" xcoef="0 1 1 0 0 0" ycoef="0 1 1 0 0 0"', "no inverse"),
        ('dim="6" xcoef="5 1 0 0 1 0" ycoef="0 0 1 0 0 0"', "did not converge"),
        ('dim="7" xcoef="0 1 0 0 0 0" ycoef="0 0 1 0 0 0"', "dim must be"),
        ('dim="6" xcoef="0 1 0" ycoef="0 0 1"', "must each hold"),
        ('dim="3" xcoef="0,5 1 0" ycoef="0 0 1"', "xcoef must be"),
    ],
)
def test_unusable_transforms_are_refused_by_line(tmp_path, transform, cause):
    with pytest.raises(InputError, match=rf"s\.1, line 5: .*{cause}"):
        parse(write_series(tmp_path, {1: contour("a", square(), transform=transform)}))


@pytest.mark.parametrize(
    ("case", "repairs"), [("bare-transform", {}), ("no-points", {"trace with too few points dropped": 3})]
)
def test_what_the_dtd_lets_a_file_leave_out(case, repairs):
    found = cli_json(f"info '{CASES / 'dtd-defaults' / case}'")
    assert (found["traces"], found.get("repairs", {})) == (3, repairs)
    assert found["bounds_nm"] == [1000, 1000, 50, 1500, 1500, 150]


@pytest.mark.parametrize(
    ("transform", "corner"),
    [
        ('dim="3"', [1000, 1000]),
        ('dim="6" xcoef="" ycoef="0.25 0 1 0 0 0"', [1000, 750]),
        ('dim="1" xcoef="0.5"', [500, 1000]),
        ('xcoef="0 2 0" ycoef="0.25"', [500, 750]),
    ],
)
def test_missing_coefficients_are_the_identity(tmp_path, transform, corner):
    (trace,) = parse(write_series(tmp_path, {1: contour("a", square(1, 1), transform=transform)})).traces
    assert trace.points[0].tolist() == corner


@pytest.mark.parametrize(
    ("later", "is_tissue", "warnings"),
    [
        (["a", "b"], True, 0),
        (["b", "", "a"], True, 1),
        (["", ""], True, 1),
        (["b", "b", "b", "a"], False, 0),
        (["", "", "", "", "a"], False, 0),
    ],
)
def test_section_0_is_tissue_if_an_object_soon_goes_on(tmp_path, later, is_tissue, warnings):
    bodies = [name and contour(name, square()) for name in ["a", *later]]
    contours = parse(write_series(tmp_path, dict(enumerate(bodies))))
    assert (contours.traces[0].section == 0) == is_tissue
    said = contours.history[0].figures["warnings"]
    assert [warning.startswith("section 0 is read as tissue") for warning in said] == [True] * warnings


def test_names_that_print_alike_stay_apart_with_a_warning(tmp_path):
    result = cli(
        "info", write_series(tmp_path, {1: CELL + contour("a ", square(2)) + contour("A", square(4))})
    )
    assert "'a' and 'a '" in result.stderr and "'A'" not in result.stderr
    assert [line[:4] for line in result.stdout.splitlines()[-3:]] == ["A   ", "a   ", "'a '"]


def test_image_outlines_are_known_by_structure(tmp_path):
    image = contour("frame", square(side=4096)).replace("<Contour", '<Image src="a.tif"/><Contour')
    hidden = contour("domain1", square(), extra='hidden="true" mode="-9" comment="kept"')
    (trace,) = parse(write_series(tmp_path, {1: image + hidden})).traces
    assert (trace.name, trace.hole, trace.comment) == ("domain1", False, "kept")


@pytest.mark.parametrize(("middle", "heights"), [("false", [0, 50, 75, 145]), ("true", [-45, 25, 62.5, 110])])
def test_heights_sum_the_existing_sections_whatever_is_chosen(tmp_path, middle, heights):
    settings = f'defaultThickness="0.07" zMidSection="{middle}"'
    path = write_series(tmp_path, dict.fromkeys([0, 1, 2, 10], CELL), {0: 0.09, 2: 0.025, 10: None}, settings)
    sections = parse(path).sections
    assert [section.z for section in sections] == heights
    assert [section.thickness for section in sections] == [90, 50, 25, 70]
    assert parse(path, ParseOptions(sections="2-99")).sections == sections[2:]


def test_only_the_opening_tag_of_an_earlier_section_is_read(tmp_path):
    path = write_series(tmp_path, {1: "<Transform <<<", 2: CELL, 3: CELL})
    (tmp_path / "s.3").write_text("")
    assert parse(path, ParseOptions(sections=2)).sections[0].z == 100


@pytest.mark.parametrize(
    ("units", "per_micron"), [("nm", 1000), ("µm", 1), ("Millimeters", 1e-3), ("Å", 1e4)]
)
def test_units_leave_no_mark(tmp_path, units, per_micron):
    points = circle(0.3, 20, (2.74008, 4.61991)).round(5)
    expected = parse(write_series(tmp_path / "a", {1: contour("a", points)}))
    body, thickness = {1: contour("a", points * per_micron)}, {1: 0.05 * per_micron}
    found = parse(write_series(tmp_path / "b", body, thickness, f'units="{units}"'))
    assert found.sections == expected.sections
    np.testing.assert_array_equal(found.traces[0].points, expected.traces[0].points)


def test_unknown_units_are_refused(tmp_path):
    with pytest.raises(InputError, match=r"s\.ser: units must be .* not 'pixels'"):
        parse(write_series(tmp_path, {1: CELL}, settings='units="pixels"'))


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-be", "utf-32", "cp1252"])
@pytest.mark.parametrize("name", ["épine €", "a&b", "a&b;", "a<b>", 'a 5" b', '"a" <"b">', "d01p#sy054/x"])
def test_names_survive_encodings_and_missing_escapes(tmp_path, encoding, name):
    text = section_text(contour(name, square())).replace("\n", "\r\n")
    assert read_text(tmp_path, text, encoding).traces[0].name == name


def test_escapes_and_declared_encodings_are_honoured(tmp_path):
    text = section_text(contour("ř&amp;&#233;", square())).replace("?>", ' encoding="iso-8859-2"?>')
    assert read_text(tmp_path, text, "iso-8859-2").traces[0].name == "ř&é"


@pytest.mark.parametrize("ending", ["", ".xml"])
def test_series_is_found_among_stray_files(tmp_path, ending):
    path = write_series(tmp_path, {2: CELL, 10: CELL}, ending=ending)
    for stray in ("s.1x", "s.x.123", "s.2.bak"):
        (tmp_path / stray).write_text(section_text(CELL))
    for stray in ("notes.1", "._s.2", "._s.ser", "s.5.jpg"):
        (tmp_path / stray).write_bytes(b"\0\5\x16\x81")
    sections = [tmp_path / f"s.2{ending}", tmp_path / f"s.10{ending}"]
    assert series_files(path) == series_files(tmp_path) == [path, *sections]
    path.unlink()
    assert series_files(tmp_path) == sections
    assert [section.z for section in parse(tmp_path).sections] == [50, 100]


@pytest.mark.parametrize(
    "source", ["dtd-defaults/no-points/*", "jser/bare-keys.jser", "../stored/*1/model/d1.ply"]
)
def test_what_macos_leaves_changes_nothing(tmp_path, source):
    for file in CASES.glob(source):
        shutil.copy(file, tmp_path)
    expected = cli_json(f"info '{tmp_path}'")
    for name in [*(file.name for file in tmp_path.iterdir()), "gone.ser", "gone.jser", "s.9", "gone.1.xml"]:
        (tmp_path / f"._{name}").write_bytes(b"\0\5\x16\7\0\2\0\0Mac OS X\xff")
    assert cli_json(f"info '{tmp_path}'") == expected


@pytest.mark.parametrize(
    ("files", "given", "cause"),
    [
        ([], "s.ser", "no such file"),
        ([], "", "holds no .ser file and no section files"),
        (["s.ser"], "", "no section files beside it"),
        (["s.jser", "t.jser"], "", "several series"),
        (["s.1"], "s.1", "is not a series"),
        (["s.ser", "t.ser"], "", r"several series \(s.ser, t.ser\)"),
        (["s.ser", "s.1", "s.jser"], "", r"several series \(s.ser, s.jser\)"),
        (["s.1", "t.1"], "", "sections of several series"),
        (["s.1", "s.1.xml"], "", "is section 1, and so is s.1"),
    ],
)
def test_missing_and_ambiguous_series_are_refused(tmp_path, files, given, cause):
    for name in files:
        (tmp_path / name).write_text(section_text(CELL))
    with pytest.raises(InputError, match=cause):
        parse(tmp_path / given)


def with_points(points):
    return section_text(f'<Transform {IDENTITY}><Contour name="a" points="{points}"/></Transform>')


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("", "is empty"),
        (section_text(CELL)[:-40], "is damaged"),
        ("<html/>", "holds a <html>"),
        ('<!DOCTYPE Section [<!ENTITY e "x">]><Section thickness="1"/>', "declares XML entities"),
        (section_text(CELL, None), "gives no thickness"),
        (section_text(CELL, 0), "has no thickness"),
        (section_text(CELL, -0.05), "must be a positive length"),
        (section_text(CELL, "0,05"), "thickness must be written like"),
        (section_text(CELL.replace('name="a"', "")), "has no name"),
        (section_text(CELL.replace("true", "maybe")), "closed must be true or false"),
        (section_text('<Contour name="a" points="0 0,"/>'), "outside any <Transform>"),
        (with_points("0,5 0,5, 1,5 0,5, 1,5 1,5,"), "must be pairs"),
        (with_points("0 0 0, 1 1 0,"), "must be pairs"),
        (with_points("0 0, 1 x, 1 1,"), "not a number"),
        (with_points("0 0, 1 nan, 1 1,"), "not a finite number"),
        (with_points("0 0, 1 1e30, 1 1,"), "beyond the limit of 1,000 m"),
    ],
)
def test_bad_sections_are_refused_with_file_and_cause(tmp_path, text, cause):
    with pytest.raises(InputError, match=rf"s\.1\b.*{cause}"):
        read_text(tmp_path, text)
