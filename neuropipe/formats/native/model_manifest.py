"""`model.json`: everything about a model but its meshes."""

import json
import re
from dataclasses import asdict
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import orjson

from neuropipe.core.arrays import Ints
from neuropipe.core.colours import checked_colours, colours_to_store
from neuropipe.core.directives import finding_from
from neuropipe.core.errors import InputError
from neuropipe.core.model import EnvelopeLayer, Model
from neuropipe.core.records import repair_from, step_from
from neuropipe.formats.json_text import load_json
from neuropipe.formats.native.review_file import directives_in_force
from neuropipe.formats.text import read_text

FORMAT = "neuropipe model"
VERSION = 1
_ENCODER = json.JSONEncoder(allow_nan=False, default=np.generic.item)


class Manifest(NamedTuple):
    files: dict[str, str]
    """By the name of the object."""
    regions: dict[str, dict[str, Ints]]
    """By the name of the object, and then that of the region."""
    model: Model
    """Without its objects."""


class _Region(NamedTuple):
    owner: str
    name: str
    faces: Ints

    def to_json(self) -> str:
        # Regions are most of the file, and orjson prints their faces in a fraction of the time.
        faces = orjson.dumps(self.faces, option=orjson.OPT_SERIALIZE_NUMPY).decode().replace(",", ", ")
        owner, name = _ENCODER.encode(self.owner), _ENCODER.encode(self.name)
        return f'{{"object": {owner}, "name": {name}, "faces": {faces}}}'


def write_manifest(model: Model, files: dict[str, str], path: Path) -> None:
    content = {
        "format": FORMAT,
        "version": VERSION,
        "independent": model.independent,
        "capped": model.capped,
        "objects": [{"name": name, "file": file} for name, file in files.items()],
        "hosts": dict(sorted(model.hosts.items())),
        **colours_to_store(model.colours, files),
        "regions": [
            _Region(name, region, _rising(faces))
            for name in files
            for region, faces in sorted(model.objects[name].regions.items())
        ],
        "review": [asdict(finding) for finding in model.review],
        "history": [asdict(step) for step in model.history],
        "repairs": [
            vars(repair) | {"position": [float(value) for value in repair.position]}
            for repair in model.repairs
        ],
        "envelope": [
            {
                "section": layer.section,
                "z": None if layer.z is None else float(layer.z),
                "z_low": float(layer.z_low),
                "z_high": float(layer.z_high),
                "outlines": [np.asarray(outline, float).tolist() for outline in layer.outlines],
            }
            for layer in model.envelope
        ],
    }
    members = ",\n".join(f' "{key}": {_one_item_a_line(value)}' for key, value in content.items())
    path.write_bytes(f"{{\n{members}\n}}\n".encode())


def read_manifest(path: Path) -> Manifest:
    try:
        content = load_json(read_text(path))
        if not isinstance(content, dict) or content.get("format") != FORMAT:
            raise InputError(f"{path}: was not written by neuropipe")
        if content["version"] > VERSION:
            raise InputError(
                f"{path}: has format version {content['version']}, and this neuropipe reads up to "
                f"version {VERSION}; upgrade neuropipe"
            )
        files = _files(content["objects"])
        model = Model(
            {},
            _hosts(content["hosts"], files),
            tuple(_layer(**layer) for layer in content["envelope"]),
            tuple(map(repair_from, content["repairs"])),
            tuple(map(step_from, content["history"])),
            tuple(map(finding_from, content.get("review", ()))),
            _flag(content, "independent", False),
            _flag(content, "capped", True),
            {name: c for name, c in checked_colours(content.get("colours", {})).items() if name in files},
        )
        directives_in_force(model)  # The review is written from these, so damage is best found now.
        return Manifest(files, _regions(content.get("regions", ()), files), model)
    except KeyError as error:
        raise InputError(f"{path}: is damaged: {error} is missing") from None
    except (AttributeError, OverflowError, TypeError, ValueError) as error:
        raise InputError(f"{path}: is damaged: {error}") from None


def _one_item_a_line(value: Any) -> str:
    """Keep thousands of repairs compact, and still easy to search."""
    if isinstance(value, list) and value:
        return "[\n" + ",\n".join(f"  {_one_item_a_line(item)}" for item in value) + "\n ]"
    return value.to_json() if isinstance(value, _Region) else _ENCODER.encode(value)


def _rising(faces: Ints) -> Ints:
    """`np.unique`, which is slow to find that there is nothing to do."""
    faces = np.ascontiguousarray(faces).ravel()
    return faces if (faces[1:] > faces[:-1]).all() else np.unique(faces)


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


def _hosts(hosts: dict[str, list[str]], files: dict[str, str]) -> dict[str, tuple[str, ...]]:
    if not all(isinstance(names, list) for names in hosts.values()):
        raise ValueError("the hosts of an organelle must be a list")
    if unknown := sorted(set(hosts).union(*hosts.values()) - set(files)):
        raise ValueError(f"hosts names {unknown[0]!r}, which is not an object")
    return {organelle: tuple(names) for organelle, names in hosts.items()}


def _flag(content: dict[str, Any], key: str, default: bool) -> bool:
    value = content.get(key, default)
    if not isinstance(value, bool):
        raise ValueError(f"{key} must be true or false")
    return value


def _regions(entries: list[dict[str, Any]], files: dict[str, str]) -> dict[str, dict[str, Ints]]:
    regions: dict[str, dict[str, Ints]] = {name: {} for name in files}
    for entry in entries:
        owner, name, faces = entry["object"], str(entry["name"]), entry["faces"]
        if owner not in regions:
            raise ValueError(f"the region {name!r} is on {owner!r}, which is not an object")
        if name in regions[owner] or set(map(type, faces)) - {int} or min(faces, default=0) < 0:
            raise ValueError(f"the region {name!r} of {owner!r} must be one list of face indices")
        regions[owner][name] = _rising(np.array(faces, np.int32))
    return regions


def _layer(
    section: int, z_low: float, z_high: float, outlines: list[Any], z: float | None = None
) -> EnvelopeLayer:
    rings = tuple(np.array(outline, float).reshape(len(outline), 2) for outline in outlines)
    layer = EnvelopeLayer(int(section), float(z_low), float(z_high), rings, None if z is None else float(z))
    is_finite = all(
        np.isfinite(values).all() for values in (np.array([layer.z_low, layer.z_high, layer.z or 0]), *rings)
    )
    if not is_finite or any(len(ring) < 3 for ring in rings):
        raise ValueError(f"the envelope on section {section} must have finite heights and outlines")
    return layer
