"""`simulate`: many runs of a plan with random handling times, summed up."""

from collections import Counter, defaultdict
from collections.abc import Callable, Iterator
from typing import Annotated

import numpy as np
from numpy.typing import NDArray
from pydantic import Field

from quayflow.errors import InputError, listing
from quayflow.experiments.simulation.batch import Batch
from quayflow.experiments.simulation.events import SAME_TIME_S
from quayflow.experiments.simulation.journeys import Journeys
from quayflow.experiments.simulation.outcome import CraneDelay, MoveDelay, Simulation, Spread
from quayflow.instances.instance import Instance
from quayflow.instances.record import Count, Number, Whole, record
from quayflow.plans.checker import violations_in
from quayflow.plans.plan import Plan
from quayflow.plans.replay import Replay
from quayflow.plans.summary import crane_ids

_FIGURES = ("makespan_s", "energy_kwh", "lateness_s")
# Larger batches are quicker. This many numbers take 240 MB.
_NUMBERS_IN_A_BATCH = 30_000_000


class BrokenPlan(InputError):
    """The plan breaks a rule even with no delay, so it has no order of visitors to keep."""


@record()
class Noise:
    """How much the times vary, in how many runs, and by which random numbers."""

    noise: Number = 0.2
    runs: Annotated[Count, Field(le=100_000)] = 1000
    seed: Annotated[Whole, Field(ge=0)] = 0

    def __post_init__(self) -> None:
        if not 0 <= self.noise <= 1:
            raise InputError(f"noise is {self.noise:g}, but should lie between 0 and 1; 0.2 means ±20%")


def simulate(
    instance: Instance,
    plan: Plan,
    noise: float = 0.2,
    runs: int = 1000,
    seed: int = 0,
    *,
    progress: Callable[[int, int], None] | None = None,
) -> Simulation:
    """Run a valid plan many times, with each handling, cycle and crane's work longer or shorter at random.

    Each has its own factor, uniform in `1 ± noise`. AGVs keep their jobs, paths and turns, and nothing starts
    earlier than planned. `progress` gets how many runs are done, and of how many.
    """
    setting, replay = Noise(noise, runs, seed), Replay(instance, plan)
    if violations := violations_in(replay, plan):
        reason = listing([str(each) for each in violations]) if plan.vehicles else "it has no AGVs"
        raise BrokenPlan(f"only a valid plan can be simulated: {reason}")
    journeys, rng = Journeys(instance, plan), np.random.default_rng(setting.seed)
    planned = Batch(replay, plan, journeys, np.zeros((len(journeys.durations), 1)))
    tally = _Tally(instance, planned)
    # Drawing the durations takes some copies of them.
    size = max(1, _NUMBERS_IN_A_BATCH // (len(journeys.events.planned_s) + 3 * len(journeys.durations) + 1))
    for done in range(0, setting.runs, size):
        if progress:
            progress(done, setting.runs)
        overruns_s = journeys.durations.draw_overruns(rng, setting.noise, min(size, setting.runs - done))
        tally.add(Batch(replay, plan, journeys, overruns_s))
    samples = {name: np.concatenate(tally.figures[name]) for name in _FIGURES}
    figures = {name: float(getattr(planned, name)[0]) for name in _FIGURES}
    if prices := instance.rules.prices:
        figures["cost"] = prices.total(**figures)
        samples["cost"] = np.sum([getattr(prices, name) * samples[name] for name in _FIGURES], axis=0)
    spreads = {name: Spread.of(figures[name], samples[name]) for name in samples}
    return Simulation(
        instance.name,
        setting.noise,
        setting.runs,
        setting.seed,
        spreads["makespan_s"],
        spreads["energy_kwh"],
        spreads["lateness_s"],
        spreads.get("cost"),
        missed={limit: count / setting.runs for limit, count in tally.missed.items()},
        slowed_share=float(np.concatenate(tally.figures["is_slowed"]).mean()),
        cranes=tuple(sorted(tally.cranes(), key=lambda each: -each.mean_delay_s)),
        moves=tuple(sorted(tally.moves(plan, setting.runs), key=lambda each: -each.mean_delay_s)),
        samples=samples,
    )


class _Tally:
    """What is kept of each batch. For the moves, which are many, that is only sums."""

    def __init__(self, instance: Instance, planned: Batch) -> None:
        self.instance, self.planned = instance, planned
        self.figures: dict[str, list[NDArray[np.float64]]] = defaultdict(list)
        self.missed: Counter[str] = Counter()
        cranes = filter(planned.last_work_s.__contains__, crane_ids(instance, planned.last_work_s))
        self.crane_delays_s: dict[str, list[NDArray[np.float64]]] = {crane: [] for crane in cranes}
        self.limits_s = np.array(
            [min((s for s in (j.due_s, j.target_s) if s is not None), default=np.inf) for j in instance.jobs]
        )
        self.total_s, self.late = np.zeros((2, len(instance.jobs)))
        self.worst_s = np.full(len(instance.jobs), -np.inf)

    def add(self, batch: Batch) -> None:
        for name in (*_FIGURES, "is_slowed"):
            self.figures[name].append(getattr(batch, name))
        self.missed.update({limit: int(misses.sum()) for limit, misses in batch.misses.items()})
        for crane, delays_s in self.crane_delays_s.items():
            delays_s.append(batch.last_work_s[crane] - self.planned.last_work_s[crane])
        late_by_s = batch.ends_s - self.planned.ends_s
        self.total_s += late_by_s.sum(axis=1)
        self.worst_s = np.maximum(self.worst_s, late_by_s.max(axis=1))
        self.late += (batch.ends_s > self.limits_s[:, None] + SAME_TIME_S).sum(axis=1)

    def cranes(self) -> Iterator[CraneDelay]:
        moves = Counter(station for job in self.instance.jobs for station in (job.pickup, job.dropoff))
        for crane, delays_s in self.crane_delays_s.items():
            _, mean_s, p95_s = Spread.of(0.0, np.concatenate(delays_s))
            yield CraneDelay(crane, moves[crane], float(self.planned.last_work_s[crane][0]), mean_s, p95_s)

    def moves(self, plan: Plan, runs: int) -> Iterator[MoveDelay]:
        for row, job in enumerate(self.instance.jobs):
            yield MoveDelay(
                job.id,
                plan.vehicle_of(job.id),
                plan.dropoff_of(job.id).end_s,
                float(self.total_s[row] / runs),
                float(self.worst_s[row]),
                float(self.late[row] / runs) if self.limits_s[row] < np.inf else None,
            )
