"""The command line: arguments and printing, nothing else. Commands import the library only when they run."""

import atexit
import gc
import logging
import os
import sys
from typing import Annotated

import typer

from quayflow import __version__
from quayflow.cli.commands.check import check
from quayflow.cli.commands.convert import convert
from quayflow.cli.commands.export import export
from quayflow.cli.commands.front import front
from quayflow.cli.commands.gap import gap
from quayflow.cli.commands.generate import generate
from quayflow.cli.commands.report import report
from quayflow.cli.commands.simulate import simulate
from quayflow.cli.commands.size import size
from quayflow.cli.commands.solve import solve
from quayflow.cli.commands.study import study
from quayflow.errors import InputError

# Python's default of 700 spends a fifth of a short run on searching the libraries' objects for cycles.
_OBJECTS_BETWEEN_COLLECTIONS = 100_000

app = typer.Typer(
    no_args_is_help=True,
    add_completion=False,
    pretty_exceptions_enable=False,
    rich_markup_mode=None,
    context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 110},
)
for command in (generate, solve, check, gap, front, size, simulate, export, convert, report, study):
    app.command()(command)


def _show_version(wanted: bool) -> None:
    if wanted:
        print(f"quayflow {__version__}")
        raise typer.Exit


@app.callback()
def _quayflow(
    version: Annotated[
        bool, typer.Option("--version", callback=_show_version, help="Show the version.")
    ] = False,
) -> None:
    """Schedule and route AGVs in a container terminal for the least energy, with no lane overfilled.

    Exit status: 0 done; 1 no plan, or a broken one; 2 bad input; 130 interrupted.
    """


def _start_quickly() -> None:
    """Settings for a process that is all ours."""
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")  # Its idle threads would spin while we load.
    gc.set_threshold(_OBJECTS_BETWEEN_COLLECTIONS)
    atexit.register(gc.freeze)  # Nothing need be collected on the way out.


def main(arguments: list[str] | None = None) -> None:
    if arguments is None:
        _start_quickly()
    if hasattr(sys.stdout, "reconfigure"):
        sys.stdout.reconfigure(errors="replace")  # A console's code page may lack a station's name.
    log, handler = logging.getLogger("quayflow"), logging.StreamHandler()
    log.setLevel(logging.INFO)
    log.addHandler(handler)
    try:
        app(arguments, prog_name="quayflow")
    except InputError as error:
        print(f"error: {error}", file=sys.stderr)
        sys.exit(2)
    finally:
        log.removeHandler(handler)
