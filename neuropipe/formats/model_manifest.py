"""`model.json`: everything about a model but its meshes."""

import json
import re
from dataclasses import asdict
from pathlib import Path
from typing import Any

import numpy as np

from neuropipe.errors import InputError
from neuropipe.model import EnvelopeLayer, Model
from neuropipe.records import Repair, Step

MANIFEST = "model.json"
FORMAT = "neuropipe model"
VERSION = 1


def write_manifest(model: Model, files: dict[str, str], path: Path) -> None:
    content = {
        "format": FORMAT,
        "version": VERSION,
        "objects": [{"name": name, "file": file} for name, file in files.items()],
        "hosts": dict(sorted(model.hosts.items())),
        "history": [asdict(step) for step in model.history],
        "repairs": [
            vars(repair) | {"position": [float(value) for value in repair.position]}
            for repair in model.repairs
        ],
        "envelope": [
            {
                "section": layer.section,
                "z_low": float(layer.z_low),
                "z_high": float(layer.z_high),
                "outlines": [np.asarray(outline, float).tolist() for outline in layer.outlines],
            }
            for layer in model.envelope
        ],
    }
    members = ",\n".join(f' "{key}": {_one_item_a_line(value)}' for key, value in content.items())
    path.write_bytes(f"{{\n{members}\n}}\n".encode())


def read_manifest(path: Path) -> tuple[dict[str, str], Model]:
    """Return the file of each object, and the model without its objects."""
    try:
        content = json.loads(path.read_bytes())
        if not isinstance(content, dict) or content.get("format") != FORMAT:
            raise InputError(f"{path}: was not written by neuropipe")
        if content["version"] > VERSION:
            raise InputError(
                f"{path}: has format version {content['version']}, and this neuropipe reads up to "
                f"version {VERSION}; upgrade neuropipe"
            )
        files = _files(content["objects"])
        hosts = {guest: tuple(names) for guest, names in content["hosts"].items()}
        if unknown := sorted(set(hosts).union(*hosts.values()) - set(files)):
            raise ValueError(f"hosts names {unknown[0]!r}, which is not an object")
        return files, Model(
            {},
            hosts,
            tuple(_layer(**layer) for layer in content["envelope"]),
            tuple(_repair(**repair) for repair in content["repairs"]),
            tuple(Step(str(s["stage"]), dict(s["options"]), dict(s["figures"])) for s in content["history"]),
        )
    except KeyError as error:
        raise InputError(f"{path}: is damaged: {error} is missing") from None
    except (TypeError, ValueError, RecursionError) as error:
        raise InputError(f"{path}: is damaged: {error}") from None


def _one_item_a_line(value: Any) -> str:
    """Keep thousands of repairs compact, and still easy to search."""
    if isinstance(value, list) and value:
        return "[\n" + ",\n".join(f"  {_one_item_a_line(item)}" for item in value) + "\n ]"
    return json.dumps(value, allow_nan=False, default=np.generic.item)


def _files(objects: list[dict[str, str]]) -> dict[str, str]:
    files = {entry["name"]: entry["file"] for entry in objects}
    if len(set(files.values())) != len(objects):
        raise ValueError("an object or a file is listed twice")
    for name, file in files.items():
        if not isinstance(name, str):
            raise ValueError(f"the name {name!r} is not text")
        if not re.fullmatch(r"[^/\\:\0]+\.ply", file):
            raise ValueError(f"{file!r} is not the name of a PLY file in this folder")
    return files


def _layer(section: int, z_low: float, z_high: float, outlines: list[Any]) -> EnvelopeLayer:
    rings = tuple(np.array(outline, float).reshape(len(outline), 2) for outline in outlines)
    return EnvelopeLayer(int(section), float(z_low), float(z_high), rings)


def _repair(kind: str, object: str, section: int, position: list[float], detail: str) -> Repair:
    x, y = position
    return Repair(str(kind), str(object), int(section), (float(x), float(y)), str(detail))
