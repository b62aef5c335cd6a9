"""The two stages under operating rules: the `Evaluator` scores the keys, and `route` times the best."""

from dataclasses import replace

import numpy as np

from quayflow.heuristics.flow.evaluator import Evaluator
from quayflow.heuristics.flow.solver import route_sequences
from quayflow.heuristics.two_stage.dealing import Dealer
from quayflow.heuristics.two_stage.keys import Decoder, Keys
from quayflow.heuristics.two_stage.method import Result
from quayflow.instances.instance import Instance
from quayflow.instances.network import Floats
from quayflow.plans.checker import check
from quayflow.plans.routes import Routes, timed_plan
from quayflow.plans.run import Run
from quayflow.plans.user_rules import user_rules

# Far above any plan's value, yet small enough for that value to show beside it.
_PENALTY = 1e12


class EvaluatedMethod:
    closing_share = 0.1

    def __init__(self, instance: Instance, run: Run, decoder: Decoder | Dealer) -> None:
        self._instance, self._run, self._decoder = instance, run, decoder
        self._evaluator = Evaluator(instance, run.constraints)

    def estimate(self, keys: Keys) -> Floats:
        return np.zeros(len(keys))

    def settle(self, keys: Keys, values: Floats, cutoff: Floats | float) -> None:
        if len(keys):
            scores = self._evaluator.evaluate(*self._decoder.orders(keys))
            found = scores.value + np.where(scores.violation > 0, _PENALTY * (1 + scores.violation), 0.0)
            values[:] = np.where(np.isnan(found), np.inf, found)

    def identity(self, keys: Keys) -> bytes:
        return b"".join(each.tobytes() for each in self._decoder.orders(keys[np.newaxis]))

    def is_penalised(self, value: float) -> bool:
        return value >= _PENALTY / 2

    def stage2(self, keys: Keys) -> Result:
        (order,), (lengths,) = self._decoder.orders(keys[np.newaxis])
        schedule = [each.tolist() for each in np.split(order, np.cumsum(lengths)[:-1])]
        return self._judged(Result(schedule), self._evaluator.routes(order, lengths))

    def finish(self, best: Result) -> Result:
        """The best job orders get the care in paths and waits that `gap` gives to a user's."""
        if best.schedule is None or self._run.should_stop:
            return best
        run = replace(self._run, iterations=None, start=None, on_progress=None, threads=1)
        careful = self._judged(best, route_sequences(self._instance, best.schedule, run))
        return careful if careful.value < best.value else best

    def _judged(self, result: Result, routes: Routes) -> Result:
        plan, rules = timed_plan(self._instance, routes), user_rules(self._instance, self._run.constraints)
        if broken := check(self._instance, plan, rules):
            return Result(result.schedule, failure=f"The best schedule breaks a rule ({broken[0]})")
        return Result(result.schedule, routes, (plan.value or 0.0) + rules.judge(plan)[1])
