"""`build_time_indexed`: the formulation for people to solve and to extend."""

import math
from dataclasses import dataclass
from functools import cached_property
from typing import Any, NamedTuple

from quayflow.errors import InputError
from quayflow.instances.instance import Instance
from quayflow.instances.network import network_of
from quayflow.instances.record import Positive, Whole, record
from quayflow.instances.solid import refuse_solid
from quayflow.models.relaxations.time_indexed.activities import NO_KIND, ActivityGraph
from quayflow.models.relaxations.time_indexed.formulation import build_formulation
from quayflow.models.relaxations.time_indexed.network import Columns, TimeSpaceNetwork
from quayflow.models.relaxations.time_indexed.prices.dual_ascent import ascend
from quayflow.models.relaxations.time_indexed.rounding.decomposition import routes_along, split_flow
from quayflow.models.relaxations.time_indexed.sizing import (
    affordable_paths,
    affordable_step_s,
    fields_left_out,
)
from quayflow.plans.plan import Plan
from quayflow.plans.routes import Path, timed_plan
from quayflow.plans.run import Run

_MOST_PRICED = 300_000_000


class Column(NamedTuple):
    """What the AGVs that `model.count[c]` counts do, for the job at this position in their routes.

    `picks_up` has the ids of a kind of job, of which each AGV takes one. `path` is empty unless they drive a
    listed one. `holds` has a resource's name, such as "lane 3→32", and from when until when they hold it.
    """

    position: int
    start_s: float
    end_s: float
    picks_up: tuple[str, ...]
    drops_off: bool
    path: Path
    mode: str | None
    holds: tuple[tuple[str, float, float], ...]


@dataclass(frozen=True)
class TimeIndexed:
    """The Pyomo `model`. No plan is better than both its optimum and `others_bound`.

    `others_bound` is for the plans that need a column which was not generated: infinite if all were.
    """

    model: Any
    others_bound: float
    _network: TimeSpaceNetwork
    _columns: Columns

    @property
    def step_s(self) -> float:
        return self._network.step_s

    @property
    def left_out(self) -> tuple[str, ...]:
        """What the model does not see. If there is nothing, every solution is a valid plan."""
        network, (_, arc, tick) = self._network, self._columns
        is_left_out = {
            "times off the grid": not network.is_on_grid,
            "paths not listed": not network.graph.lists_every_path,
            "times after the horizon": (tick + network.arcs.ticks[arc] >= network.horizon).any(),
        }
        return (*fields_left_out(network.instance), *(what for what, is_so in is_left_out.items() if is_so))

    @cached_property
    def columns(self) -> list[Column]:
        return [self._column(*each) for each in zip(*(each.tolist() for each in self._columns), strict=True)]

    def plan(self) -> Plan:
        """The solution that the model's variables hold. Check it, unless nothing is left out."""
        counts = [count.value for count in self.model.count.values()]
        if None in counts:
            raise InputError("the time-indexed model has no solution yet: solve it first")
        if any(abs(count - round(count)) > 1e-4 for count in counts):
            raise InputError("the time-indexed model's solution is fractional, so it is no plan")
        walks = split_flow(self._network, self._columns, [round(count) for count in counts])
        return timed_plan(self._network.instance, routes_along(self._network.graph, walks))

    def _column(self, position: int, arc: int, tick: int) -> Column:
        network, step_s = self._network, self.step_s
        activity, resources = network.activities[arc], network_of(network.instance).resources.all
        jobs = network.graph.jobs_of_kind[activity.kind] if activity.kind != NO_KIND else []
        holds = network.holds[arc] if tick < network.horizon else []
        return Column(
            position,
            tick * step_s,
            (tick + int(network.arcs.ticks[arc])) * step_s,
            tuple(network.instance.jobs[job].id for job in jobs),
            activity.has_dropoff,
            activity.leg.path if activity.leg else (),
            activity.leg.mode if activity.leg else None,
            tuple((str(resources[each]), (tick + a) * step_s, (tick + b) * step_s) for each, a, b in holds),
        )


@record()
class _Request:
    step_s: Positive | None
    horizon_s: Positive | None
    paths: Whole | None
    most_columns: Whole

    def __post_init__(self) -> None:
        if self.most_columns < 1 or (self.paths or 0) < 0:
            raise InputError("most_columns must be at least 1, and paths at least 0")


def build_time_indexed(
    instance: Instance,
    *,
    step_s: float | None = None,
    horizon_s: float | None = None,
    paths: int | None = None,
    most_columns: int = 100_000,
) -> TimeIndexed:
    """The time-indexed formulation, with ticks of `step_s` up to `horizon_s` and so many `paths` for a leg.

    If it has more than `most_columns` columns, those that a best plan is likeliest to need are generated.
    """
    refuse_solid(instance, "the time-indexed model")
    _Request(step_s, horizon_s, paths, most_columns)
    if not instance.jobs:
        raise InputError("the time-indexed model needs at least one job")
    if paths is None and not (paths := affordable_paths(instance)):
        raise InputError("too many stations and kinds of job for the time-indexed model, unless paths is set")
    graph = ActivityGraph(instance, paths)
    horizon_s = horizon_s or graph.ample_horizon_s
    step_s = step_s or affordable_step_s(graph, horizon_s, _MOST_PRICED / 3)
    if (size := len(graph.activities) * instance.most_jobs_per_vehicle * horizon_s / step_s) > _MOST_PRICED:
        raise InputError(
            f"the time-indexed model is too large, with {size:,.0f} columns to price against a limit of "
            f"{_MOST_PRICED:,}: set a longer step_s, a shorter horizon_s or fewer paths"
        )
    network = TimeSpaceNetwork(graph, step_s, horizon_s)
    rounds = ascend(network, Run())
    pricing = next(rounds)
    columns, others_bound = pricing.columns(math.inf, most_columns)
    if others_bound < math.inf:
        if instance.prices.makespan_s:
            raise InputError(
                f"the time-indexed model has more than most_columns = {most_columns:,} columns, and they "
                "cannot be generated for a makespan: set a longer step_s, a shorter horizon_s or fewer paths"
            )
        for found in rounds:
            pricing = found if found.bound > pricing.bound else pricing
        columns, others_bound = pricing.columns(math.inf, most_columns)
    return TimeIndexed(build_formulation(network, columns), others_bound / 3600, network, columns)
