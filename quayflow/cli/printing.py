"""Tables and progress for people. Users' names are printed as they are, never read as markup."""

import json
import sys
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import contextmanager
from typing import TYPE_CHECKING

from quayflow.rounding import in_unit_of, percent, seconds

if TYPE_CHECKING:
    from quayflow.instances.instance import Instance
    from quayflow.plans.run import Progress


def makespan(instance: "Instance", makespan_s: float) -> str:
    return seconds(makespan_s) + (f", until {instance.clock(makespan_s)}" if instance.time_zero else "")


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


@contextmanager
def status_line() -> Iterator[Callable[[str], None] | None]:
    """A line on stderr that says how far the work is, when stderr is a terminal."""
    if not sys.stderr.isatty():
        yield None
        return
    from rich.console import Console
    from rich.text import Text

    with Console(stderr=True).status("starting") as status:
        yield lambda message: status.update(Text(message))


@contextmanager
def solve_progress(objective: str) -> Iterator[Callable[["Progress"], None] | None]:
    """The best value and the gap, on the status line."""

    def line(progress: "Progress") -> str:
        best = "no plan yet" if progress.value is None else f"best {in_unit_of(objective, progress.value)}"
        return f"{progress.elapsed_s:5.1f} s  {best}  gap {percent(progress.gap)}"

    with status_line() as show:
        yield (lambda progress: show(line(progress))) if show else None
