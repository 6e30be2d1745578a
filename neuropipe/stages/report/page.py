"""The page itself: its assets, data and pictures in one file, which is forbidden to fetch anything.

From the top, it holds the verdict, headline figures and every stage's warnings; the cross-sections; the
faults, findings, repairs, synapses and regions; the objects in 3D; the charts; a table of objects; and the
stages. Tables sort by any heading, filter by text or by a pattern, and save their rows as CSV, with an
apostrophe before text that a spreadsheet could run. Charts save as SVG or PNG, and viewers as PNG. Without
WebGL 2 the page lacks only the 3D view, and says so.
"""

import base64
import hashlib
import html
from importlib.resources import files
from string import Template
from typing import Any

from neuropipe.core.text import printable
from neuropipe.stages.report.budget import page_json

SIGNATURE = '<meta name="generator" content="neuropipe report">'

_SCRIPTS = (
    "common", "data", "outlines", "space", "gestures", "section_drawing", "section_controls",
    "section_view", "solids", "camera", "scene", "chooser", "solid_view", "table", "lists", "summary", "main",
)  # fmt: skip
"""Each may use what those before it define."""


def assemble_page(data: dict[str, Any], blobs: list[bytes]) -> str:
    """`data` refers to the `blobs` by number, and the page unpacks each only when it comes to be shown."""
    script = "\n".join(['"use strict";', *(_asset(f"{name}.js") for name in _SCRIPTS)])
    return Template(_asset("page.html")).substitute(
        signature=SIGNATURE,
        title=html.escape(printable(data["title"])),
        style=_asset("page.css"),
        script=script,
        script_hash=to_base64(hashlib.sha256(script.encode()).digest()),
        data=page_json(data),
        blobs="\n".join(
            f'<script type="text/plain" id="blob-{number}">{to_base64(content)}</script>'
            for number, content in enumerate(blobs)
        ),
    )


def to_base64(content: bytes) -> str:
    return base64.b64encode(content).decode()


def _asset(name: str) -> str:
    return (files("neuropipe.stages.report") / "assets" / name).read_text(encoding="utf-8")
