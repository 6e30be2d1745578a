"""Directives that are written on the traces of a series, as parse reads them."""

import pytest
import shapely

from neuropipe import InputError, ParseOptions, parse, read_contours, resample, write_contours
from tests.support.series import contour, square, write_series


def cell(name, x=0, extra="", side=1.0, y=0, **more):
    return contour(name, square(x, y, side), extra=extra, **more)


@pytest.fixture
def read(tmp_path):
    def read(*bodies, **options):
        return parse(write_series(tmp_path, dict(enumerate(bodies, 1))), ParseOptions(**options))

    return read


def brief(contours):
    """Each directive, with a place as its object, its section and its x in whole microns."""
    return [
        (
            d.kind,
            *((p.object, p.section, int(p.point[0] // 1000)) for p in (d.contour, d.other) if p),
            d.value,
        )
        for d in contours.directives
    ]


def warnings(contours):
    return contours.history[0].figures["warnings"]


FORK = cell("d", 0, 'key="4a"') + cell("d", 2, 'comment="key=4b"')


@pytest.mark.parametrize(
    "written",
    [
        'key="3a" nomerge="4a" merge="4b" capping="bubble" region="head"',
        'noMerge=" 4a, " merge="4b" capping="Bubble" region="head" key=""',
        'comment="key=3a nomerge=4a merge=4b capping=bubble region=head"',
        'comment="Looks odd (nomerge=4a); Merge=4b, I think,capping=bubble,region=head."',
        'nomerge="4a" comment="nomerge=4a merge=4b capping=bubble region=\'head\' here"',
    ],
)
def test_attributes_and_comments_say_the_same(read, written):
    contours = read(cell("d", 0, written), FORK)
    assert brief(contours) == [
        ("nomerge", ("d", 1, 0), ("d", 2, 0), ""),
        ("merge", ("d", 1, 0), ("d", 2, 2), ""),
        ("capping", ("d", 1, 0), "bubble"),
        ("region", ("d", 1, 0), "head"),
    ]
    assert contours.directives[0].source.startswith("s.1 line ")
    assert warnings(contours) == []


@pytest.mark.parametrize(
    ("comment", "warned"),
    [
        ("do not merge with 4a; the key region is the head", False),
        ("monkey=3 emerge=4b sub-region=x see example.org/?key=1&merge=2", False),
        ("merge = 4b", True),
        ("no merge=4a", True),
        ("no-merge=4a", True),
        ("don't merge=4a", True),
        ("merge=4b?", True),
        ("region=", True),
    ],
)
def test_free_text_is_not_misread(read, comment, warned):
    contours = read(cell("d", 0, f'comment="{comment}"'), FORK)
    assert contours.directives == ()
    assert len(warnings(contours)) == warned


def test_lists_and_patches(read):
    for written in ('nomerge="4a @ 100.5, -20, 4b"', 'comment="nomerge=4a@100.5,-20,4b."'):
        assert [d.patch for d in read(cell("d", 0, written), FORK).directives] == [(100.5, -20), None]
    contours = read(cell("d", 0, 'comment="nomerge=4a, 4b"'), FORK)
    assert len(contours.directives) == 1
    assert "'4b' is no part of the nomerge list" in warnings(contours)[0]


@pytest.mark.parametrize(
    ("first", "message"),
    [
        (cell("d", 0, 'merge="4c"'), "merge=4c: no contour has the key '4c'; the nearest is '4[ab]'"),
        (cell("d", 0, 'key="4a"'), r"the key '4a' is also that of its trace on section 1 \(s.1 line"),
        (cell("e", 0, 'merge="4a"'), "e on section 1: merge=4a: that key is in d, a different object"),
        (cell("d", 0, 'key="x" merge="x"'), "on the same section"),
        (cell("d", 0, 'merge="4a"', closed=False), "this trace is open"),
        (cell("d", 0, 'capping="flat"'), "capping must be pocket or bubble"),
        (cell("d", 0, 'merge="4a 4b"'), "commas between them"),
        (cell("d", 0, 'merge="4a@1,2"'), "only nomerge can name a patch"),
        (cell("d", 0, 'nomerge="4a@1,4b"'), "a patch must be two numbers"),
        (cell("d", 0, 'key="a,b"'), "a key must be one word"),
    ],
)
def test_what_dangles_is_refused_by_name(read, first, message):
    with pytest.raises(InputError, match=rf"s\.[12] line \d+: .*{message}"):
        read(first, FORK)


def test_every_object_has_its_own_keys(read):
    bodies = [cell("d", 0, extra) + cell("e", 2, extra) for extra in ('merge="a"', 'key="a"')]
    assert brief(read(*bodies)) == [("merge", (n, 1, x), (n, 2, x), "") for n, x in (("d", 0), ("e", 2))]


@pytest.mark.parametrize("selection", [{"sections": "1-2"}, {"crop": "0,0,1500,1500"}])
def test_a_key_outside_the_selection_is_a_warning(read, selection):
    # The key of `e` is selected, and must not be taken for the one that `d` means.
    bodies = cell("d", 0, 'merge="a" region="neck"'), cell("e", 0, 'key="a"'), cell("d", 2, 'key="a"')
    contours = read(*bodies, **selection)
    assert [directive.kind for directive in contours.directives] == ["region"]
    assert ["merge=a is left out" in warning for warning in warnings(contours)] == [True]


def test_directives_follow_gathered_names(read):
    bodies = cell("d", 0, 'merge="neck"'), cell("dsp1", 2, 'key="neck" region="neck"'), cell("dsp2", 4)
    contours = read(*bodies, gather="d=dsp*")
    assert {trace.name for trace in contours.traces} == {"d"}
    assert brief(contours) == [("merge", ("d", 1, 0), ("d", 2, 2), ""), ("region", ("d", 2, 2), "neck")]
    assert contours.history[0].figures["gathered"] == {"d": ["dsp1", "dsp2"]}
    for gather in ({"d": ["dsp*"]}, ()):
        assert (
            "dsp1 on section 2, which is not selected"
            in warnings(read(*bodies, gather=gather, exclude="dsp1"))[0]
        )
    with pytest.raises(InputError, match="both dsp1 and dsp2 have"):
        read(*bodies[:2], cell("dsp2", 4, 'key="neck"'), gather="d=dsp*")


def test_holes_are_decided_before_gathering(read):
    body = cell("d", side=5) + cell("dsp", 1, y=1, side=3) + cell("dsp", 2, y=2)
    contours = read(body, gather=["d=dsp", "d=absent"])
    assert [(trace.name, trace.hole) for trace in contours.traces] == [
        ("d", False),
        ("d", False),
        ("d", True),
    ]
    assert "'absent' matches no selected object" in warnings(contours)[0]
    for rules in (["a=d*", "b=dsp"], ["a=d", "d=dsp"]):
        with pytest.raises(InputError, match=r"gather puts .* in both"):
            read(body, gather=rules)
    with pytest.raises(InputError, match="a name and a pattern"):
        read(body, gather="dsp*")


def test_a_duplicate_hands_on_what_is_written_on_it(read):
    twice = cell("d", 0, 'key="a"') + cell("d", 0, 'key="a" comment="key=b region=head"')
    contours = read(cell("d", 0, 'nomerge="b"'), twice)
    assert len(contours.traces) == 2
    assert brief(contours) == [("nomerge", ("d", 1, 0), ("d", 2, 0), ""), ("region", ("d", 2, 0), "head")]


def test_points_avoid_holes_organelles_and_neighbours_and_outlast_resampling(read, tmp_path):
    outer, hole = cell("d", 0, 'region="r"', 3), cell("d", 0.2, 'capping="bubble"', 2, y=0.2)
    others = (
        cell("d", 0.9, side=0.6, y=0.9)
        + cell("organelle", 2.3, side=0.6, y=2.3)
        + cell("e", 2.1, y=-1, side=3)
    )
    contours = resample(read(outer + hole + others))
    outer, hole, island, organelle, neighbour = (shapely.Polygon(trace.points) for trace in contours.traces)
    expected = outer - hole - organelle - neighbour, hole - island
    for directive, region in zip(contours.directives, expected, strict=True):
        assert region.buffer(-100).contains(shapely.Point(directive.contour.point))
    write_contours(contours, tmp_path / "c.npz")
    stored = read_contours(tmp_path / "c.npz").directives
    assert [(d, d.source) for d in stored] == [(d, d.source) for d in contours.directives]


def test_a_trace_that_the_crop_splits(read):
    arch = [(0, 0), (1, 0), (1, 2), (2, 2), (2, 0), (3, 0), (3, 3), (0, 3)]
    bodies = contour("d", arch, extra='merge="a" region="r"'), cell("d", 4, 'key="a"')
    contours = read(*bodies, crop=(0, 0, 9000, 1500))
    assert sorted(brief(contours)) == [
        ("merge", ("d", 1, 2), ("d", 2, 4), ""),
        ("region", ("d", 1, 0), "r"),
        ("region", ("d", 1, 2), "r"),
    ]
    assert all(directive.contour.point[1] < 1400 for directive in contours.directives)


def test_a_hole_that_the_crop_opens_loses_its_capping_with_a_warning(read):
    contours = read(cell("d", side=3) + cell("d", 1, 'capping="bubble"', y=1), crop=(0, 0, 1500, 3000))
    assert contours.directives == ()
    assert "capping=bubble is left out" in warnings(contours)[0]
