"""What a check of a model finds."""

from dataclasses import dataclass

Position = tuple[float, float, float]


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
    """One of `no objects`, `no faces`, `non-finite vertex`, `degenerate face`, `open edge`,
    `non-manifold edge`, `non-manifold vertex`, `inconsistent edge`, `inside-out component`,
    `self-intersection` and `intersection`."""
    objects: tuple[str, ...]
    count: int
    position: Position | None
    """Where the first of them is, in nanometres."""

    def __str__(self) -> str:
        text = self.kind
        if not text.startswith("no "):
            plural = text.replace("vertex", "vertices") if text.endswith("vertex") else f"{text}s"
            text = f"1 {text}" if self.count == 1 else f"{self.count:,} {plural}"
        if self.position:
            x, y, z = self.position
            text += f"{'' if self.count == 1 else ', the first'} near ({x:.1f}, {y:.1f}, {z:.1f}) nm"
        return f"{' and '.join(self.objects)}: {text}" if self.objects else text
