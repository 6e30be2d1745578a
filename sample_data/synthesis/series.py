"""The text of RECONSTRUCT's files."""

import colorsys

import numpy as np

from neuropipe.core.arrays import Floats
from synthesis.noise import random_stream
from synthesis.tracing import Drawing

_PIXEL = 0.0022
"""Microns, like every length in these files."""
_IMAGE_PIXELS = 1536
_CORNER = 0.5
"""Where the block starts in aligned x and y, so that it lies well inside each image."""
_DIMS = (0, 3, 6, 1, 3, 4, 6, 5)

SERIES = """\
<?xml version="1.0"?>
<!DOCTYPE Series SYSTEM "series.dtd">

<Series index="1" viewport="0 0 0.004"
\tunits="microns"
\tdefaultThickness="0.05"
\tzMidSection="false"
\tsignificantDigits="6"
\tdefaultComment="Synthetic neuropil made by make_neuropil.py. It is not real tissue."
\t>
</Series>
"""


def section_text(number: int, thickness_nm: float, drawings: list[Drawing]) -> str:
    dim = _DIMS[number % len(_DIMS)]
    coefficients = _coefficients(number, dim)
    xcoef, ycoef = (" ".join(f"{value:.6g}" for value in row) for row in coefficients)
    transform = f'<Transform dim="{dim}"\n xcoef=" {xcoef}"\n ycoef=" {ycoef}">\n'
    domain = _IMAGE_PIXELS * np.array([(0, 0), (1, 0), (1, 1), (0, 1)])
    traces = (_contour(d.name, _on_image(d.points, coefficients), d.closed) for d in drawings)
    return (
        '<?xml version="1.0"?>\n<!DOCTYPE Section SYSTEM "section.dtd">\n\n'
        f'<Section index="{number}" thickness="{thickness_nm / 1000:g}" alignLocked="true">\n'
        f'{transform}<Image mag="{_PIXEL}" contrast="1" brightness="0"\n src="synthetic{number:03}.png" />\n'
        f"{_contour('domain1', domain, True)}</Transform>\n\n"
        f"{transform}{''.join(traces)}</Transform>\n\n</Section>\n"
    )


def _coefficients(number: int, dim: int) -> Floats:
    """Rows for X and Y, of the terms 1, x, y, xy, x² and y²."""
    identity = np.eye(6)[1:3]
    change = random_stream("transform", number).normal(0, (0.08, 0.02, 0.02, 0.006, 0.006, 0.006), (2, 6))
    return np.round(identity + change * (np.arange(6) < dim), 5) + 0.0


def _on_image(points: Floats, coefficients: Floats) -> Floats:
    """Snap to the image's pixels. The polynomial leads from aligned to stored points; readers invert it."""
    x, y = points.T / 1000 + _CORNER
    pixels = np.round((coefficients @ np.array([np.ones_like(x), x, y, x * y, x * x, y * y])).T / _PIXEL)
    return _PIXEL * pixels[np.any(pixels != np.roll(pixels, 1, axis=0), axis=1)]


def _contour(name: str, points: Floats, closed: bool) -> str:
    rgb = colorsys.hsv_to_rgb(random_stream("colour", name).uniform(), 0.7, 1)
    colour = " ".join(f"{channel:.2f}" for channel in rgb)
    listed = "".join(f"{x:.6g} {y:.6g},\n\t" for x, y in points)
    return (
        f'<Contour name="{name}" hidden="false" closed="{str(closed).lower()}" simplified="true" '
        f'border="{colour}" fill="{colour}" mode="9"\n points="{listed}"/>\n'
    )
