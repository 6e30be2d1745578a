"""Text formats that say how many lines follow."""

from collections.abc import Callable
from pathlib import Path
from typing import TypeVar

from neuropipe.core.errors import InputError
from neuropipe.formats.text import read_rows, unexpected

Value = TypeVar("Value")


class Rows:
    """A cursor over the lines of a file, without blanks and `#` comments."""

    def __init__(self, path: Path) -> None:
        self.path = path
        self._rows = read_rows(path)
        self._next = next(self._rows, None)

    def at_end(self) -> bool:
        return self._next is None

    def take(self, form: str, convert: Callable[[list[str]], Value]) -> Value:
        """`convert` raises ValueError or IndexError unless the words of the line have that `form`."""
        if self._next is None:
            raise InputError(f"{self.path}: ends where {form} should follow")
        (line, words), self._next = self._next, next(self._rows, None)
        try:
            return convert(words)
        except (ValueError, IndexError):
            raise unexpected(self.path, line, form, words) from None


def as_count(word: str) -> int:
    if int(word) < 0:
        raise ValueError
    return int(word)


def as_point(words: list[str]) -> tuple[float, float, float]:
    """The first three words."""
    return float(words[0]), float(words[1]), float(words[2])


def as_polygon(words: list[str]) -> list[int]:
    """A count, and then that many indices. More may follow."""
    return [int(words[corner + 1]) for corner in range(as_count(words[0]))]
