"""Counts, lists, rows and tables, as messages and summaries word them."""

from collections.abc import Iterable, Sequence

Row = tuple[str, str]
"""A label, and the text beside it."""

BAR = "█"
_BAR_LENGTH = 40


def printable(text: str) -> str:
    """Names are the user's text, and must not steer the terminal or break a line."""
    return "".join(c if c.isprintable() else c.encode("unicode_escape").decode() for c in text)


def counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'' if count == 1 else 's'}"


def significant(value: float, digits: int) -> float:
    return float(f"{value:.{digits}g}")


def listed(items: Iterable[str], shown: int = 4) -> str:
    """The first few, and how many more there are."""
    items = list(items)
    return ", ".join(items[:shown]) + (f" and {len(items) - shown:,} more" if len(items) > shown else "")


def under(label: str, texts: Iterable[str]) -> list[Row]:
    """Several rows with one label."""
    return [("" if row else label, text) for row, text in enumerate(texts)]


def labelled(rows: Iterable[Row]) -> list[str]:
    return [f"{label:<11} {text}" for label, text in rows]


def table(rows: Sequence[Sequence[str]]) -> list[str]:
    """Align the first column left, and the others right."""
    first_width, *widths = (max(map(len, column)) for column in zip(*rows, strict=True))
    return ["  ".join([row[0].ljust(first_width), *map(str.rjust, row[1:], widths)]) for row in rows]


def bars(labels: Sequence[str], sizes: Sequence[float]) -> list[str]:
    lengths = (round(_BAR_LENGTH * size / (max(sizes) or 1)) for size in sizes)
    return [f"{label}  {BAR * length}".rstrip() for label, length in zip(labels, lengths, strict=True)]
