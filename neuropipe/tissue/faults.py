"""What a check of a model finds."""

from collections.abc import Sequence
from dataclasses import dataclass

Position = tuple[float, float, float]

FAULTS_SHOWN = 4


@dataclass(frozen=True)
class ObjectCheck:
    """The figures of one object. Lengths are in nanometres."""

    closed: bool
    """It has faces, and no edge has only one."""
    manifold: bool
    """No edge has more than two faces, and the faces at each vertex form one fan."""
    consistent: bool
    """Every two faces that share an edge agree on which side is out."""
    outward: bool
    """It encloses a volume, and every component faces away from it: a cavity's wall faces into the cavity."""
    vertices: int
    """Unused ones included."""
    faces: int
    edges: int
    components: int
    genus: int | None
    """Summed over the components. None unless closed, manifold and consistent."""
    area: float | None
    """None if a coordinate is not finite."""
    volume: float | None
    """Negative if inside out. None unless every edge has two faces that agree, and the area is known."""
    self_intersections: int
    """Pairs of its own faces that collide."""


@dataclass(frozen=True)
class Fault:
    """All the faults of one kind in one object, or between two."""

    kind: str
    """Such as `open edge`, `self-intersection` or `intersection`. The manual lists them all."""
    objects: tuple[str, ...]
    count: int
    position: Position | None
    """Where the first of them is, in nanometres."""
    section: int | None = None
    """The section nearest to `position`, if the model knows its sections."""

    def __str__(self) -> str:
        text = self.kind if self.kind.startswith("no ") else counted_kind(self.count, self.kind)
        if self.position:
            text += f"{'' if self.count == 1 else ', the first'} near {placed(self.position, self.section)}"
        return f"{named(self.kind, self.objects)}: {text}" if self.objects else text


def fault_list(heading: str, faults: Sequence[object], shown: int = FAULTS_SHOWN) -> str:
    """A message with a line for each of the first faults, and a count of the rest."""
    more = [f"and {len(faults) - shown:,} more"] if len(faults) > shown else []
    return "\n  ".join([f"{heading}:", *map(str, faults[:shown]), *more])


def counted_kind(count: int, kind: str) -> str:
    if kind.startswith("no "):
        return f"{count:,} with {kind}"
    if count == 1:
        return f"1 {kind}"
    return f"{count:,} {kind[:-2]}ices" if kind.endswith(("vertex", "index")) else f"{count:,} {kind}s"


def named(kind: str, objects: Sequence[str]) -> str:
    return (" in " if kind == "nested component" else " and ").join(objects)


def placed(position: Sequence[float], section: int | None) -> str:
    x, y, z = position
    return f"({x:.1f}, {y:.1f}, {z:.1f}) nm" + ("" if section is None else f", section {section}")
