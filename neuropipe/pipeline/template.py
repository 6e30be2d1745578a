"""The commented pipeline file that `init` writes."""

import json
import os
import textwrap
from pathlib import Path
from typing import Any

from neuropipe.core.options import Setting
from neuropipe.core.stage import Stage
from neuropipe.core.text import listed
from neuropipe.pipeline.advice import advise
from neuropipe.stages.table import STAGES

_WIDTH = 100
_NAMES_SHOWN = 40
_EXAMPLES_SHOWN = 6


def pipeline_text(series: Path, summary: dict[str, Any], file: Path) -> str:
    """A pipeline of the usual stages for `series`, to be saved as `file`. `summary` is what `info` shows."""
    sections, objects = summary["sections"], summary["objects"]
    largest = sorted(objects, key=lambda name: -objects[name]["volume_um3"])[:_NAMES_SHOWN]
    name = series.resolve().name if series.is_dir() else Path(series.name.removesuffix(".xml")).stem
    lines = [
        "# A neuropipe pipeline, for `neuropipe run`. Paths are relative to this file; lengths are in nm.",
        "#",
        *_comment(
            f"The series has {len(objects):,} objects on sections {sections['first']} to {sections['last']}. "
            "Exclude those that are not cells, such as a calibration grid or synapse markers. "
            f"`neuropipe info --all` lists every name. The largest are {', '.join(map(repr, largest))}."
        ),
        *(line for finding in _findings(series, objects) for line in ["#", *finding]),
        "",
        f"input: {_quoted(_relative(series, file.parent))}",
        f"output: {_quoted(f'build/{name}')}",
        "stages:",
    ]
    for stage in STAGES.values():
        lines += _stage_lines(stage) if stage.usual else [*_comment(stage.help, 2), f"  # - {stage.name}", ""]
    return "\n".join(lines).rstrip() + "\n"


def _findings(series: Path, objects: dict[str, Any]) -> list[list[str]]:
    """Comments on the names that would spoil the model or be missed in it, each with what to set."""
    advice, findings = advise(series), []
    if advice.frames:
        text = (
            "These names are drawn over many others, as a grid or a box is. Left in, each becomes a cell "
            "that swallows the rest. Unless they are cells, put this under parse:"
        )
        findings.append([*_comment(text), f"#     exclude: [{', '.join(map(_quoted, advice.frames))}]"])
    if advice.overlaps:
        pairs = [f"{small!r} with {large!r}" for small, large in advice.overlaps]
        where = " on a sample of the sections" if advice.sampled else ""
        text = (
            f"Some names overlap heavily{where}: {listed(pairs, _EXAMPLES_SHOWN)}. "
            "As this file stands, one of each pair is cut out of the other. "
            "Under parse, `exclude` working copies, `gather` the parts of one cell, "
            "and list synapse markers as `synapses`. To mesh each name whole instead, set "
            "`independent: true` under tile, and delete the meshmorph and measure stages."
        )
        findings.append(_comment(text))
    if lines := [repr(name) for name, counts in objects.items() if counts["open_traces"] == counts["traces"]]:
        text = (
            f"Names with only open traces give no mesh: {listed(lines, _EXAMPLES_SHOWN)}. "
            "If they mark synapses, list them as `synapses` under parse."
        )
        findings.append(_comment(text))
    return findings


def _stage_lines(stage: Stage) -> list[str]:
    lines = [*_comment(stage.help, 2), f"  - {stage.name}{':' if stage.settings else ''}"]
    for key, setting in stage.settings.items():
        limits = f" From {setting.range_text}." if setting.range_text else ""
        lines += _comment(setting.declaration.help + limits, 6)
        lines.append(
            f"      {key}: {stage.starter[key]}" if key in stage.starter else f"      # {_example(setting)}"
        )
    return [*lines, ""]


def _example(setting: Setting) -> str:
    form = setting.declaration.metavar
    return f"{setting.key}: " + (
        setting.default_text or (f"['{form}', ...]" if setting.declaration.repeatable else form)
    )


def _comment(text: str, indent: int = 0) -> list[str]:
    prefix = " " * indent + "# "
    return textwrap.wrap(
        text, _WIDTH, initial_indent=prefix, subsequent_indent=prefix, break_on_hyphens=False
    )


def _relative(path: Path, folder: Path) -> str:
    """Relative where the two share more than the root, so that they can be moved together."""
    path, folder = path.parent.resolve() / path.name, folder.resolve()
    return (Path(os.path.relpath(path, folder)) if path.parts[:2] == folder.parts[:2] else path).as_posix()


def _quoted(text: str) -> str:
    return json.dumps(text, ensure_ascii=not text.isprintable())
