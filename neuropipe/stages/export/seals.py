"""Telling a lone file that an export wrote from one that is the user's, or that they have edited."""

import hashlib
import re
from pathlib import Path

_COMMENTS = {"mdl": "/* {} */\n", **dict.fromkeys(("mesh", "obj", "off", "smesh"), "# {}\n")}
"""Text formats end in a comment with their hash. Some of their readers take no comment at the start."""
_SEAL = re.compile(rb"(?:/\*|#) neuropipe sha256 ([0-9a-f]{64})(?: \*/)?\n\Z")
_BINARY_HEADER = re.compile(
    rb'(ply\n.*\ncomment |# vtk .*\n)?neuropipe, nanometres|(?s:glTF.*)"generator":"neuropipe"'
)
"""Any program that saves a binary file writes its own header."""
_WITHIN = 128


def seal(path: Path, format: str) -> None:
    if format in _COMMENTS:
        comment = _COMMENTS[format].format(f"neuropipe sha256 {sha256(path)}")
        with path.open("ab") as file:
            file.write(comment.encode())


def is_sealed(path: Path) -> bool:
    content = path.read_bytes()
    if found := _SEAL.search(content, max(len(content) - _WITHIN, 0)):
        return hashlib.sha256(memoryview(content)[: found.start()]).hexdigest().encode() == found[1]
    return bool(_BINARY_HEADER.match(content[:_WITHIN]))


def sha256(path: Path) -> str:
    with path.open("rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest()
