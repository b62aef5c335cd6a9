"""Tables and progress for people. Users' names are printed as they are, never read as markup."""

import json
import sys
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import contextmanager
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from quayflow.plans.run import Progress


def print_json(data: object) -> None:
    print(json.dumps(data, allow_nan=False))


def print_table(rows: Iterable[Sequence[str]], header: Sequence[str] | None = None) -> None:
    from rich.console import Console
    from rich.table import Column, Table
    from rich.text import Text

    columns = [Column(Text(name)) for name in header or ()]
    table = Table(*columns, box=None, pad_edge=False, show_header=header is not None)
    for row in rows:
        table.add_row(*map(Text, row))
    console = Console(width=None if sys.stdout.isatty() else 10_000)
    with console.capture() as drawn:
        console.print(table)
    print(*(line.rstrip() for line in drawn.get().splitlines()), sep="\n")


def percent(share: float | None) -> str:
    return "-" if share is None else f"{share:.3%}"


@contextmanager
def solve_progress(unit: str) -> Iterator[Callable[["Progress"], None] | None]:
    """A line on stderr with the best value and the gap, when stderr is a terminal."""
    if not sys.stderr.isatty():
        yield None
        return
    from rich.console import Console

    with Console(stderr=True).status("solving") as status:

        def show(progress: "Progress") -> None:
            best = "no plan yet" if progress.value is None else f"best {progress.value:.6f} {unit}"
            status.update(f"{progress.elapsed_s:5.1f} s  {best}  gap {percent(progress.gap)}")

        yield show
