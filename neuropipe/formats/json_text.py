"""JSON that is safe to walk, and that loses nothing in being read."""

import json
import re
from collections import Counter
from typing import Any

import numpy as np

from neuropipe.core.limits import MOST_NESTING

# With its closing quote optional, a string that never ends is scanned once.
_STRING = re.compile(r'"(?:[^"\\]++|\\.)*+"?', re.DOTALL)
_ALL_BUT_BRACKETS = bytes(set(range(256)) - set(b"[]{}"))


def load_json(text: str) -> Any:
    """Raises ValueError if the text is not JSON, nests too deeply, or repeats a key in one object."""
    brackets = _STRING.sub("", text).encode("ascii", "ignore").translate(None, _ALL_BUT_BRACKETS)
    steps = np.where(np.isin(np.frombuffer(brackets, np.uint8), list(b"[{")), 1, -1)
    if (depth := steps.cumsum().max(initial=0)) > MOST_NESTING:
        raise ValueError(f"its values nest {depth:,} deep, and the limit is {MOST_NESTING}")
    return json.loads(text, object_pairs_hook=_without_repeats)


def _without_repeats(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
    members = dict(pairs)
    if len(members) < len(pairs):
        ((key, _),) = Counter(key for key, _ in pairs).most_common(1)
        raise ValueError(f"the key {key!r} is repeated in one object")
    return members
