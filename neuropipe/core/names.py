"""Choosing objects by name. This module imports nothing heavy, so that `--help` stays quick."""

from collections.abc import Iterable
from fnmatch import fnmatchcase
from functools import lru_cache
from typing import Any


def matches(name: str, patterns: Iterable[str]) -> bool:
    """Whether any case-sensitive glob matches. An exact name always does, even if it holds brackets."""
    return _matches(name, tuple(patterns))


@lru_cache(65536)
def _matches(name: str, patterns: tuple[str, ...]) -> bool:
    return any(name == pattern or fnmatchcase(name, pattern) for pattern in patterns)


def name_patterns(value: Any) -> tuple[str, ...]:
    """Convert one pattern or a list of them."""
    patterns = tuple(value) if isinstance(value, list | tuple) else (value,)
    for pattern in patterns:
        # YAML has already turned `010` into 8 and `no` into False, so the name cannot be recovered.
        if not isinstance(pattern, str) or not pattern:
            raise ValueError(f"must be names or patterns, in quotes if need be, not {pattern!r}")
    return patterns
