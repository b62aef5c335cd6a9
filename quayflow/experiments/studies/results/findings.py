"""A study's finished runs, looked up by instance and solver."""

from collections import defaultdict
from dataclasses import asdict
from typing import Any

from quayflow.experiments.runs.reference import Reference, reference_from
from quayflow.experiments.studies.design.cases import Case
from quayflow.experiments.studies.design.study_file import Output
from quayflow.experiments.studies.design.trials import Design, Trial
from quayflow.experiments.studies.workers.task import Finished

COLUMNS = (
    *("instance", "jobs", "agvs", "solver", "seed", "iterations", "time_limit", "status"),
    *("value", "energy_kwh", "makespan_s", "lower_bound", "proof", "reference", "reference_kind", "gap"),
    *("cpu_s", "wall_s", "evaluations", "key_length", "stage1_energy_kwh", "stage1_overflows", "overflows"),
    *("message", "processor", "key", "lateness_s"),
    *("delayed_makespan_s", "delayed_makespan_p95_s", "delayed_energy_kwh", "delayed_energy_p95_kwh"),
    *("delayed_lateness_s", "delayed_lateness_p95_s"),
)


def run_row(trial: Trial, run: Finished, reference: Reference | None = None) -> dict[str, Any]:
    """A row of runs.csv. The reference is known only when all the runs are in."""
    instance, setting = trial.case.instance, trial.task.setting
    row = asdict(run.result) | run.figures
    row |= {"instance": trial.case.name, "jobs": len(instance.jobs), "agvs": instance.fleet.size}
    row |= {"solver": trial.label, "iterations": setting.iterations, "time_limit": setting.time_limit}
    row |= {"processor": run.machine.get("processor"), "key": run.key}
    if reference:
        row |= {"reference": reference.value, "reference_kind": reference.kind}
        row["gap"] = reference.gap_of(run.result.value)
    return {name: row.get(name) for name in COLUMNS}


class Findings:
    def __init__(self, design: Design, saved: dict[str, Finished]) -> None:
        self.design = design
        self._runs: dict[tuple[str, str], list[Finished]] = defaultdict(list)
        self._rows: dict[tuple[str, str], list[dict[str, Any]]] = defaultdict(list)
        for trial in design.trials:
            self._runs[trial.case.name, trial.label].append(saved[trial.task.key])
        self.labels = [entry.name for entry in design.study.solvers]
        self.references = {
            case.name: reference_from(
                case.instance,
                (run.result for label in self.labels for run in self.runs(case, label)),
                design.constraints,
            )
            for case in design.cases
        }
        self.rows = [run_row(t, saved[t.task.key], self.references[t.case.name]) for t in design.trials]
        for row in self.rows:
            self._rows[row["instance"], row["solver"]].append(row)

    def runs(self, case: Case, label: str) -> list[Finished]:
        return self._runs.get((case.name, label), [])

    def sample(self, case: Case, label: str, measure: str) -> list[float]:
        """The measure in each run that gave a valid plan."""
        rows = self._rows.get((case.name, label), [])
        return [row[measure] for row in rows if row["value"] is not None and row[measure] is not None]

    def curves(self, case: Case, label: str) -> list[list[tuple[int, float]]]:
        """Each run's best value so far, at the iterations where it changes."""
        return [run.history for run in self.runs(case, label) if run.history]

    def chosen(self, output: Output) -> tuple[list[Case], list[str]]:
        """The instances and the solvers that a table or a figure shows."""
        cases = [case for case in self.design.cases if case.is_among(output.instances)]
        return cases, list(output.solvers or self.labels)
