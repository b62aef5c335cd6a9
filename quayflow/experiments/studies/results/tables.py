"""The kinds of table that a study can ask for."""

import logging
import statistics
from collections.abc import Iterator
from itertools import combinations
from typing import Any

import numpy as np

from quayflow.experiments import stats
from quayflow.experiments.gaps.table import gap_row
from quayflow.experiments.studies.design.cases import Case
from quayflow.experiments.studies.design.study_file import TableEntry
from quayflow.experiments.studies.results.curves import on_one_grid
from quayflow.experiments.studies.results.findings import Findings
from quayflow.experiments.typesetting import Column, Table

_MEASURES = {
    "value": Column("value", ".4f"),
    "energy_kwh": Column("energy (kWh)", ".4f"),
    "makespan_s": Column("makespan (s)", ".1f"),
    "gap": Column("gap", ".3%"),
    "cpu_s": Column("CPU time (s)", ".3f"),
    "wall_s": Column("wall time (s)", ".3f"),
    "evaluations": Column("evaluations", ".0f"),
    "key_length": Column("key length", ".0f"),
    "stage1_energy_kwh": Column("stage 1 energy (kWh)", ".4f"),
    "stage1_overflows": Column("stage 1 overflows", ".1f"),
    "overflows": Column("final overflows", ".1f"),
}
_INSTANCE, _SOLVER = Column("instance"), Column("solver")
_INTERVALS = "Means over the valid runs, ± their 95% confidence intervals."
_GAPS = "A gap to an optimum is the true gap; a gap to a bound may overstate it."
_SHARES_OF_SEARCH = (0, 0.1, 0.25, 0.5, 0.75, 1)

Content = tuple[list[Column], list[list[Any]], str]


def tables_of(findings: Findings) -> list[Table]:
    """The summary, and each table of the study that has something to show."""
    kinds = {
        "means": _means,
        "rank-tests": _rank_tests,
        "mean-ranks": _mean_ranks,
        "convergence": _convergence,
    }
    tables = [Table("summary", "Every solver on every instance", *_summary(findings))]
    for entry in findings.design.tables:
        tables.append(Table(entry.name, entry.title or entry.name, *kinds[entry.kind](findings, entry)))
    if findings.design.study.tables and (empty := [table.name for table in tables if not table.rows]):
        logging.getLogger("quayflow").warning("There are too few runs for the tables %s.", ", ".join(empty))
    return [table for table in tables if table.rows]


def _summary(findings: Findings) -> Content:
    styles = {"instance": "", "solver": "", "runs": "d", "valid": "d", "unit": ""}
    styles |= dict.fromkeys(("best", "mean", "worst", "std", "reference"), ".4f")
    styles |= {"reference_kind": "", "best_gap": ".3%", "mean_gap": ".3%", "cpu_s": ".3f", "wall_s": ".3f"}
    rows = []
    for case in findings.design.cases:
        for label in findings.labels:
            if results := [run.result for run in findings.runs(case, label)]:
                row = vars(gap_row(case.instance, label, results, findings.references[case.name]))
                row = row | {
                    "instance": case.name,
                    "mean": stats.estimate(findings.sample(case, label, "value")),
                }
                rows.append([row[name] for name in styles])
    return [Column(*each) for each in styles.items()], rows, f"{_INTERVALS} {_GAPS}"


def _means(findings: Findings, entry: TableEntry) -> Content:
    """A row for each instance, and a column for each measure and solver."""
    cases, labels = findings.chosen(entry)
    columns: list[tuple[Column, list[Any]]] = [(_INSTANCE, [case.name for case in cases])]
    notes = [_INTERVALS]
    if any(case.name != case.family for case in cases):
        columns.append((Column("AGVs", "d"), [case.instance.fleet.size for case in cases]))
    if "gap" in entry.measures:
        references = [findings.references[case.name] for case in cases]
        columns.append((Column("reference", ".4f"), [reference.value for reference in references]))
        columns.append((Column("reference kind"), [reference.kind for reference in references]))
        notes.append(_GAPS)
    for measure in entry.measures:
        title, style, _ = _MEASURES[measure]
        group = title if len(entry.measures) > 1 and len(labels) > 1 else ""
        means = [[stats.estimate(findings.sample(case, name, measure)) for name in labels] for case in cases]
        for index, label in enumerate(labels):
            columns.append(
                (Column(label if len(labels) > 1 else title, style, group), [r[index] for r in means])
            )
        if entry.compare:
            columns += _comparisons(labels, means, group)
    if entry.compare:
        notes.append(f"A saving is how much lower the mean of {labels[0]} is, as a share of the other's.")
    runs = [run for case in cases for label in labels for run in findings.runs(case, label)]
    if invalid := sum(run.result.value is None for run in runs):
        notes.append(f"Left out are {invalid} of the {len(runs)} runs, which gave no valid plan.")
    heads, cells = zip(*columns, strict=True)
    return list(heads), [list(row) for row in zip(*cells, strict=True)], " ".join(notes)


