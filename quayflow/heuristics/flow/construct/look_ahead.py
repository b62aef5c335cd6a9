"""Running the beam search, with a beam as large as the work allows."""

import math
from collections.abc import Callable
from copy import deepcopy

import numpy as np

from quayflow.heuristics.flow.construct.beam_search import Beam, BeamSettings, search_beams
from quayflow.heuristics.flow.construct.remaining import STEP, all_remaining
from quayflow.heuristics.flow.params import BeamSearch, Effort
from quayflow.heuristics.flow.problem import Problem
from quayflow.heuristics.flow.schedule.workspace import Workspace
from quayflow.heuristics.flow.state.records import records
from quayflow.heuristics.flow.state.solution import Snapshot


def suits_look_ahead(problem: Problem) -> bool:
    if (
        not problem.can_clash
        or problem.has_schedule
        or problem.has_choices
        or problem.rules["full_kws"] < np.inf
    ):
        return False
    has_few_sites = problem.moves is not None and problem.moves.cost_s.size <= BeamSearch.most_moves
    is_connected = bool(np.isfinite(problem.network.empty.travel_s).all())
    return problem.jobs >= 3 * problem.vehicles and has_few_sites and is_connected


class LookAhead:
    def __init__(self, space: Workspace) -> None:
        self.share = Effort.quick_share if space.problem.has_rows else Effort.building_share
        self.space, self._remaining = space, all_remaining(space.problem)
        self._work_per_node = BeamSearch.first_work_per_node

    def __call__(self, work: int, sure_work: int = 0) -> Snapshot | None:
        space, jobs, vehicles = self.space, self.space.problem.jobs, self.space.problem.vehicles
        settings, before = self._draw_settings(work), space.work

        def begin() -> Callable[[], bool]:
            space.clear()
            remaining, quota = (
                deepcopy(self._remaining),
                jobs // vehicles + (space.rng.permutation(vehicles) < jobs % vehicles),
            )
            nodes = records(STEP, (settings.depth + 1) * settings.width).reshape(-1, settings.width)
            beam = Beam(
                nodes, np.zeros(len(nodes), np.int64), records(STEP, jobs), np.zeros_like(quota), quota
            )
            return lambda: search_beams(
                space.problem.data_without_lags,
                space.roads,
                space.solution,
                remaining,
                beam,
                settings,
                Effort.burst,
            )

        built = space.build(begin, sure_work)
        self._work_per_node = (space.work - before) / jobs / (1 + (settings.depth - 1) * settings.width)
        return built

    def _draw_settings(self, work: int) -> BeamSettings:
        problem, rng, params = self.space.problem, self.space.rng, BeamSearch
        nodes = max(1.0, work / problem.jobs / self._work_per_node)
        depth = 2 + int(math.log(nodes, params.nodes_per_level))
        depth = min(params.most_depth, depth, math.ceil(problem.jobs / problem.vehicles))
        small = problem.small_mistake
        return BeamSettings(
            depth,
            min(params.most_width, max(1, round(nodes / (depth - 1)))),
            job_bonus=small * params.job_bonus.draw(rng),
            lane_bonus=small * params.lane_bonus.draw(rng),
            move_bonus=small * params.move_bonus.draw(rng),
            load_bonus=small * params.load_bonus.draw(rng),
            tied_bonus=small * params.tied_bonus.draw(rng),
            discount=params.discount.draw(rng),
            clash_price=params.clash_price * problem.large_mistake,
        )
