"""The options of the report stage."""

from dataclasses import dataclass
from typing import Any

from neuropipe.core.names import name_patterns
from neuropipe.core.options import Options, option


def _text(value: Any) -> str:
    if not isinstance(value, str) or not value.strip():
        raise ValueError(f"must be some text, not {value!r}")
    return value


@dataclass(frozen=True, kw_only=True)
class ReportOptions(Options):
    """How the page of `report` opens."""

    title: str | None = option(
        None, _text, "The heading of the page. The name of the input, if not given.", "TEXT"
    )
    show: tuple[str, ...] = option(
        (),
        name_patterns,
        "Start the 3D view with these objects. If not given, with faulty ones or else a large one.",
        "GLOB",
        repeatable=True,
    )
