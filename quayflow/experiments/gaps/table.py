"""Each solver's runs on each instance, summed up against the instance's reference."""

import statistics
import textwrap
from collections.abc import Sequence
from dataclasses import asdict, dataclass, field, fields
from itertools import groupby
from pathlib import Path
from typing import Any

from quayflow.errors import InputError
from quayflow.experiments.runs.measuring import Result
from quayflow.experiments.runs.reference import Reference
from quayflow.experiments.stats import deviation
from quayflow.formats.json_file import save_document
from quayflow.formats.table_file import write_table
from quayflow.instances.instance import UNITS, Instance
from quayflow.saving import PathLike, require_writable

_SUFFIXES = (".csv", ".xlsx", ".json")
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
class GapTable:
    """One row for each instance and solver. Printing it gives the table that `quayflow gap` shows."""

    rows: tuple[GapRow, ...]

    def to_dict(self) -> dict[str, Any]:
        """The rows as plain data, each with the results of its single runs."""
        return {"format": "quayflow-gaps", "version": 1, "rows": [asdict(row) for row in self.rows]}

    def write(self, path: PathLike) -> None:
        """Save as .csv, .xlsx or .json."""
        require_table_path(path)
        if Path(path).suffix.lower() == ".json":
            save_document(path, self.to_dict())
        else:
            write_table(path, COLUMNS, [[getattr(row, name) for name in COLUMNS] for row in self.rows])

    def __repr__(self) -> str:
        by_instance = groupby(self.rows, key=lambda row: row.instance)
        return "\n\n".join(_block(list(rows)) for _, rows in by_instance) or "No run was finished."


def _block(rows: list[GapRow]) -> str:
    first = rows[0]
    header = ["solver", "valid", f"best {first.unit}", f"mean {first.unit}", "std", "best gap", "mean gap"]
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
    value = "{:.6f}" if row.unit == "kWh" else "{:.1f}"
    share = "<={:.3%}" if row.reference_kind == "bound" else "{:.3%}"
    figures = [row.best, row.mean, row.std, row.best_gap, row.mean_gap, row.wall_s]
    templates = [value, value, value, share, share, "{:.2f}"]
    shown = ["-" if each is None else t.format(each) for t, each in zip(templates, figures, strict=True)]
    return [row.solver, f"{row.valid}/{row.runs}", *shown]


def _reference_line(row: GapRow) -> str:
    if row.reference_kind == "infeasible":
        return f"No plan exists (by the {row.proof}), so there are no gaps."
    if row.reference is None:
        return "No bound is known for this objective, so there are no gaps."
    figure = f"{row.reference:.{9 if row.unit == 'kWh' else 1}f} {row.unit} (by the {row.proof})"
    if row.reference_kind == "optimum":
        return f"Gaps are to the proven optimum, {figure}."
    return f"Gaps are to a lower bound only, {figure}."
