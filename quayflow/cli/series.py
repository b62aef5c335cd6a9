"""The files of a command that solves many times: a table, a plot, and a folder of plans."""

from collections.abc import Iterable
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, NamedTuple

from quayflow.errors import InputError
from quayflow.saving import PathLike, require_writable

if TYPE_CHECKING:
    from quayflow.experiments.series import Series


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
