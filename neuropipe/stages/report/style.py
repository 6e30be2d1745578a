"""How the figures look, and how they become PNG and SVG."""

import io
import warnings
from collections.abc import Callable
from typing import Any

import matplotlib.style
from matplotlib import colormaps
from matplotlib.colors import to_hex
from matplotlib.figure import Figure

CREATOR = "neuropipe report"
"""In the metadata of every figure's file, which tells it from a file of the user's."""

INK, FAINT = "#1b2430", "#5d6877"
BEFORE, AFTER = "#a3acb8", "#0f6e84"
SHEET, TUNNEL = "#3b7dd8", "#f08c1a"
CELL = "#eceef1"
WIDTHS = colormaps["viridis"]

Drawing = Callable[[], Figure]

_STYLE: dict[Any, Any] = {
    "font.size": 8,
    "font.sans-serif": ["Arial", "Liberation Sans", "DejaVu Sans"],
    "text.color": INK,
    # Names are the user's text, in which a dollar sign starts no formula.
    "text.parse_math": False,
    "axes.edgecolor": FAINT,
    "axes.labelcolor": INK,
    "axes.linewidth": 0.6,
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.titlesize": 9,
    "lines.linewidth": 1.3,
    "lines.markersize": 3,
    "legend.frameon": False,
    "legend.handlelength": 1.2,
    "figure.figsize": (3.5, 2.4),  # One column of a journal.
    "figure.constrained_layout.use": True,
    "svg.fonttype": "none",
    "svg.hashsalt": CREATOR,
    **{
        f"{axis}tick.{key}": value for axis in "xy" for key, value in (("color", FAINT), ("major.width", 0.6))
    },
}


def styled(draw: Callable[..., Figure], *arguments: Any) -> Drawing:
    """Put off a drawing, and shield it from the user's own settings of matplotlib."""

    def drawing() -> Figure:
        with matplotlib.style.context(["default", _STYLE]):
            return draw(*arguments)

    return drawing


def encode(figure: Figure, form: str) -> bytes:
    """`form` is png or svg. The same figure gives the same bytes."""
    metadata = {"Software": CREATOR} if form == "png" else {"Creator": CREATOR, "Date": None}
    content = io.BytesIO()
    with matplotlib.style.context(["default", _STYLE]), warnings.catch_warnings():
        if form == "svg":  # Its text stays text, for which the viewer finds a font.
            warnings.filterwarnings("ignore", "Glyph .* missing")
        figure.savefig(content, format=form, dpi=300, metadata=metadata)
    return content.getvalue()


def palette() -> dict[str, Any]:
    """The same colours, for the page's own drawing."""
    return {
        "widths": [to_hex(WIDTHS(k / 63)) for k in range(64)],
        "sheet": SHEET,
        "tunnel": TUNNEL,
        "cell": CELL,
    }
