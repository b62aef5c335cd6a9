"""The kinds of table that a study can ask for."""

import logging
import statistics
from collections.abc import Iterator
from dataclasses import replace
from itertools import combinations
from typing import Any

import numpy as np

from quayflow.experiments import stats
from quayflow.experiments.gaps.table import OBJECTIVES, gap_row, short_table
from quayflow.experiments.studies.design.cases import Case
from quayflow.experiments.studies.design.study_file import TableEntry
from quayflow.experiments.studies.results.curves import on_one_grid
from quayflow.experiments.studies.results.findings import Findings
from quayflow.experiments.typesetting import P_VALUE, PERCENT, SIGNIFICANT, Column, Table, rounded
from quayflow.instances.instance import UNITS

_MEASURES = {
    "value": Column("value", SIGNIFICANT),
    "energy_kwh": Column("energy (kWh)", SIGNIFICANT),
    "makespan_s": Column("makespan (s)", ".1f"),
    "lateness_s": Column("lateness (s)", ".1f"),
    "gap": Column("gap", PERCENT),
    "cpu_s": Column("CPU time (s)", ".3f"),
    "wall_s": Column("wall time (s)", ".3f"),
    "evaluations": Column("evaluations", ",.0f"),
    "key_length": Column("key length", ".0f"),
    "stage1_energy_kwh": Column("stage 1 energy (kWh)", SIGNIFICANT),
    "stage1_overflows": Column("stage 1 overflows", ".1f"),
    "overflows": Column("final overflows", ".1f"),
    "delayed_makespan_s": Column("makespan under delays (s)", ".1f"),
    "delayed_makespan_p95_s": Column("makespan under delays, 95% within (s)", ".1f"),
    "delayed_energy_kwh": Column("energy under delays (kWh)", SIGNIFICANT),
    "delayed_energy_p95_kwh": Column("energy under delays, 95% within (kWh)", SIGNIFICANT),
    "delayed_lateness_s": Column("lateness under delays (s)", ".1f"),
    "delayed_lateness_p95_s": Column("lateness under delays, 95% within (s)", ".1f"),
}
_SUMMARY = (
    *("instance", "solver", "runs", "valid", "unit", "best", "mean", "worst", "std", "reference"),
    *("reference_kind", "best_gap", "mean_gap", "cpu_s", "wall_s"),
)
_INTERVALS = "Means over the valid runs, ± their 95% confidence intervals."
_GAPS = "A gap to an optimum is the true gap; a gap to a bound may overstate it."
_SHARES_OF_SEARCH = (0, 0.1, 0.25, 0.5, 0.75, 1)


def _column(label: str, style: str = "", heading: str = "", group: str = "") -> Column:
    """A column with a name of ours, which gets a capital in print."""
    return Column(label, style, heading=(group, heading or _capital(label)))


def _capital(text: str) -> str:
    return text[:1].upper() + text[1:]


def _table(entry: TableEntry, columns: list[Column], rows: list[list[Any]], note: str, **more: Any) -> Table:
    return Table(entry.name, entry.title or entry.name, columns, rows, note, **more)


def _measure(name: str, cases: list[Case]) -> Column:
    """`value` is called by the objective's name in print, if the instances share one."""
    label, style, *_ = _MEASURES[name]
    objectives = {OBJECTIVES[UNITS[case.instance.rules.objective]] for case in cases}
    return _column(label, style, objectives.pop() if name == "value" and len(objectives) == 1 else "")


def tables_of(findings: Findings) -> list[Table]:
    """The summary, and each table of the study that has something to show."""
    kinds = {
        "means": _means,
        "rank-tests": _rank_tests,
        "mean-ranks": _mean_ranks,
        "convergence": _convergence,
    }
    tables = [_summary(findings), *(kinds[entry.kind](findings, entry) for entry in findings.design.tables)]
    if findings.design.study.tables and (empty := [table.name for table in tables if not table.rows]):
        logging.getLogger("quayflow").warning("There are too few runs for the tables %s.", ", ".join(empty))
    return [table for table in tables if table.rows]


