"""The review in a model folder: a directive file of findings, which the user may edit where it lies.

Its last line is a checksum of the rest. That tells a review that may be replaced from one that has become
the user's, which is kept while the new review takes the next number.
"""

import hashlib
import re
import shutil
from collections import Counter
from pathlib import Path

from neuropipe.core.directives import Directive, directive_from
from neuropipe.core.model import Model
from neuropipe.core.text import counted, printable
from neuropipe.formats.native.directive_file import OPENING, directive_line, read_directives

_REVIEW = re.compile(r"review(?:-([1-9][0-9]{0,8}))?\.yaml")
_REVIEW_OR_BACKUP = re.compile(rf"[.#]*{_REVIEW.pattern}([.~#].*)?")
"""Editors put files such as `review.yaml~` and `.review.yaml.swp` beside the one that they open."""

_INTRODUCTION = """\
# Topology review: {counts}.
#
# Each finding is a comment, followed by the directive that would mend it, if there is one. Delete the
# directives that you do not want, and then tile the same contours again with `--directives THIS_FILE`.
# A contour is [section, x, y], with a point inside it in nanometres.
#
# You can edit this file where it is: it is then kept, and the next review gets another name.
"""


def directives_in_force(model: Model) -> tuple[Directive, ...]:
    """Those that `tile` was given as an option. The series' own come with the contours."""
    steps = [step for step in model.history if step.stage == "tile"]
    return tuple(directive_from(data) for step in steps[-1:] for data in step.options.get("directives", ()))


def review_text(model: Model) -> str:
    kinds = Counter(finding.kind for finding in model.review).most_common()
    counts = ", ".join(counted(count, kind) for kind, count in kinds)
    lines = [_INTRODUCTION.format(counts=printable(counts)), OPENING]
    if in_force := directives_in_force(model):
        lines += ["", "# Already in force when this model was tiled.", *map(directive_line, in_force)]
    for finding in model.review:
        detail = f": {finding.detail}" if finding.detail else ""
        lines += ["", printable(f"# {finding.kind} of {finding.place}{detail}")]
        lines += [directive_line(finding.remedy)] if finding.remedy else []
    return "\n".join([*lines, "", ""])


def write_review(model: Model, draft: Path, earlier: Path) -> None:
    """Write any review into `draft`, along with the user's reviews from the folder that it will replace."""
    kept = [file for file in review_files(earlier) if _is_the_users(file, model)]
    for file in kept:
        shutil.copy2(file, draft / file.name, follow_symlinks=False)
    if model.review:
        number = max(map(_number, kept), default=0) + 1
        content = review_text(model).encode()
        name = "review.yaml" if number == 1 else f"review-{number}.yaml"
        (draft / name).write_bytes(content + _checksum_line(content))


def review_files(folder: Path) -> list[Path]:
    """The reviews in a folder, and what editors have left beside them."""
    entries = folder.iterdir() if folder.is_dir() else ()
    return [entry for entry in entries if _REVIEW_OR_BACKUP.fullmatch(entry.name) and not entry.is_dir()]


def latest_review(folder: Path) -> Path | None:
    """The review of the model in this folder, provided that the model has findings."""
    return max(filter(_number, review_files(folder)), key=_number, default=None)


def _number(file: Path) -> int:
    match = _REVIEW.fullmatch(file.name)
    return int(match[1] or 1) if match else 0


def _is_the_users(file: Path, model: Model) -> bool:
    if not _number(file) or file.is_symlink():
        return True
    content = file.read_bytes()
    body = content[: content.rfind(b"\n", 0, -1) + 1]
    return content != body + _checksum_line(body) or _was_fed_back(file, model)


def _was_fed_back(file: Path, model: Model) -> bool:
    """Replacing a file that a pipeline names would have its next run apply remedies that nobody has read."""
    used = {d for d in directives_in_force(model) if d.source.startswith(f"{file.name} line ")}
    return bool(used) and used == set(read_directives(file))


def _checksum_line(content: bytes) -> bytes:
    digest = hashlib.sha256(content).hexdigest()[:16]
    return f"# neuropipe tells by this line whether the file was edited: {digest}\n".encode()
