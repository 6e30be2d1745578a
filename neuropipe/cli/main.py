"""The `neuropipe` command, and the one place where errors become messages and exit statuses."""

import atexit
import gc
import io
import os
import sys
from typing import Any, NoReturn

import click

from neuropipe.cli.export_command import export
from neuropipe.cli.info import info
from neuropipe.cli.init_command import init
from neuropipe.cli.mesh_commands import mesh
from neuropipe.cli.pipeline_commands import run
from neuropipe.cli.report_command import report
from neuropipe.cli.stage_commands import stage_command
from neuropipe.cli.terminal import OrderedGroup, hearing_warnings, note, show_withheld_warnings
from neuropipe.cli.validate_command import validate
from neuropipe.core.allocator import collect_seldom, keep_freed_memory
from neuropipe.core.errors import InputError, ModelError
from neuropipe.core.execution import announcing
from neuropipe.core.version import __version__
from neuropipe.stages.table import STAGES

_INTERRUPTED = 130  # What shells expect after Ctrl-C.
_OWN_COMMANDS = {command.name: command for command in (validate, export, report)}
"""These take more than the options of their stage."""


class _Program(OrderedGroup):
    def invoke(self, ctx: click.Context) -> Any:
        try:
            with announcing(note), hearing_warnings():
                return super().invoke(ctx)
        except InputError as error:
            _fail(f"Error: {error}", 2)
        except ModelError as error:
            _fail(f"Error: {error}", 1)
        except BrokenPipeError:
            raise
        except OSError as error:
            _fail(f"Error: {error.filename}: {error.strerror}" if error.filename else f"Error: {error}", 2)
        except MemoryError:
            _fail("Error: out of memory; select fewer sections or objects, or a longer edge length", 2)
        except (KeyboardInterrupt, Exception) as error:
            if not _follows_interrupt(error):
                raise
            _fail("Interrupted. No output was left half written.", _INTERRUPTED)


def _follows_interrupt(error: BaseException | None) -> bool:
    """Compiled code and the compiler wrap Ctrl-C in errors of their own."""
    return error is not None and (
        isinstance(error, KeyboardInterrupt) or _follows_interrupt(error.__cause__ or error.__context__)
    )


def _fail(message: str, status: int) -> NoReturn:
    show_withheld_warnings()
    note(*message.split("\n"))
    sys.exit(status)


@click.group(
    cls=_Program,
    commands=[
        info,
        init,
        run,
        *(_OWN_COMMANDS.get(name) or stage_command(stage) for name, stage in STAGES.items()),
        mesh,
    ],
    context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 100},
    epilog="Exit status: 0 done, 1 the model fails a check, 2 bad input or usage.",
)
@click.version_option(__version__, message="neuropipe %(version)s")
def program() -> None:
    """Turn outlines traced on serial sections into watertight cell meshes, and restore the extracellular
    space between them. Lengths are in nanometres.

    Start with `neuropipe init SERIES`, and then `neuropipe run pipeline.yaml`.
    """


def main() -> None:
    # An object's name must not end the program on a terminal that cannot show it.
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(errors="backslashreplace")
    collect_seldom()
    atexit.register(gc.freeze)
    keep_freed_memory()
    try:
        # On Windows, click would take the `a*` of `--include` for files, even in quotes.
        program(prog_name="neuropipe", windows_expand_args=False)
    except SystemExit as ending:
        if ending.code == _INTERRUPTED:
            # An ordinary exit would wait for the workers. Outputs have been tidied by now.
            sys.stdout.flush()
            os._exit(_INTERRUPTED)
        raise