def _summary(findings: Findings) -> Table:
    """All the figures for programs, and the few that a paper shows."""
    gaps, rows = [], []
    for case in findings.design.cases:
        for label in findings.labels:
            if results := [run.result for run in findings.runs(case, label)]:
                gaps.append(
                    replace(
                        gap_row(case.instance, label, results, findings.references[case.name]),
                        instance=case.name,
                    )
                )
                figures = vars(gaps[-1]) | {"mean": stats.estimate(findings.sample(case, label, "value"))}
                rows.append([figures[name] for name in _SUMMARY])
    short = short_table("summary", "Every solver on every instance", gaps)
    return Table(short.name, short.title, list(map(Column, _SUMMARY)), rows, short=short)


def _means(findings: Findings, entry: TableEntry) -> Table:
    """A row for each instance, and a column for each measure and solver."""
    cases, labels = findings.chosen(entry)
    columns: list[tuple[Column, list[Any]]] = [(_column("instance"), [case.name for case in cases])]
    notes, bold = [_INTERVALS], []
    if any(case.name != case.family for case in cases):
        columns.append((Column("AGVs", "d"), [case.instance.fleet.size for case in cases]))
    if "gap" in entry.measures:
        references = [findings.references[case.name] for case in cases]
        columns.append(
            (_column("reference", SIGNIFICANT, "Value", "Reference"), [r.value for r in references])
        )
        columns.append((_column("reference kind", "", "Kind", "Reference"), [r.kind for r in references]))
        notes.append(_GAPS)
    for name in entry.measures:
        measure = _measure(name, cases)
        group = measure.label if len(entry.measures) > 1 and len(labels) > 1 else ""
        means = [[stats.estimate(findings.sample(case, label, name)) for label in labels] for case in cases]
        for number, row in enumerate(means):
            bold += [(number, len(columns) + place) for place in stats.lowest([m and m.mean for m in row])]
        for index, label in enumerate(labels):
            column = Column(label, measure.style, group, (measure.in_print.label, label))
            columns.append((column if len(labels) > 1 else measure, [row[index] for row in means]))
        if entry.compare:
            columns += _comparisons(labels, means, group, measure.in_print.label)
    if bold:
        notes.append("The lowest is bold.")
    if entry.compare:
        notes.append(f"A saving is how much lower the mean of {labels[0]} is, as a share of the other's.")
    runs = [run for case in cases for label in labels for run in findings.runs(case, label)]
    if invalid := sum(run.result.value is None for run in runs):
        notes.append(f"Left out are {invalid} of the {len(runs)} runs, which gave no valid plan.")
    heads, cells = zip(*columns, strict=True)
    rows = [list(row) for row in zip(*cells, strict=True)]
    return _table(entry, list(heads), rows, " ".join(notes), bold=bold)


def _comparisons(
    labels: list[str], means: list[list[stats.Estimate | None]], group: str, measure: str
) -> Iterator[tuple[Column, list[Any]]]:
    for index, label in enumerate(labels[1:], 1):
        column = Column(f"saving on {label}", "z.2%", group, (f"Saving of {labels[0]} on", label))
        if len(labels) == 2:
            column = Column("saving", "z.2%", group, (measure, "Saving"))
        yield column, [_saving(row[0], row[index]) for row in means]
    if len(labels) > 2:
        yield (
            Column(f"rank of {labels[0]}", "g", group, ("", "Its rank")),
            [_first_rank(row) for row in means],
        )


def _saving(first: stats.Estimate | None, other: stats.Estimate | None) -> float | None:
    return round(1 - first.mean / other.mean, 12) + 0.0 if first and other and other.mean else None


def _first_rank(means: list[stats.Estimate | None]) -> float | None:
    return stats.ranks([each.mean for each in means if each])[0] if means[0] else None