def _comparisons(
    labels: list[str], means: list[list[stats.Estimate | None]], group: str
) -> Iterator[tuple[Column, list[Any]]]:
    for index, label in enumerate(labels[1:], 1):
        heading = f"saving on {label}" if len(labels) > 2 else "saving"
        yield Column(heading, ".2%", group), [_saving(row[0], row[index]) for row in means]
    if len(labels) > 2:
        yield Column(f"rank of {labels[0]}", "g", group), [_first_rank(row) for row in means]


def _saving(first: stats.Estimate | None, other: stats.Estimate | None) -> float | None:
    return round(1 - first.mean / other.mean, 12) + 0.0 if first and other and other.mean else None


def _first_rank(means: list[stats.Estimate | None]) -> float | None:
    return stats.ranks([each.mean for each in means if each])[0] if means[0] else None


def _rank_tests(findings: Findings, entry: TableEntry) -> Content:
    cases, labels = findings.chosen(entry)
    rows: list[list[Any]] = []
    for case in cases:
        samples = {label: findings.sample(case, label, entry.measures[0]) for label in labels}
        for a, b in combinations([label for label in labels if len(samples[label]) > 1], 2):
            rows.append([case.name, a, b, *stats.mann_whitney(samples[a], samples[b])])
    for row, corrected in zip(rows, stats.holm([row[-1] for row in rows]), strict=True):
        _, a, b, chance, _ = row
        row += [corrected, (a if chance > 0.5 else b) if corrected < stats.SIGNIFICANCE else None]
    columns = [_INSTANCE, Column("A"), Column("B"), Column("chance that A is lower", ".2f")]
    columns += [Column("p", ".2g"), Column("corrected p", ".2g"), Column("lower")]
    note = (
        f"Two-sided Mann-Whitney tests of {_MEASURES[entry.measures[0]].label}, with Holm's correction over "
        f"all {len(rows)} of them. The lower solver is named where the corrected p is under 0.05."
    )
    return columns, rows, note


def _mean_ranks(findings: Findings, entry: TableEntry) -> Content:
    cases, labels = findings.chosen(entry)
    samples = [[findings.sample(case, label, entry.measures[0]) for label in labels] for case in cases]
    blocks = [[statistics.fmean(sample) for sample in row] for row in samples if all(row)]
    if len(blocks) < 2 or len(labels) < 2:
        return [], [], ""
    means, ranks = list(zip(*blocks, strict=True)), np.array([stats.ranks(block) for block in blocks])
    p_values = [stats.wilcoxon(means[0], other) for other in means[1:]]
    tests = [(None, None), *zip(p_values, stats.holm(p_values), strict=True)]
    overall = stats.friedman(blocks)
    rows = [
        [label, float(ranks[:, index].mean()), *tests[index], None if index else overall]
        for index, label in enumerate(labels)
    ]
    columns = [_SOLVER, Column("mean rank", ".2f"), Column(f"p against {labels[0]}", ".2g")]
    columns += [Column("corrected p", ".2g"), Column("Friedman p, all solvers", ".2g")]
    note = (
        f"Ranks of the mean {_MEASURES[entry.measures[0]].label} on the {len(blocks)} instances that every "
        "solver solved; 1 is the lowest. Two-sided Wilcoxon signed-rank tests, with Holm's correction."
    )
    return columns, rows, note


def _convergence(findings: Findings, entry: TableEntry) -> Content:
    cases, labels = findings.chosen(entry)
    rows = [_progress(findings, case, label) for case in cases for label in labels]
    columns = [_INSTANCE, _SOLVER, Column("iterations", "d")]
    columns += [Column(f"at {share:.0%}", ".4f") for share in _SHARES_OF_SEARCH]
    columns.append(Column("iteration with 95% of the gain", "d"))
    note = "The mean over the runs of the best value so far, at shares of the iterations."
    return columns, [row for row in rows if row], note


def _progress(findings: Findings, case: Case, label: str) -> list[Any]:
    if not (curves := findings.curves(case, label)):
        return []
    grid, values = on_one_grid(curves)
    mean = values.mean(axis=0)
    nearly_done = int(grid[np.argmax(mean <= mean[-1] + 0.05 * (mean[0] - mean[-1]))])
    along = [float(mean[round(share * (len(mean) - 1))]) for share in _SHARES_OF_SEARCH]
    return [case.name, label, int(grid[-1]), *along, nearly_done]
