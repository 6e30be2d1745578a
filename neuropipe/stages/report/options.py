"""The options of the report stage."""

from dataclasses import dataclass

from neuropipe.core.options import Options, option, patterns_option, some_text


@dataclass(frozen=True, kw_only=True)
class ReportOptions(Options):
    """How the page of `report` opens."""

    title: str | None = option(
        None, some_text, "The heading of the page. The name of the input, if not given.", "TEXT"
    )
    show: tuple[str, ...] = patterns_option(
        "Start the 3D view with these objects. If not given, with faulty ones or else a large one."
    )
