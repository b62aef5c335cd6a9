"""One run of the dispatcher, from nothing or from part-way through an earlier run."""

from collections.abc import Callable

import numpy as np
from numpy.typing import NDArray

from quayflow.heuristics.flow.construct.dispatcher.fleet import AGV, Fleet
from quayflow.heuristics.flow.construct.dispatcher.lines import Lines, lines_of
from quayflow.heuristics.flow.construct.dispatcher.rule import dispatch
from quayflow.heuristics.flow.params import DispatchWeights, Effort, Redispatch
from quayflow.heuristics.flow.schedule.workspace import Workspace
from quayflow.heuristics.flow.state.records import copied, records
from quayflow.heuristics.flow.state.solution import Snapshot


class Runner:
    """`lines` are as the last run left them."""

    def __init__(self, space: Workspace) -> None:
        problem = space.problem
        self.space, self.lines = space, lines_of(problem)
        self._all_lines = self.lines
        self.trip_s = problem.job_s + problem.empty_s
        self._trip_kws = float(
            problem.data.trips["least_kws"].mean() + problem.rules["empty_kw"] * problem.empty_s
        )

    def run(
        self, weights: DispatchWeights, earlier: Snapshot | None, turns: range, sure_work: float = 0
    ) -> Snapshot | None:
        """Give out the trips of these turns, after those that the `earlier` run gave out before them."""
        space, data, problem = self.space, self.space.data, self.space.problem

        def begin() -> Callable[[], bool]:
            if earlier and turns.start:
                trips = copied(earlier.trips)
                trips["is_placed"] &= trips["turn"] < turns.start
                space.restore(trips, earlier.visits)
            else:
                space.clear()
            is_kept = space.solution.trips["is_placed"][: problem.jobs]
            self.lines = lines = _without(self._all_lines, is_kept)
            space.count_work(Effort.per_move * problem.jobs + Effort.set_up)
            tied = np.bincount(data.trips["eligibility"][~is_kept], minlength=len(data.may_take))
            edges = np.searchsorted(data.trips["home"][lines.planned["trip"]], range(problem.vehicles + 1))
            agvs = records(AGV, problem.vehicles, booked_s=np.inf, next=edges[:-1], end=edges[1:])
            is_limited = problem.has_limited_vehicles
            fleet = Fleet(
                agvs, tied, np.zeros(len(tied)), is_limited, self.trip_s, self._trip_kws, problem.open_jobs
            )
            arrays = data, space.roads, space.solution, lines, fleet
            return lambda: dispatch(*arrays, weights, turns.stop, Effort.burst, space.seed())

        return space.build(begin, sure_work)


def _without(full: Lines, is_kept: NDArray[np.bool_]) -> Lines:
    """The kept trips go to the front of their lines, which then begin behind them."""
    candidates, lines = full.candidates, copied(full.lines)
    is_gone = is_kept[candidates["trip"]]
    lines["next"] += np.add.reduceat(is_gone, lines["next"])
    if (is_gone[1:] > is_gone[:-1])[candidates["line"][1:] == candidates["line"][:-1]].any():
        candidates = candidates[np.lexsort((~is_gone, candidates["line"]))]
    return full._replace(candidates=candidates, lines=lines)


def varied(weights: DispatchWeights, rng: np.random.Generator) -> DispatchWeights:
    is_changed = rng.random(len(weights)) < Redispatch.change_chance
    factors = np.exp(rng.normal(0, rng.uniform(*Redispatch.spread), len(weights)) * is_changed)
    return DispatchWeights(*np.clip(factors * weights, *Redispatch.limits).tolist())
