"""What stage 1 minimises: energy on shortest paths, plus the costs and penalties of users' constraints."""

import math

import numpy as np

from quayflow.heuristics.two_stage.keys import Decoder, Keys
from quayflow.heuristics.two_stage.reroute import shortest_routes
from quayflow.instances.instance import Instance
from quayflow.instances.network import Floats
from quayflow.plans.constraint import has_cost
from quayflow.plans.routes import timed_plan
from quayflow.plans.run import Run
from quayflow.plans.user_rules import user_rules

_MOST_REMEMBERED_KEYS = 5_000_000


class ScheduleFitness:
    """A constraint sees a whole `Plan`, which is slow to build, so it is asked only where it can matter."""

    def __init__(self, instance: Instance, decoder: Decoder, run: Run) -> None:
        self._rules = user_rules(instance, run.constraints)
        self._instance, self._decoder, self._run = instance, decoder, run
        self._least_cost = sum(
            -math.inf if each.least_cost is None else each.least_cost
            for each in run.constraints
            if has_cost(each)
        )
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
        matters = values + self._least_cost < cutoff
        values[~matters] += self._least_cost
        for row in np.flatnonzero(matters):
            if self.is_penalised(values[row]):
                values[row] *= self._decoder.penalty  # It cannot be driven, so there is no plan to show.
            elif self._run.should_stop and self._surcharges:
                values[row] = np.inf
            else:
                values[row] += self._surcharge(keys[row])

    def _surcharge(self, keys: Keys) -> float:
        identity = self.identity(keys)
        if identity not in self._surcharges:
            if len(self._surcharges) * len(keys) > _MOST_REMEMBERED_KEYS:
                self._surcharges.clear()
            instance = self._instance
            plan = timed_plan(instance, shortest_routes(instance, self._decoder.schedule(keys)))
            breaches, total = self._rules.verdict(plan)
            total += sum(self._decoder.penalty * (1 + each.amount) for each in breaches)
            self._surcharges[identity] = math.inf if math.isnan(total) else total
        return self._surcharges[identity]
