"""From a study file to the list of its runs. Everything is checked here, before the first run starts."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from pathlib import Path

from quayflow.errors import InputError, located, suggestion
from quayflow.experiments.runs.heuristic import file_and_function, load_heuristic
from quayflow.experiments.runs.measuring import Setting
from quayflow.experiments.studies.design.cases import Case, cases_of
from quayflow.experiments.studies.design.study_file import (
    FigureEntry,
    InstanceEntry,
    SolverEntry,
    Study,
    TableEntry,
    read_study,
)
from quayflow.experiments.studies.workers.task import Script, Task, packed
from quayflow.formats.extension import load_constraints
from quayflow.instances.record import require_unique
from quayflow.plans.constraint import Constraint
from quayflow.solving import prepare

# An occupancy figure shows the first of these runs in which stage 2 had work to do.
_RUNS_THAT_KEEP_PLANS = 5


@dataclass(frozen=True)
class Trial:
    """A task, and where its row belongs."""

    case: Case
    label: str
    task: Task


@dataclass(frozen=True)
class Design:
    study: Study
    is_quick: bool
    cases: list[Case]
    constraints: list[Constraint]
    trials: list[Trial]
    tables: tuple[TableEntry, ...]
    figures: tuple[FigureEntry, ...]


def design_from(path: Path, quick: bool = False) -> Design:
    study, folder = read_study(path), path.parent
    with located(path):
        cases: list[Case] = []
        for number, entry in enumerate(study.instances):
            with located(f"instances[{number}]"):
                cases += cases_of(entry, folder)
        require_unique("instance name", (case.name for case in cases))
        _require_known_names(study, cases)
        if quick:
            most_jobs = max(study.quick.jobs, min(len(case.instance.jobs) for case in cases))
            cases = [case for case in cases if len(case.instance.jobs) <= most_jobs]
        constraints = [each for name in study.extend for each in load_constraints(folder / name)]
        defaults = _DEFAULT_TABLES + (_DELAY_TABLES if study.delays else ())
        tables = defaults if study.tables is None else study.tables
        figures = _default_figures(cases) if study.figures is None else study.figures
        trials = list(_trials(study, cases, folder, quick))
        return Design(study, quick, cases, constraints, trials, tables, figures)


_DEFAULT_TABLES = (
    TableEntry("values", "Mean value of the objective"),
    TableEntry("gaps", "Mean gap to the proven optimum or the bound", measures=("gap",)),
    TableEntry("cpu-times", "Mean CPU time", measures=("cpu_s",)),
    TableEntry("rank-tests", "Rank tests on each instance", kind="rank-tests"),
    TableEntry("mean-ranks", "Mean ranks over all instances", kind="mean-ranks"),
)
_DELAY_TABLES = (
    TableEntry("delays", "Makespan under delays", measures=("delayed_makespan_s", "delayed_makespan_p95_s")),
)


def _default_figures(cases: list[Case]) -> tuple[FigureEntry, ...]:
    sweeps = [FigureEntry("fleet-size", kind="fleet")] if any(c.name != c.family for c in cases) else []
    return (FigureEntry("gaps"), *sweeps)


def _require_known_names(study: Study, cases: list[Case]) -> None:
    instances = [name for case in cases for name in (case.name, case.family)]
    labels = [entry.name for entry in study.solvers]
    for key in "solvers", "tables", "figures":
        for number, entry in enumerate(getattr(study, key) or ()):
            with located(f"{key}[{number}]"):
                _require_among("instance", entry.instances, instances)
                _require_among("solver label", getattr(entry, "solvers", ()), labels)


def _require_among(what: str, names: Iterable[str], known: list[str]) -> None:
    for name in names:
        if name not in known:
            hint = suggestion(name, known) or f"; the study has {', '.join(list(dict.fromkeys(known))[:10])}"
            raise InputError(f"unknown {what} {name!r}{hint}")


def _trials(study: Study, cases: list[Case], folder: Path, quick: bool) -> Iterator[Trial]:
    extensions = tuple(Script.of(folder / name) for name in study.extend)
    solvers = []
    for number, entry in enumerate(study.solvers):
        with located(f"solvers[{number}]"):
            solvers.append((entry, *_checked_solver(entry, folder)))
    for case in cases:
        instance = packed(case.instance)
        for entry, solver, script in solvers:
            if not case.is_among(entry.instances):
                continue
            is_drawn = any(
                figure.kind.endswith("occupancy")
                and case.is_among(figure.instances)
                and entry.name in (figure.solvers or [entry.name])
                for figure in study.figures or ()
            )
            for number, setting in enumerate(_settings(study, case.entry, entry, quick)):
                keeps_plans = is_drawn and number < _RUNS_THAT_KEEP_PLANS
                task = Task(instance, solver, setting, script, extensions, keeps_plans, study.delays)
                yield Trial(case, entry.name, task)


def _checked_solver(entry: SolverEntry, folder: Path) -> tuple[str, Script | None]:
    if parts := file_and_function(entry.solver):
        load_heuristic(folder / parts[0], parts[1])
        return parts[1], Script.of(folder / parts[0])
    prepare(entry.solver, entry.options)
    return entry.solver, None


def _settings(study: Study, instance: InstanceEntry, solver: SolverEntry, quick: bool) -> list[Setting]:
    """Limits come as a pair from the first that sets one: an iteration means another thing in each solver."""
    limits = [(each.iterations, each.time_limit) for each in (solver, instance, study)]
    iterations, time_limit = next(filter(any, limits), (None, None))
    runs = solver.runs or study.runs
    if quick:
        most = study.quick
        runs, iterations = min(runs, most.runs), iterations and min(iterations, most.iterations)
        if time_limit or not iterations:
            time_limit = min(time_limit or most.time_limit, most.time_limit)
    return [Setting(study.seed + number, time_limit, iterations, 1, solver.options) for number in range(runs)]
