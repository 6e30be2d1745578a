"""What a user tells `tile` about single contours, and what `tile` suggests in return."""

from dataclasses import dataclass, field

Point = tuple[float, float]


@dataclass(frozen=True)
class Place:
    """Names a contour by a point inside it: aligned x and y, in nanometres."""

    object: str
    section: int
    point: Point

    def __str__(self) -> str:
        return f"{self.object} on section {self.section} at ({self.point[0]:.0f}, {self.point[1]:.0f})"


@dataclass(frozen=True)
class Directive:
    """One of these, by `kind`:

    merge    join `contour` to `other`, whether or not they overlap
    nomerge  keep `contour` apart from `other`; with `patch`, only in the overlap that holds that point
    capping  close the holes of `contour`, or the hole that it outlines, as `value`: pocket or bubble
    region   put the faces around `contour` in the region named `value`
    """

    kind: str
    contour: Place
    other: Place | None = None
    patch: Point | None = None
    value: str = ""
    source: str = field(default="", compare=False)
    """Where the user wrote it, for messages."""


@dataclass(frozen=True)
class Finding:
    """Something in the topology of an object that is unlikely in life."""

    kind: str
    """`handle`, `stray fragment` or `skipped section`."""
    place: Place
    detail: str = ""
    remedy: Directive | None = None
