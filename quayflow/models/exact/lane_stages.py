"""How `exact` uses the time-indexed formulation: its prices, plans from them, and its MIP."""

import math
from dataclasses import replace

from quayflow.models.backends.mip import Request
from quayflow.models.exact.heuristic_plans import route_around_clashes
from quayflow.models.exact.incumbent import Incumbent
from quayflow.models.relaxations.time_indexed.activities import Activity, ActivityGraph
from quayflow.models.relaxations.time_indexed.formulation import build_formulation
from quayflow.models.relaxations.time_indexed.network import Columns, TimeSpaceNetwork
from quayflow.models.relaxations.time_indexed.prices.dual_ascent import ascend, part_of
from quayflow.models.relaxations.time_indexed.prices.pricing import Pricing
from quayflow.models.relaxations.time_indexed.rounding.decomposition import routes_along, split_flow
from quayflow.models.relaxations.time_indexed.rounding.negotiation import negotiate
from quayflow.models.relaxations.time_indexed.sizing import (
    affordable_paths,
    affordable_step_s,
)
from quayflow.plans.checker import check
from quayflow.plans.routes import jobs_in, timed_plan
from quayflow.plans.run import Run

PROOF = "time-indexed model"
# Columns that are priced: the most in all and for each second, and so few that the horizon need not be cut.
_MOST_PRICED = 120_000_000
_PRICED_PER_S = 8_000_000
_QUICKLY_PRICED = 3_000_000
# Columns of the MIP: so few that it needs no prices, and the most.
_FEW_COLUMNS = 2_000
_MOST_COLUMNS = 25_000
_HORIZON_OVER_MAKESPAN = 1.1
# On a coarser grid, too little of a hold is certain.
_FEWEST_TICKS_PER_HOLD = 4
# The lengths of the searches for a plan. A short one has at most so many sweeps times jobs.
_SWEEPS, _SHORT_SEARCH = (50, 150, 500, 1500, 5000), 60_000
_BEAM_WIDTH = 12


def solve_time_indexed(incumbent: Incumbent, share: float) -> None:
    """With that share of the time that is left."""
    run = incumbent.time_slice(share)
    graph = ActivityGraph(incumbent.instance, affordable_paths(incumbent.instance), part_of(run, 0.1))
    network = _network(incumbent, graph, run)
    if network.is_on_grid or network.ticks_per_hold >= _FEWEST_TICKS_PER_HOLD:
        _Search(incumbent, network, run).improve()


def _network(incumbent: Incumbent, graph: ActivityGraph, run: Run) -> TimeSpaceNetwork:
    horizon_s, most = graph.ample_horizon_s, min(_MOST_PRICED, _PRICED_PER_S * max(0.1, run.remaining_s))
    step_s = affordable_step_s(graph, horizon_s, most)
    size = len(graph.activities) * incumbent.instance.most_jobs_per_vehicle * horizon_s / step_s
    if incumbent.plan and incumbent.plan.makespan_s and size > min(most / 10, _QUICKLY_PRICED):
        horizon_s = min(
            horizon_s, _HORIZON_OVER_MAKESPAN * incumbent.plan.makespan_s + graph.longest_job_s / 2
        )
    return TimeSpaceNetwork(graph, affordable_step_s(graph, horizon_s, most), horizon_s)


class _Search:
    """The network's costs are the objective times 3600, without the costs of users' constraints."""

    def __init__(self, incumbent: Incumbent, network: TimeSpaceNetwork, run: Run) -> None:
        self.incumbent, self.network, self.run = incumbent, network, run

    @property
    def is_done(self) -> bool:
        return self.incumbent.is_proved or self.run.should_stop

    def improve(self) -> None:
        rounds = ascend(self.network, part_of(self.run, 0.5))
        pricing = latest = next(rounds)
        columns, others_bound = pricing.columns(math.inf, _FEW_COLUMNS)
        if others_bound == math.inf:
            self._solve(columns, others_bound, share=1.0)
            return
        for latest in rounds:
            pricing = latest if latest.bound > pricing.bound else pricing
            self._raise_bound(pricing.bound)
            if self.incumbent.is_proved:
                return
        # A good plan leaves the MIP few columns, so the short searches come first.
        jobs = len(self.incumbent.instance.jobs)
        short = max(1, sum(sweeps * jobs <= _SHORT_SEARCH for sweeps in _SWEEPS))
        is_promising = all(self._negotiate(latest, sweeps) for sweeps in _SWEEPS[:short])
        if not self.is_done:
            self._solve_if_small(pricing)
        for sweeps in _SWEEPS[short:]:
            is_promising = is_promising and self._negotiate(latest, sweeps)

    def _negotiate(self, pricing: Pricing, sweeps: int) -> bool:
        """Whether it gave a valid plan, and there is time for a longer search for a better one."""
        if self.is_done:
            return False
        run = replace(part_of(self.run, 1.0), seed=self.run.seed + sweeps)
        walks = negotiate(pricing, sweeps, _BEAM_WIDTH, run)
        return walks is not None and self._offer(walks) and run.remaining_s > run.elapsed_s

    def _solve_if_small(self, pricing: Pricing) -> None:
        """Solve the MIP, if the columns that a better plan could have are few enough."""
        most_cost = 3600 * (self.incumbent.value - self.incumbent.least_cost) * (1 + 1e-9)
        columns, others_bound = pricing.columns(most_cost, _MOST_COLUMNS)
        if others_bound >= most_cost:
            self._solve(columns, others_bound, share=0.7)

    def _solve(self, columns: Columns, others_bound: float, share: float) -> None:
        incumbent, model = self.incumbent, build_formulation(self.network, columns)
        request = Request(target=incumbent.target - incumbent.least_cost, scale=3600)
        answer = incumbent.mip(model, part_of(self.run, share), request)
        if answer.value is not None:
            self._offer(
                split_flow(self.network, columns, [round(each.value) for each in model.count.values()])
            )
        self._raise_bound(min(3600 * answer.bound, others_bound))

    def _offer(self, walks: list[list[Activity]]) -> bool:
        """Whether they are a plan as they stand. If not, `flow` routes their jobs."""
        incumbent, routes = self.incumbent, routes_along(self.network.graph, walks)
        if incumbent.offer(routes) or not check(
            incumbent.instance, timed_plan(incumbent.instance, routes), incumbent.rules
        ):
            return True
        if not incumbent.is_done:
            route_around_clashes(incumbent, [jobs_in(route) for route in routes])
        return False

    def _raise_bound(self, cost: float) -> None:
        incumbent = self.incumbent
        incumbent.raise_bound(cost if cost == math.inf else cost / 3600 + incumbent.least_cost, PROOF)
        if incumbent.bound == math.inf:
            incumbent.why_no_plan = ("No plan keeps to the capacities, the closures and the time windows.",)