def _rank_tests(findings: Findings, entry: TableEntry) -> Table:
    cases, labels = findings.chosen(entry)
    rows: list[list[Any]] = []
    for case in cases:
        samples = {label: findings.sample(case, label, entry.measures[0]) for label in labels}
        for a, b in combinations([label for label in labels if len(samples[label]) > 1], 2):
            rows.append([case.name, a, b, *stats.mann_whitney(samples[a], samples[b])])
    for row, corrected in zip(rows, stats.holm([row[-1] for row in rows]), strict=True):
        _, a, b, chance, _ = row
        row += [corrected, (a if chance > 0.5 else b) if corrected < stats.SIGNIFICANCE else None]
    columns = [
        _column("instance"),
        Column("A"),
        Column("B"),
        _column("chance that A is lower", ".2f", "P(A < B)"),
    ]
    columns += [Column("p", P_VALUE), _column("corrected p", P_VALUE), _column("lower")]
    note = (
        f"Two-sided Mann-Whitney tests of {_MEASURES[entry.measures[0]].label}, with Holm's correction over "
        f"all {len(rows)} of them. The lower solver is named where the corrected p is under 0.05."
    )
    return _table(entry, columns, rows, note, shared=1)


def _mean_ranks(findings: Findings, entry: TableEntry) -> Table:
    cases, labels = findings.chosen(entry)
    samples = [[findings.sample(case, label, entry.measures[0]) for label in labels] for case in cases]
    blocks = [[statistics.fmean(sample) for sample in row] for row in samples if all(row)]
    if len(blocks) < 2 or len(labels) < 2:
        return _table(entry, [], [], "")
    means, ranks = list(zip(*blocks, strict=True)), np.array([stats.ranks(block) for block in blocks])
    p_values = [stats.wilcoxon(means[0], other) for other in means[1:]]
    tests = [(None, None), *zip(p_values, stats.holm(p_values), strict=True)]
    overall = stats.friedman(blocks)
    rows = [
        [label, float(ranks[:, index].mean()), *tests[index], None if index else overall]
        for index, label in enumerate(labels)
    ]
    against = f"Against {labels[0]}"
    columns = [
        _column("solver"),
        _column("mean rank", ".2f"),
        _column(f"p against {labels[0]}", P_VALUE, "p", against),
    ]
    columns += [_column("corrected p", P_VALUE, group=against), Column("Friedman p, all solvers")]
    note = (
        f"Ranks of the mean {_MEASURES[entry.measures[0]].label} on the {len(blocks)} instances that every "
        "solver solved; 1 is the lowest. Two-sided Wilcoxon signed-rank tests, with Holm's correction."
    )
    note += "" if overall is None else f" Friedman's test of all the solvers gives p {_equal_to(overall)}."
    short = _table(entry, columns[:-1], [row[:-1] for row in rows], note)
    return _table(entry, columns, rows, note, short=short)


def _equal_to(p_value: float) -> str:
    text = rounded(p_value, P_VALUE)
    return f"< {text[1:]}" if text.startswith("<") else f"= {text}"


def _convergence(findings: Findings, entry: TableEntry) -> Table:
    cases, labels = findings.chosen(entry)
    rows = [_progress(findings, case, label) for case in cases for label in labels]
    columns = [_column("instance"), _column("solver"), _column("iterations", "d")]
    columns += [
        _column(f"at {s:.0%}", SIGNIFICANT, f"{s:.0%}", "Share of the iterations") for s in _SHARES_OF_SEARCH
    ]
    columns.append(_column("iteration with 95% of the gain", "d", "95% by"))
    note = (
        "The mean over the runs of the best value so far, and the iteration by which 95% of the gain is made."
    )
    return _table(entry, columns, [row for row in rows if row], note, shared=1)


def _progress(findings: Findings, case: Case, label: str) -> list[Any]:
    if not (curves := findings.curves(case, label)):
        return []
    grid, values = on_one_grid(curves)
    mean = values.mean(axis=0)
    nearly_done = int(grid[np.argmax(mean <= mean[-1] + 0.05 * (mean[0] - mean[-1]))])
    along = [float(mean[round(share * (len(mean) - 1))]) for share in _SHARES_OF_SEARCH]
    return [case.name, label, int(grid[-1]), *along, nearly_done]
