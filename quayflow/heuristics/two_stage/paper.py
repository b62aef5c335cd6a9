"""The two stages as the paper has them: energy on shortest paths, and then a way round full lanes."""

import math

import numpy as np

from quayflow.errors import InputError
from quayflow.heuristics.two_stage.floyd import MOST_NODES
from quayflow.heuristics.two_stage.keys import Decoder, Keys, Schedule
from quayflow.heuristics.two_stage.method import Result
from quayflow.heuristics.two_stage.reroute import NoRoom, Rerouter, limited_lanes, shortest_routes
from quayflow.instances.instance import Instance
from quayflow.instances.network import Floats
from quayflow.plans.plan import Plan
from quayflow.plans.routes import timed_plan
from quayflow.plans.run import Run
from quayflow.plans.user_rules import user_rules

_MOST_REMEMBERED_KEYS = 5_000_000
# Stage 2 may overrun a time limit by this much, so that a tiny limit still gives a plan.
_GRACE_S = 1.0


class PaperMethod:
    """A constraint sees a whole `Plan`, which is slow to build, so it is asked only where it can matter."""

    closing_share = 0.0

    def __init__(self, instance: Instance, run: Run, decoder: Decoder) -> None:
        if (nodes := len(instance.layout.nodes)) > MOST_NODES and limited_lanes(instance):
            raise InputError(
                f"too large for the Floyd–Warshall of stage 2: {nodes:,} nodes are more than "
                f"the limit of {MOST_NODES:,}; use flow"
            )
        self._instance, self._decoder, self._run = instance, decoder, run
        self._rules = user_rules(instance, run.constraints)
        self._rerouter = Rerouter(instance, lambda: run.elapsed_s > (run.time_limit_s or math.inf) + _GRACE_S)
        self._surcharges: dict[bytes, float] = {}

    def estimate(self, keys: Keys) -> Floats:
        return self._decoder.energies(keys)

    def identity(self, keys: Keys) -> bytes:
        return self._decoder.order(keys).tobytes()

    def is_penalised(self, value: float) -> bool:
        return value >= self._decoder.penalty / 2

    def settle(self, keys: Keys, values: Floats, cutoff: Floats | float) -> None:
        if not self._run.constraints:
            return
        matters = values + self._rules.least_cost < cutoff
        values[~matters] += self._rules.least_cost
        for row in np.flatnonzero(matters):
            if self.is_penalised(values[row]):
                values[row] *= self._decoder.penalty  # It cannot be driven, so there is no plan to show.
            elif self._run.should_stop and self._surcharges:
                values[row] = np.inf
            else:
                values[row] += self._surcharge(keys[row])

    def stage2(self, keys: Keys) -> Result:
        if self.estimate(keys[np.newaxis])[0] >= self._decoder.penalty:
            return Result(failure="Stage 1 found no order in which lanes lead from each job to the next")
        schedule = self._decoder.schedule(keys)
        try:
            routes, value = self._rerouter.routes(schedule)
        except NoRoom as error:
            return Result(schedule, failure=str(error))
        if self._rules:
            breaches, cost = self._rules.verdict(timed_plan(self._instance, routes))
            if breaches:
                return Result(schedule, failure=f"The best schedule breaks {breaches[0].place}")
            value += cost
        return Result(schedule, routes, value)

    def finish(self, best: Result) -> Result:
        return best._replace(before_stage2=self._on_shortest_paths(best.schedule)) if best.schedule else best

    def _on_shortest_paths(self, schedule: Schedule) -> Plan:
        return timed_plan(self._instance, shortest_routes(self._instance, schedule))

    def _surcharge(self, keys: Keys) -> float:
        identity = self.identity(keys)
        if identity not in self._surcharges:
            if len(self._surcharges) * len(keys) > _MOST_REMEMBERED_KEYS:
                self._surcharges.clear()
            breaches, total = self._rules.verdict(self._on_shortest_paths(self._decoder.schedule(keys)))
            total += sum(self._decoder.penalty * (1 + each.amount) for each in breaches)
            self._surcharges[identity] = math.inf if math.isnan(total) else total
        return self._surcharges[identity]
