"""Outlines for tests, and small series written as RECONSTRUCT writes them."""

import numpy as np
import shapely

IDENTITY = 'dim="0" xcoef=" 0 1 0 0 0 0" ycoef=" 0 0 1 0 0 0"'
VOLUMEJOSEF_CELLS = ["[ad][0-9][0-9][0-9]", "d000(apical)", "g", "mg", "og", "my[0-9]*"]


def square(x=0.0, y=0.0, side=1.0):
    return np.array([[x, y], [x + side, y], [x + side, y + side], [x, y + side]], float)


def circle(radius, count=64, centre=(0.0, 0.0)):
    angles = np.linspace(0, 2 * np.pi, count, endpoint=False)
    return radius * np.stack([np.cos(angles), np.sin(angles)], axis=1) + centre


def contour(name, points, closed=True, extra="", transform=IDENTITY):
    listed = "".join(f"{x:.17g} {y:.17g},\n\t" for x, y in points)
    return (
        f'<Transform {transform}>\n<Contour name="{name}" closed="{str(closed).lower()}" {extra}\n'
        f' points="{listed}"/>\n</Transform>\n'
    )


def section_text(body, thickness=0.05):
    given = "" if thickness is None else f' thickness="{thickness}"'
    prolog = '<?xml version="1.0"?>\n<!DOCTYPE Section SYSTEM "section.dtd">\n\n'
    return f"{prolog}<Section{given}>\n{body}</Section>\n"


def write_series(folder, bodies, thickness=None, settings='units="microns"', ending=""):
    """Write `bodies`, a map from section number to XML, and return the `.ser` file's path."""
    folder.mkdir(parents=True, exist_ok=True)
    for number, body in bodies.items():
        text = section_text(body, (thickness or {}).get(number, 0.05))
        (folder / f"s.{number}{ending}").write_text(text, encoding="utf-8")
    path = folder / f"s.ser{ending}"
    palette = '<Contour name="stamp" points="0 0, 1 0, 1 1,"/>'
    path.write_text(f'<?xml version="1.0"?>\n<Series {settings}>\n{palette}\n</Series>\n', encoding="utf-8")
    return path


def hausdorff(first, second, step=0.5):
    """The farthest that either ring gets from the other, tried at every vertex and every `step` between."""
    rings = shapely.LinearRing(first), shapely.LinearRing(second)
    farthest = 0.0
    for ring, other in (rings, rings[::-1]):
        probes = shapely.points(shapely.get_coordinates(ring.segmentize(step)))
        ends = shapely.get_coordinates(other)
        tree = shapely.STRtree(shapely.linestrings(np.stack([ends[:-1], ends[1:]], axis=1)))
        farthest = max(farthest, tree.query_nearest(probes, return_distance=True)[1].max())
    return farthest
