"""The options of the export stage."""

from dataclasses import dataclass

from neuropipe.core.errors import InputError
from neuropipe.core.options import Choice, Options, box_option, option, patterns_option, switch_option
from neuropipe.formats.meshes.table import EXPORT_FORMATS
from neuropipe.formats.series.table import CONTOUR_FORMATS


@dataclass(frozen=True, kw_only=True)
class ExportOptions(Options):
    """What `export` writes, and in which format."""

    format: str = option(
        "mdl",
        Choice((*EXPORT_FORMATS, *CONTOUR_FORMATS)),
        f"For a model, one of {', '.join(EXPORT_FORMATS)}. For contours, {' or '.join(CONTOUR_FORMATS)}; "
        "the command takes the first by default.",
        "FORMAT",
    )
    include: tuple[str, ...] = patterns_option("Export only the objects whose names match.")
    exclude: tuple[str, ...] = patterns_option("Leave out the objects whose names match.")
    ecs: bool = switch_option(
        False, "Export the extracellular space as one closed solid, instead of the cells."
    )
    box: tuple[float, ...] | None = box_option(
        "With ecs, fill this box, in nanometres, instead of the tissue's envelope."
    )

    def __post_init__(self) -> None:
        super().__post_init__()
        if self.box and not self.ecs:
            raise InputError("box bounds the extracellular space, so it needs ecs; `mesh clip` cuts cells")
        if self.ecs and self.format in CONTOUR_FORMATS:
            raise InputError(f"ecs is a solid, and {self.format} holds contours")
