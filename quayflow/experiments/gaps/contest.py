"""Running solvers over several seeds, and measuring how far each is from the optimum."""

import logging
import os
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Annotated, Any

from pydantic import Field

from quayflow.errors import InputError, suggestion
from quayflow.experiments.benchmark_set import (
    WHOLE_SET,
    benchmark,
    benchmark_names,
    names_meant_by,
    on_record,
)
from quayflow.experiments.gaps.table import GapRow, GapTable, gap_row
from quayflow.experiments.runs.heuristic import Heuristic, file_and_function, load_heuristic
from quayflow.experiments.runs.measuring import Result, Setting, described, measure, result_of
from quayflow.experiments.runs.reference import reference_from
from quayflow.formats.reading import read
from quayflow.instances.instance import Instance
from quayflow.instances.record import Count, NonNegative, Positive, Whole, record, require_unique
from quayflow.plans.constraint import Constraint
from quayflow.plans.plan import Plan
from quayflow.saving import PathLike
from quayflow.solving import Interrupted, prepare, solve

Seed = Annotated[Whole, Field(ge=0, lt=2**63)]
Contender = str | Heuristic


class GapsInterrupted(KeyboardInterrupt):
    """Ctrl-C stopped `measure_gaps`. `table` holds the runs that were finished."""

    def __init__(self, table: GapTable) -> None:
        super().__init__()
        self.table = table


@record()
class _Request:
    runs: Count
    seed: Seed
    time_limit: Positive | None
    iterations: Count | None
    threads: Annotated[Count, Field(le=1024)] | None
    reference_time: NonNegative


def measure_gaps(
    instances: Instance | PathLike | Iterable[Instance | PathLike],
    solvers: Contender | Iterable[Contender] | Mapping[str, Contender] = ("gwo", "flow"),
    *,
    runs: int = 5,
    seed: int = 0,
    time_limit: float | None = None,
    iterations: int | None = None,
    threads: int | None = None,
    reference_time: float = 30,
    constraints: Iterable[Constraint] = (),
    progress: Callable[[str], None] | None = None,
) -> GapTable:
    """Run each solver on each instance with the seeds `seed`, `seed + 1`, …, and give its gaps.

    An instance may be a file or a benchmark name. A solver may be a name, a function or `FILE.py:function`;
    a dict gives them labels. Where the runs prove no optimum, `exact` gets `reference_time` seconds to try.
    Ctrl-C raises `GapsInterrupted`, which carries the table so far.
    """
    request = _Request(runs, seed, time_limit, iterations, threads, reference_time)
    contenders, rules = _contenders(solvers), tuple(constraints)
    sources = [instances] if isinstance(instances, Instance | str | os.PathLike) else instances
    rows: list[GapRow] = []
    for instance in _named_apart([each for source in sources for each in instances_from(source)]):
        contest = _Contest(instance, request, rules, progress or (lambda _: None))
        try:
            for label, solver in contenders.items():
                contest.run(label, solver)
            contest.seek_proof(exact_has_run="exact" in contenders.values())
        except KeyboardInterrupt:
            raise GapsInterrupted(GapTable((*rows, *contest.rows()))) from None
        rows += contest.rows()
    return GapTable(tuple(rows))


def instances_from(source: Instance | PathLike, reader: Callable[[Path], Instance] = read) -> list[Instance]:
    """What a file or a benchmark name stands for. A file of that name comes first."""
    if isinstance(source, Instance):
        return [source]
    path = Path(source)
    if not path.is_file():
        if names := names_meant_by(str(source)):
            return [benchmark(name) for name in names]
        if not path.suffix and not path.exists():
            hint = suggestion(str(source), (*benchmark_names(), WHOLE_SET))
            raise InputError(f"{source}: there is no such file or benchmark instance{hint}")
    return [reader(path)]


def _named_apart(instances: list[Instance]) -> list[Instance]:
    """Files from two folders may share a name, and their rows must not be taken for one instance's."""
    named: dict[str, Instance] = {}
    for instance in instances:
        name, number = instance.name, 1
        while name in named:
            number += 1
            name = f"{instance.name} ({number})"
        named[name] = instance if number == 1 else replace(instance, name=name)
    return list(named.values())


def _contenders(solvers: Any) -> dict[str, Contender]:
    if isinstance(solvers, Mapping):
        labelled = [(str(label), solver) for label, solver in solvers.items()]
    else:
        listed = [solvers] if isinstance(solvers, str) or callable(solvers) else solvers
        labelled = [(getattr(solver, "__name__", None) or _short(solver), solver) for solver in listed]
    if not labelled:
        raise InputError("name at least one solver")
    require_unique("solver", (label for label, _ in labelled))
    return {label: _ready(solver) for label, solver in labelled}


def _short(solver: object) -> str:
    return Path(solver).name if isinstance(solver, str) else type(solver).__name__


def _ready(solver: object) -> Contender:
    if callable(solver):
        return solver
    if parts := file_and_function(str(solver)):
        return load_heuristic(*parts)
    prepare(str(solver), {})
    return str(solver)


class _Contest:
    """All the runs on one instance."""

    def __init__(
        self, instance: Instance, request: _Request, rules: Sequence[Constraint], tell: Callable[[str], None]
    ) -> None:
        self.instance, self.request, self.rules, self.tell = instance, request, rules, tell
        self.results: dict[str, list[Result]] = {}
        self.evidence: list[Result] = []
        self.best: Plan | None = None

    def run(self, label: str, solver: Contender) -> None:
        request = self.request
        for number in range(request.runs):
            self.tell(f"{self.instance.name}: {label}, run {number + 1} of {request.runs}")
            setting = Setting(request.seed + number, request.time_limit, request.iterations, request.threads)
            result, plan = measure(self.instance, solver, setting, self.rules)
            self.results.setdefault(label, []).append(result)
            self.evidence.append(result)
            plans = filter(None, (self.best, plan))
            self.best = min(plans, key=lambda each: each.value or 0.0, default=None)

    def seek_proof(self, exact_has_run: bool) -> None:
        """Give `exact` its time, unless the matter is settled or it has had as much already."""
        seconds, limit = self.request.reference_time, self.request.time_limit
        had_its_time = exact_has_run and self.request.iterations is None and (limit or seconds) >= seconds
        if not seconds or had_its_time or (not self.rules and on_record(self.instance)):
            return
        if reference_from(self.instance, self.evidence, self.rules).kind in ("optimum", "infeasible"):
            return
        self.tell(f"{self.instance.name}: seeking the optimum for up to {seconds:g} s")
        try:
            plan = solve(
                self.instance,
                "exact",
                time_limit=seconds,
                threads=self.request.threads,
                constraints=self.rules,
                start=self.best,
            )
            self.evidence.append(result_of(plan))
        except Interrupted as interrupt:
            self.evidence.append(result_of(interrupt.plan))
            raise
        except Exception as error:  # The runs are worth keeping, and their own bounds still hold.
            message = "%s: exact gave no reference: %s"
            logging.getLogger("quayflow").warning(message, self.instance.name, described(error))

    def rows(self) -> list[GapRow]:
        reference = reference_from(self.instance, self.evidence, self.rules)
        return [gap_row(self.instance, label, results, reference) for label, results in self.results.items()]
