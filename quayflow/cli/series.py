"""What the commands share that solve many times: their options, the search, and its files."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any, NamedTuple, TypeVar

from typer import Option

from quayflow.cli.options import Extend, Iterations, Json, Seed, Threads, constraints_from
from quayflow.cli.printing import status_line
from quayflow.errors import InputError
from quayflow.saving import PathLike, require_writable

if TYPE_CHECKING:
    from quayflow.experiments.series import Series

Found = TypeVar("Found", bound="Series")


@dataclass(frozen=True)
class SeriesOptions:
    solver: Annotated[str, Option(help="flow, exact to prove the rows, or any other of solve's.")] = "flow"
    time_limit: Annotated[float | None, Option(metavar="SECONDS", help="Wall time for each row.")] = None
    iterations: Iterations = None
    seed: Seed = 0
    threads: Threads = None
    extend: Extend = None
    output: Annotated[
        Path | None, Option("--output", "-o", metavar="TABLE", help="The table: .csv, .xlsx or .json.")
    ] = None
    plot: Annotated[Path | None, Option(metavar="FILE", help=".png, .pdf or .svg.  [default: TABLE.png]")] = (
        None
    )
    plans: Annotated[
        Path | None, Option(metavar="DIR", help="For each row's plan.  [default: TABLE-plans]")
    ] = None
    as_json: Json = False

    def outputs(self, kind: "type[Series]", inputs: Iterable[PathLike]) -> "Outputs":
        return Outputs(self.output, self.plot, self.plans).checked(kind, [*inputs, *(self.extend or ())])

    def run(self, search: Callable[..., Found]) -> tuple[Found, int]:
        """What the search found, even if it was interrupted, and the exit status."""
        from quayflow.experiments.series import SeriesInterrupted

        names = "solver", "time_limit", "iterations", "seed", "threads"
        settings: dict[str, Any] = {name: getattr(self, name) for name in names}
        constraints = constraints_from(self.extend)
        try:
            with status_line() as progress:
                found = search(**settings, constraints=constraints, progress=progress)
        except SeriesInterrupted as interrupt:
            return interrupt.args[0], 130
        return found, 0 if found._plans() else 1


class Outputs(NamedTuple):
    table: Path | None
    plot: Path | None
    plans: Path | None

    def checked(self, kind: "type[Series]", inputs: Iterable[PathLike]) -> "Outputs":
        """The plot and the plans lie beside the table by default. What cannot be written is refused now."""
        table, plot, plans = self
        if table:
            kind.require_path(table)
            plot = plot or table.parent / f"{table.stem}.png"
            plans = plans or table.parent / f"{table.stem}-plans"
        if plot:
            from quayflow.report.plots.saving import require_plot_path

            require_plot_path(plot)
        if plans and plans.exists() and not plans.is_dir():
            raise InputError(f"{plans}: cannot hold the plans: it is a file")
        paths, sources = [table, plot], list(inputs)
        if plans:
            paths += [kind.plan_file(plans, 1), *kind.plan_files(plans)] if plans.exists() else [plans]
        for path in filter(None, paths):
            require_writable(path, sources)
        return Outputs(table, plot, plans)

    def write(self, found: "Series", plot_name: str) -> None:
        """`plot_name` names a function of `quayflow.report`, which is slow to load."""
        if self.table:
            found.write(self.table)
        if self.plans:
            found.write_plans(self.plans)
        if self.plot:
            from quayflow import report
            from quayflow.report.plots.saving import save_plot

            save_plot(self.plot, partial(getattr(report, plot_name), found))

    def announce(self) -> None:
        if any(self):
            print(f"\nWrote {', '.join(str(path) for path in self if path)}.")
