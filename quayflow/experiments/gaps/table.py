"""Each solver's runs on each instance, summed up against the instance's reference."""

import statistics
import textwrap
from collections.abc import Iterator, Sequence
from dataclasses import asdict, dataclass, field, fields
from itertools import groupby
from pathlib import Path
from typing import Any

from quayflow.errors import InputError
from quayflow.experiments.runs.measuring import Result
from quayflow.experiments.runs.reference import Reference
from quayflow.experiments.stats import deviation, estimate, lowest
from quayflow.experiments.typesetting import (
    AS_GIVEN,
    PERCENT,
    SIGNIFICANT,
    Column,
    Table,
    latex,
    markdown,
    rounded,
    shown,
)
from quayflow.formats.files.json_file import save_document
from quayflow.formats.files.table_file import write_table
from quayflow.instances.instance import UNITS, Instance
from quayflow.rounding import percent
from quayflow.saving import PathLike, require_writable, save_text
from quayflow.tabular import Listing, Tabular

_SUFFIXES = (".csv", ".xlsx", ".json", ".tex", ".md")
OBJECTIVES = {"kWh": "Energy (kWh)", "s": "Makespan (s)", "": "Cost"}
_IN_SHORT = "instance", "solver", "valid", "best", "mean", "reference", "unit", "mean_gap", "wall_s"
_WIDTH = 100
_TROUBLES = {
    "broken": "broke a rule",
    "failed": "failed",
    "unknown": "found no plan",
    "infeasible": "proved that there is no plan",
}


@dataclass(frozen=True)
class GapRow:
    """One solver on one instance. Values and gaps are over the `valid` runs alone; times are means."""

    instance: str
    jobs: int
    agvs: int
    solver: str
    runs: int
    valid: int
    unit: str
    best: float | None
    mean: float | None
    worst: float | None
    std: float | None
    reference: float | None
    reference_kind: str
    proof: str | None
    best_gap: float | None
    mean_gap: float | None
    wall_s: float | None
    cpu_s: float | None
    note: str | None
    results: tuple[Result, ...] = field(repr=False)


COLUMNS = tuple(each.name for each in fields(GapRow) if each.name != "results")


def gap_row(instance: Instance, solver: str, results: Sequence[Result], reference: Reference) -> GapRow:
    values = [each.value for each in results if each.value is not None]
    best, mean = min(values, default=None), _mean(values)
    return GapRow(
        instance.name,
        len(instance.jobs),
        instance.fleet.size,
        solver,
        runs=len(results),
        valid=len(values),
        unit=UNITS[instance.rules.objective],
        best=best,
        mean=mean,
        worst=max(values, default=None),
        std=deviation(values),
        reference=reference.value,
        reference_kind=reference.kind,
        proof=reference.proof,
        best_gap=reference.gap_of(best),
        mean_gap=reference.gap_of(mean),
        wall_s=_mean([each.wall_s for each in results if each.wall_s is not None]),
        cpu_s=_mean([each.cpu_s for each in results if each.cpu_s is not None]),
        note=_troubles(results),
        results=tuple(results),
    )


def _mean(values: Sequence[float]) -> float | None:
    return statistics.mean(values) if values else None


def _troubles(results: Sequence[Result]) -> str | None:
    notes = []
    for status, phrase in _TROUBLES.items():
        if troubled := [each for each in results if each.status == status]:
            example = f" (seed {troubled[0].seed}: {troubled[0].message})" if troubled[0].message else ""
            notes.append(f"{len(troubled)} of {len(results)} runs {phrase}{example}")
    return "; ".join(notes) or None


def require_table_path(path: PathLike) -> None:
    if Path(path).suffix.lower() not in _SUFFIXES:
        raise InputError(f"{path}: a gap table is written as {', '.join(_SUFFIXES)}")
    require_writable(path)


@dataclass(frozen=True, repr=False)
class GapTable(Tabular):
    """One row for each instance and solver. Printing it gives the table that `quayflow gap` shows."""

    rows: tuple[GapRow, ...]

    def to_dict(self) -> dict[str, Any]:
        """The rows as plain data, each with the results of its single runs."""
        return {"format": "quayflow-gaps", "version": 1, "rows": [asdict(row) for row in self.rows]}

    def write(self, path: PathLike) -> None:
        """Save every digit as .csv, .xlsx or .json, or a short table for a paper as .tex or .md."""
        require_table_path(path)
        if (suffix := Path(path).suffix.lower()) == ".json":
            save_document(path, self.to_dict())
        elif typeset := {".tex": latex, ".md": markdown}.get(suffix):
            save_text(path, typeset(short_table("gaps", "Gaps of each solver on each instance", self.rows)))
        else:
            write_table(path, COLUMNS, self._listing().rows)

    def _listing(self, columns: Sequence[str] = COLUMNS) -> Listing:
        return Listing("Gaps", columns, [[getattr(row, name) for name in columns] for row in self.rows])

    def _repr_html_(self) -> str:
        return self._listing(_IN_SHORT)._repr_html_()

    def __repr__(self) -> str:
        by_instance = groupby(self.rows, key=lambda row: row.instance)
        return "\n\n".join(_block(list(rows)) for _, rows in by_instance) or "No run was finished."


