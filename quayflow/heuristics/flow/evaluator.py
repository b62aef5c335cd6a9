"""Scoring many job orders at once, under every rule, for heuristics of your own."""

from collections.abc import Iterable
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from quayflow.errors import InputError
from quayflow.heuristics.flow.problem import Problem
from quayflow.heuristics.flow.schedule.conversion import to_routes
from quayflow.heuristics.flow.schedule.scoring import GREEDY
from quayflow.heuristics.flow.schedule.workspace import Workspace
from quayflow.heuristics.flow.state.records import Ints
from quayflow.instances.instance import Instance
from quayflow.instances.network import Floats
from quayflow.instances.solid import refuse_solid
from quayflow.plans.constraint import Constraint
from quayflow.plans.plan import Plan
from quayflow.plans.routes import Routes, timed_plan


class Scores(NamedTuple):
    """One entry for each member of the population.

    `value` is the objective, with the constraints' costs. `violation` is 0 for a valid plan. Otherwise it is
    about 1 for each rule that is broken, and more the further it is missed.
    """

    value: Floats
    violation: Floats
    energy_kwh: Floats
    makespan_s: Floats
    lateness_s: Floats


class Evaluator:
    """Gives job orders paths, times and charges in compiled code, and scores them. Use one for each thread.

    A solution is an `order` of the indices of `instance.jobs`, which `lengths` cuts into the AGVs' routes.
    The AGV that is free first goes next, by the cheapest path with room.
    """

    def __init__(self, instance: Instance, constraints: Iterable[Constraint] = ()) -> None:
        refuse_solid(instance, "the Evaluator")
        if not instance.jobs:
            raise InputError("there is nothing to evaluate: the instance has no jobs")
        self.instance = instance
        self._problem = problem = Problem(instance, constraints)
        self._space = Workspace(problem)
        # Where time has a price, a second is worth a second of driving.
        self._policy = GREEDY._replace(
            time_price=problem.large_mistake / problem.job_s * bool(problem.second_price)
        )

    @property
    def empty_s(self) -> Floats:
        """`[a, b]`: the quickest empty drive from job a's drop-off to job b's pickup, or infinity."""
        network = self._problem.network
        return network.empty.travel_s[np.ix_(network.dropoff_site, network.pickup_site)]

    @property
    def start_s(self) -> Floats:
        """`[AGV, job]`: the quickest drive from the AGV's start to the pickup; 0 without `fleet.starts`."""
        network = self._problem.network
        if not self.instance.fleet.starts:
            return np.zeros((self._problem.vehicles, self._problem.jobs))
        return network.empty.travel_s[np.ix_(network.start_site, network.pickup_site)]

    @property
    def loaded_s(self) -> Floats:
        """`[job]`: the quickest loaded drive."""
        return self._problem.network.loaded_s.copy()

    def evaluate(self, orders: ArrayLike, lengths: ArrayLike | None = None) -> Scores:
        """`orders[member, job]` and `lengths[member, AGV]`. One row of lengths may serve all."""
        problem = self._problem
        orders, lengths = self._checked(orders, lengths)
        figures = self._space.place_each(orders, lengths, self._policy)
        value = figures["value"] / problem.rules["per_user_cost"]
        violation = figures["fault"] + np.maximum(0, lengths - problem.most_jobs).sum(axis=1)
        for member in range(len(orders) if problem.user_rules.opaque else 0):
            broken, cost = problem.user_rules.judge(
                self.plan(orders[member], lengths[member]), opaque_only=True
            )
            violation[member] += broken
            value[member] += cost
        return Scores(
            value, violation, figures["energy"] / 3600, figures["makespan_s"].copy(), figures["late_s"].copy()
        )

    def routes(self, order: ArrayLike, lengths: ArrayLike | None = None) -> Routes:
        orders, all_lengths = self._checked(order, lengths)
        if len(orders) != 1:
            raise InputError(f"a plan needs one order, not {len(orders)}")
        sequences = np.split(orders[0], np.cumsum(all_lengths[0])[:-1])
        return to_routes(self._space, self._space.place(sequences, self._policy), sequences)

    def plan(self, order: ArrayLike, lengths: ArrayLike | None = None) -> Plan:
        """The plan that `evaluate` scores. It may break a rule, so `check` it."""
        return timed_plan(self.instance, self.routes(order, lengths))

    def _checked(self, orders: ArrayLike, lengths: ArrayLike | None) -> tuple[Ints, Ints]:
        """Compiled code trusts its indices."""
        jobs, vehicles = self._problem.jobs, self._problem.vehicles
        if lengths is None:
            lengths = jobs // vehicles + (np.arange(vehicles) < jobs % vehicles)
        orders, lengths = _whole("orders", orders, jobs, "job"), _whole("lengths", lengths, vehicles, "AGV")
        if len(lengths) not in (1, len(orders)):
            raise InputError(f"there are {len(orders)} orders, but {len(lengths)} rows of lengths")
        is_wrong = (np.sort(orders, axis=1) != np.arange(jobs)).any(axis=1)
        if is_wrong.any():
            raise InputError(f"order {is_wrong.argmax()} should have each job's index, 0 to {jobs - 1}, once")
        is_wrong = (lengths.sum(axis=1) != jobs) | (lengths < 0).any(axis=1)
        if is_wrong.any():
            raise InputError(
                f"row {is_wrong.argmax()} of lengths should add up to {jobs} jobs, with none below 0"
            )
        if lengths.max(initial=0) > self._problem.route_room:
            raise InputError(f"with so many AGVs, a route may have at most {self._problem.route_room} jobs")
        return orders, np.array(np.broadcast_to(lengths, (len(orders), vehicles)), order="C")


def _whole(name: str, given: ArrayLike, width: int, item: str) -> Ints:
    try:
        array = np.atleast_2d(given)
    except ValueError:
        raise InputError(f"the rows of {name} differ in length") from None
    if array.ndim != 2 or array.shape[1] != width or array.dtype.kind not in "iu":
        raise InputError(
            f"{name} should be whole numbers, one for each {item} ({width}) in each row, "
            f"not {array.dtype} of shape {array.shape}"
        )
    return np.array(array, np.int64, order="C")
