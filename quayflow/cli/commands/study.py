"""`quayflow study`."""

import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Annotated

import typer

from quayflow.cli.options import Json
from quayflow.cli.printing import print_json


def study(
    source: Annotated[
        str, typer.Argument(metavar="paper|STUDY.toml", help="The study to run.", show_default=False)
    ],
    output: Annotated[
        Path, typer.Option("--output", "-o", metavar="DIR", help="The folder for its results.")
    ],
    quick: Annotated[bool, typer.Option("--quick", help="Run a small version.")] = False,
    workers: Annotated[
        int | None, typer.Option(help="How many runs at once, each on one core.  [default: all cores]")
    ] = None,
    scheduler: Annotated[
        str | None, typer.Option(metavar="ADDRESS", help="Send the runs to this Dask scheduler.")
    ] = None,
    as_json: Json = False,
) -> None:
    """Run a study, and write its runs, tables and figures. The same command goes on after a kill.

    Example: quayflow study paper -o results --quick
    """
    from quayflow.experiments.studies.running import run_study

    try:
        with _progress_bar() as progress:
            outcome = run_study(
                source, output, quick=quick, workers=workers, scheduler=scheduler, progress=progress
            )
    except KeyboardInterrupt:
        print(f"Interrupted. The finished runs are in {output}; the same command goes on.", file=sys.stderr)
        raise typer.Exit(130) from None
    if as_json:
        counts = {"runs": len(outcome.runs), "reused": outcome.reused, "failed": outcome.failed}
        print_json(counts | {"files": [str(path) for path in outcome.files]})
    else:
        print(outcome)
    raise typer.Exit(1 if outcome.failed else 0)


@contextmanager
def _progress_bar() -> Iterator[Callable[[int, int], None] | None]:
    if not sys.stderr.isatty():
        yield None
        return
    from rich import progress
    from rich.console import Console

    columns = [progress.BarColumn(), progress.MofNCompleteColumn(), "runs", progress.TimeElapsedColumn()]
    left = ["elapsed, about", progress.TimeRemainingColumn(), "left"]
    with progress.Progress(*columns, *left, console=Console(stderr=True), transient=True) as bar:  # type: ignore[arg-type]
        task = bar.add_task("", total=None)
        yield lambda done, total: bar.update(task, completed=done, total=total)
