"""Gathering the traces of several names into one object.

A name that two objects claim is an error. The figure `gathered` lists the names that each object gained.
"""

from collections import defaultdict
from collections.abc import Collection, Sequence
from pathlib import Path

from neuropipe.core.errors import InputError
from neuropipe.core.names import matches

Rules = Sequence[tuple[str, str]]
"""Each is the name of an object, and a pattern for names that become part of it."""


def object_of(rules: Rules, name: str) -> str:
    return next((target for target, pattern in rules if matches(name, [pattern])), name)


def check_gathering(
    names: Collection[str], rules: Rules, path: Path
) -> tuple[dict[str, list[str]], list[str]]:
    """The names that each object gains, and warnings. Raises InputError if two objects claim one name."""
    gained = defaultdict(list)
    for name in sorted(names):
        claims = sorted({target for target, pattern in rules if name == target or matches(name, [pattern])})
        if len(claims) > 1:
            raise InputError(f"{path}: gather puts {name!r} in both {claims[0]!r} and {claims[1]!r}")
        if claims and claims != [name]:
            gained[claims[0]].append(name)
    warnings = [
        f"gather {pattern!r} matches no selected object, so it adds nothing to {target!r}"
        for target, pattern in rules
        if not any(matches(name, [pattern]) for name in names)
    ]
    return dict(gained), warnings
