"""Job orders, modes and charges from the ordinary search, for AGVs that take up no room."""

from collections.abc import Callable
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from quayflow.heuristics.flow.chain import Chain
from quayflow.heuristics.flow.problem import Problem
from quayflow.heuristics.flow.schedule.conversion import to_routes
from quayflow.heuristics.flow.solid.params import Dispatch, Rounds
from quayflow.heuristics.flow.solid.resequence import suits_resequencing
from quayflow.heuristics.flow.state.records import NONE, Ints
from quayflow.instances.instance import Instance
from quayflow.instances.network import Floats, network_of
from quayflow.plans.routes import Routes
from quayflow.plans.run import Run
from quayflow.plans.user_rules import UserRules


def relaxations(instance: Instance, rules: UserRules, run: Run) -> list[Problem]:
    """One for each pace that is worth a try. Time to spare is of use only where AGVs wait for their jobs."""

    def at(pace: float) -> Problem:
        return Problem(_without_room(instance, pace), rules, None, run.past, run.change_price)

    first = at(1.0)
    network, stops = network_of(instance), first.data.stops
    waits = len(first.data.groups) or stops["earliest_s"].any() or (stops["station"] >= 0).any()
    if (
        suits_resequencing(first)
        or not waits
        or len(network.site_node) * len(network.node_ids) > Rounds.most_paced_cells
    ):
        return [first]
    return [first, *map(at, Rounds.paces[1:])]


class Orders(NamedTuple):
    """The routes may break a rule. By job: its place in a queue, when that stop starts, how near its
    station is to being the busiest, from 0 to 1, and the stop's number. Only the `open` jobs are left.
    """

    routes: Routes
    group: Ints
    start_s: Floats
    load: Floats
    stop: Ints
    open: Ints
    keeps_queues: bool

    def agenda(self, lead_s: float) -> list[int]:
        """The busiest stations get their pick of AGVs and lanes so much ahead of the others."""
        turn_s = self.start_s - lead_s * self.load**Dispatch.lead_exponent
        return self.open[np.lexsort((self.group[self.open], turn_s[self.open]))].tolist()


def job_orders(problem: Problem, run: Run, should_stop: Callable[[], bool]) -> Orders:
    chain = Chain(problem, run, 0, should_stop)
    chain.search()
    assert chain.best is not None
    stops, pickups, dropoffs = problem.data.stops, problem.data.trips["pickup"], problem.data.trips["dropoff"]
    visits, is_queued = chain.best.visits, stops["group"] != NONE
    is_on_board = visits["is_past"][pickups]
    chosen = np.where((is_queued[dropoffs] & ~is_queued[pickups]) | is_on_board, dropoffs, pickups)
    work_s = np.bincount(stops["site"], (stops["lead_s"] + stops["hold_s"]) * (stops["station"] != NONE))
    load = work_s[stops["site"][chosen]] / (work_s.max() or 1.0)
    start_s = visits["start_s"][chosen] * (
        is_queued[chosen] | ~is_on_board
    )  # A loaded AGV should come free soon.
    queued = np.flatnonzero(is_queued[chosen])
    site, group = stops["site"][chosen][queued], stops["group"][chosen][queued]
    in_turn, by_time = (queued[np.lexsort((start_s[queued], *key, site))] for key in ([group], []))
    keeps_queues, start_s[in_turn] = bool((start_s[in_turn] == start_s[by_time]).all()), start_s[by_time]
    return Orders(
        to_routes(chain.space, chain.best),
        stops["group"][chosen],
        start_s,
        load,
        chosen,
        np.flatnonzero(~visits["is_past"][dropoffs]),
        keeps_queues,
    )


def _without_room(instance: Instance, pace: float) -> Instance:
    """Limits on lanes go too, since the paths are planned again."""
    layout, fleet = instance.layout, instance.fleet
    layout = replace(
        layout,
        nodes=tuple(replace(node, headway_s=None) if node.headway_s else node for node in layout.nodes),
        lanes=tuple(replace(lane, capacity=None) if lane.capacity else lane for lane in layout.lanes),
        zones=(),
    )
    if pace != 1:
        # A drive keeps its energy.
        ways = [
            replace(
                way,
                speed_mps=pace * way.speed_mps,
                loaded_speed_mps=way.loaded_speed_mps and pace * way.loaded_speed_mps,
                empty_kw=way.empty_kw and pace * way.empty_kw,
                loaded_kw=way.loaded_kw and pace * way.loaded_kw,
            )
            for way in fleet.modes or ()
        ]
        fleet = replace(
            fleet,
            speed_mps=pace * fleet.speed_mps,
            loaded_speed_mps=fleet.loaded_speed_mps and pace * fleet.loaded_speed_mps,
            empty_kw=pace * fleet.empty_kw,
            loaded_kw=pace * fleet.loaded_kw,
            modes=tuple(ways) or None,
        )
    return replace(instance, layout=layout, fleet=fleet, rules=replace(instance.rules, solid=None))
