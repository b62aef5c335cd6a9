"""Running a study: the runs that are missing, and then its tables and figures."""

import logging
from collections import Counter, defaultdict
from collections.abc import Callable, Generator
from contextlib import closing
from dataclasses import dataclass
from pathlib import Path
from typing import Annotated, Any

from pydantic import Field

from quayflow.errors import InputError
from quayflow.experiments.studies.design.study_file import study_path
from quayflow.experiments.studies.design.trials import Trial, design_from
from quayflow.experiments.studies.folder import Folder
from quayflow.experiments.studies.results.findings import Findings, run_row
from quayflow.experiments.studies.workers.cluster import run_on_cluster
from quayflow.experiments.studies.workers.pool import run_locally
from quayflow.experiments.studies.workers.task import Finished, Task
from quayflow.instances.record import Count, Id, record
from quayflow.saving import PathLike
from quayflow.solving import available_cores
from quayflow.tabular import Listing


@dataclass(frozen=True, repr=False)
class StudyOutcome:
    """`runs` holds the rows of runs.csv. `reused` of them were there from before."""

    folder: Path
    runs: list[dict[str, Any]]
    reused: int
    files: list[Path]

    @property
    def failed(self) -> int:
        """How many runs raised an error, died, or gave a plan that breaks a rule."""
        return sum(row["status"] in ("failed", "broken") for row in self.runs)

    def to_frame(self) -> Any:
        """The runs as a pandas DataFrame."""
        header = list({name: None for row in self.runs for name in row})
        return Listing("Runs", header, [[row.get(name) for name in header] for row in self.runs]).to_frame()

    def __repr__(self) -> str:
        statuses = Counter(row["status"] for row in self.runs)
        counts = ", ".join(f"{count} {status}" for status, count in statuses.most_common())
        lines = [f"{len(self.runs)} runs, {self.reused} of them from before: {counts or 'none'}."]
        troubles = {
            (row["solver"], row["status"]): row for row in reversed(self.runs) if row["value"] is None
        }
        lines += [
            f"  {row['solver']} on {row['instance']}, seed {row['seed']}, {row['status']}: {row['message']}"
            for row in reversed(troubles.values())
            if row["message"]
        ]
        lines.append(f"Wrote runs.csv, tables.md and record.json to {self.folder}, and")
        for folder, suffix in ("tables", ".tex"), ("figures", ".pdf"):
            names = [path.stem for path in self.files if path.suffix == suffix]
            lines.append(f"  {folder}/: {', '.join(names) or 'nothing'}")
        return "\n".join(lines)


@record()
class _Where:
    workers: Annotated[Count, Field(le=1024)] | None
    scheduler: Id | None

    def __post_init__(self) -> None:
        if self.workers and self.scheduler:
            raise InputError("give --workers or --scheduler, not both: a cluster brings its own workers")

    def run(self, tasks: list[Task]) -> Generator[Finished, None, None]:
        if self.scheduler and tasks:
            return run_on_cluster(tasks, self.scheduler)
        if (self.workers or 0) > available_cores():
            message = "%d workers share %d cores, so runs with a time limit will get less done."
            logging.getLogger("quayflow").warning(message, self.workers, available_cores())
        return run_locally(tasks, self.workers or available_cores())


def run_study(
    source: PathLike,
    output: PathLike,
    *,
    quick: bool = False,
    workers: int | None = None,
    scheduler: str | None = None,
    progress: Callable[[int, int], None] | None = None,
) -> StudyOutcome:
    """Run "paper" or a study file, and write the results to the folder `output`.

    Runs that the folder already holds are not done again. `progress` gets how many are done, and of how many.
    """
    where = _Where(workers, scheduler)
    design = design_from(study_path(source), quick)
    folder = Folder(Path(output))
    saved = folder.journal.runs
    kept = [trial for trial in design.trials if folder.journal.has(trial.task.key)]
    missing: dict[str, list[Trial]] = defaultdict(list)
    for trial in design.trials:
        if not folder.journal.has(trial.task.key):
            missing[trial.task.key].append(trial)
    if stale := sum(map(folder.journal.is_stale, missing)):
        message = "The solvers' code has changed since %d runs were saved, so they are done again."
        logging.getLogger("quayflow").warning(message, stale)

    # Seed by seed, so that no solver has the machine's quiet hours and the time left is easy to foresee.
    tasks = sorted((trials[0].task for trials in missing.values()), key=lambda task: task.setting.seed)
    done, tell = len(kept), progress or (lambda done, total: None)
    tell(done, len(design.trials))
    with closing(where.run(tasks)) as finishing:
        for run in finishing:
            folder.journal.add(run)
            if done == len(kept):  # Until a run has ended, the results from before stay as they are.
                folder.discard_results()
                folder.write_rows(run_row(trial, saved[trial.task.key]) for trial in kept)
            for trial in missing[run.key]:
                folder.add_row(run_row(trial, run))
                done += 1
            tell(done, len(design.trials))
    findings = Findings(design, saved)
    return StudyOutcome(folder.path, findings.rows, len(kept), folder.write_results(findings))