def short_table(name: str, title: str, rows: Sequence[GapRow]) -> Table:
    """What a paper shows of the rows. A column that would say the same in each row goes into the caption."""
    units, counts = {row.unit for row in rows}, {(row.valid, row.runs) for row in rows}
    objective = OBJECTIVES[rows[0].unit] if len(units) == 1 else "Objective"
    means = [estimate([each.value for each in row.results if each.value is not None]) for row in rows]
    same_runs = rows[0].runs if len(counts) == 1 and rows[0].valid == rows[0].runs else None
    columns = {
        Column("Instance"): [row.instance for row in rows],
        Column("Minimised"): [OBJECTIVES[row.unit] for row in rows] if len(units) > 1 else None,
        Column("Reference", AS_GIVEN): [_reference_in_print(row) for row in rows],
        Column("Solver"): [row.solver for row in rows],
        Column("Valid", AS_GIVEN): None if same_runs else [f"{row.valid}/{row.runs}" for row in rows],
        Column("Best", SIGNIFICANT, objective): None if same_runs == 1 else [row.best for row in rows],
        Column("Value" if same_runs == 1 else "Mean", SIGNIFICANT, objective): means,
        Column("Gap", PERCENT): [row.mean_gap for row in rows],
        Column("CPU (s)", ".2f"): [row.cpu_s for row in rows],
    }
    kept = {column: cells for column, cells in columns.items() if cells is not None}
    heads = [column.label for column in kept]
    over = f"{same_runs} runs" if same_runs else "the valid runs"
    notes = [] if same_runs == 1 else [f"Means over {over}, ± their 95% confidence intervals."]
    notes.append("The lowest is bold. Gaps are to the reference, a proven optimum")
    if any(row.reference_kind == "bound" for row in rows):
        notes[-1] += " or (†) a lower bound, which may overstate them"
    return Table(
        name,
        title,
        list(kept),
        list(zip(*kept.values(), strict=True)),
        " ".join(notes) + ".",
        shared=heads.index("Solver"),
        bold=[(number, heads.index("Gap") - 1) for number in _winners(rows)],
    )


def _reference_in_print(row: GapRow) -> str:
    if row.reference_kind == "infeasible":
        return "no plan"
    return "†" * (row.reference_kind == "bound") + shown(row.reference, SIGNIFICANT)


def _winners(rows: Sequence[GapRow]) -> Iterator[int]:
    for _, block in groupby(enumerate(rows), key=lambda each: each[1].instance):
        numbers, means = zip(*((number, row.mean) for number, row in block), strict=True)
        yield from (numbers[place] for place in lowest(means))


def _block(rows: list[GapRow]) -> str:
    first = rows[0]
    header = [
        "solver",
        "valid",
        f"best {first.unit or 'cost'}",
        f"mean {first.unit or 'cost'}",
        "std",
        "best gap",
        "mean gap",
    ]
    cells = [[*header, "time s"], *map(_cells, rows)]
    widths = [max(map(len, column)) for column in zip(*cells, strict=True)]
    table = [
        "  ".join([name.ljust(widths[0]), *map(str.rjust, figures, widths[1:])]) for name, *figures in cells
    ]
    notes = [f"{row.solver}: {row.note}" for row in rows if row.note]
    title = f"{first.instance}: {first.jobs} jobs, {first.agvs} AGVs"
    return "\n".join([title, _wrapped(_reference_line(first)), *table, *map(_wrapped, notes)])


def _wrapped(text: str) -> str:
    return textwrap.fill(text, _WIDTH, subsequent_indent="  ", break_long_words=False, break_on_hyphens=False)


def _cells(row: GapRow) -> list[str]:
    values = [
        "-" if each is None else rounded(each, SIGNIFICANT, row.mean)
        for each in (row.best, row.mean, row.std)
    ]
    gaps = ["-" if each is None else percent(each) for each in (row.best_gap, row.mean_gap)]
    if row.reference_kind == "bound":
        gaps = [f"<={each}" if each[0].isdigit() else each for each in gaps]
    return [
        row.solver,
        f"{row.valid}/{row.runs}",
        *values,
        *gaps,
        "-" if row.wall_s is None else f"{row.wall_s:.2f}",
    ]


def _reference_line(row: GapRow) -> str:
    if row.reference_kind == "infeasible":
        return f"No plan exists (by the {row.proof}), so there are no gaps."
    if row.reference is None:
        return "No bound is known for this objective, so there are no gaps."
    figure = f"{rounded(row.reference, SIGNIFICANT)} {row.unit}".strip() + f" (by the {row.proof})"
    if row.reference_kind == "optimum":
        return f"Gaps are to the proven optimum, {figure}."
    return f"Gaps are to a lower bound only, {figure}."
