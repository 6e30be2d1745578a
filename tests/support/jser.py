"""Small series as PyReconstruct writes them."""

import json

import numpy as np

from neuropipe import ParseOptions, parse

SHEAR = [1, 0.5, 2, 0, 1, 3]


def row(points, negative=False, tags=(), closed=True):
    return [*np.transpose(points).tolist(), [255, 0, 0], closed, negative, True, ["none", "none"], list(tags)]


def section(thickness=0.05, calgrid=False, **contours):
    tforms = {"default": SHEAR, "other": [1, 0, -1, 0, 1, 0]}
    return {"thickness": thickness, "mag": 0.002, "tforms": tforms, "contours": contours, "calgrid": calgrid}


def series(*sections, **settings):
    return {"sections": list(sections), "series": {"alignment": "default", **settings}, "log": ""}


def read_jser(folder, content, **options):
    (folder / "s.jser").write_text(content if isinstance(content, str) else json.dumps(content))
    return parse(folder / "s.jser", ParseOptions(**options))
