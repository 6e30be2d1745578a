"""Reading a report's page back without a browser, and names that a page could mistake for something else."""

import base64
import json
import re
import struct
import zlib

import numpy as np

AWKWARD_NAMES = [
    "</script><script>alert(1)</script>",
    "<!--<script>",
    "\"'><img src=x onerror=alert(2)>",
    "=cmd|' /C calc'!A0",
    r"$x^$ $\bad$ ${title}",
    "__proto__",
    "樹状\u2028突起\x07",
]


def data_of(page):
    return json.loads(re.search(r'<script type="application/json" id="data">(.*?)</script>', page)[1])


def columns_of(page, blob):
    content = zlib.decompress(base64.b64decode(re.search(f'id="blob-{blob}">(.*?)<', page)[1]))
    columns, at = [], 0
    while at < len(content):
        count, size = struct.unpack_from("<IB", content, at)
        planes = np.frombuffer(content, np.uint8, count * size, at + 5).reshape(size, count)
        folded = (256 ** np.arange(size)) @ planes
        columns.append(np.where(folded % 2, -(folded + 1) // 2, folded // 2))
        at += 5 + count * size
    return columns


def outlines_of(page, layer, plane):
    """For each outline: its object's name, its points in nanometres, whether it is closed, and its widths."""
    data = data_of(page)
    owners, lengths, closed, *rest = columns_of(page, data["layers"][layer][plane])
    x, y, widths, _ = map(np.cumsum, rest)
    points = np.column_stack([x, y]) * data["step"] + data["origin"][:2]
    parts = np.split(np.arange(len(x)), np.cumsum(lengths))
    return [
        (data["names"][owner], points[part], bool(ring), widths[part][widths[part] > 0] - 1)
        for owner, part, ring in zip(owners, parts, closed, strict=False)
    ]
