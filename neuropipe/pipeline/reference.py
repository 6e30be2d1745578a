"""The reference page of every stage's options. `python -m neuropipe.pipeline.reference` prints it."""

import sys

from neuropipe.pipeline.stages import STAGES, Setting

_HEAD = """# Options

<!-- `make docs` writes this page from the declarations in each stage's options.py. -->

Each option has one name in a [pipeline file](pipeline.md) and in [Python](python.md), and a flag on the
[command line](commands.md). Lengths are in nanometres.
"""


def options_page() -> str:
    lines = [_HEAD]
    for stage in STAGES.values():
        lines.append(
            f"## {stage.name}\n\n{stage.help} Takes {stage.takes.value}, gives {stage.gives.value}.\n"
        )
        if stage.settings:
            lines += ["| Name | Flag | Default | Range | Meaning |", "|---|---|---|---|---|"]
            lines += [*map(_row, stage.settings.values()), ""]
        else:
            lines.append("It has no options.\n")
    return "\n".join(lines)


def _row(setting: Setting) -> str:
    declaration = setting.declaration
    cells = (
        f"`{setting.key}`",
        f"`{_flag(setting)}`",
        setting.default_text,
        setting.range_text,
        declaration.help + (" A list, or a repeated flag, gives several." if declaration.repeatable else ""),
    )
    return "| " + " | ".join(cell.replace("|", "\\|") for cell in cells) + " |"


def _flag(setting: Setting) -> str:
    if not setting.is_switch:
        return f"{setting.flag} {setting.declaration.metavar}"
    return f"{setting.flag}/--no-{setting.flag[2:]}" if setting.default else setting.flag


if __name__ == "__main__":
    sys.stdout.buffer.write(options_page().encode())
