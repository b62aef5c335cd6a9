"""Large neighbourhood search over jobs and paths together."""

import numpy as np

from quayflow.compiled import lean
from quayflow.heuristics.flow.solid.moves import below, free_blocker, skewed, trade, trips_by
from quayflow.heuristics.flow.solid.params import Neighbourhoods, Paths
from quayflow.heuristics.flow.solid.placement import place_rest
from quayflow.heuristics.flow.solid.world import World, after_trips, cut, fixed_trips, last_step, settle
from quayflow.heuristics.flow.state.records import NONE, Ints, Record, Records

_FAR_S = 1e7
_WORK_PER_MOVE = 50
_WHOLE_FLEET, _CHOICE, _CAREFUL = Neighbourhoods.whole_fleet, Neighbourhoods.choice, Neighbourhoods.careful
_LEAST_PRICE, _MOST_PRICE = Paths.drive_price
_MOST_MARGIN, _GREED = Paths.margin.high, Paths.greed


@lean
def anneal(world: World, search: Record, figures: Records, drafts: Ints, until_work: int) -> bool:
    """`figures[0]` are the present ones. Returns whether it stops early, at a change that is not settled."""
    now, new, status, choices = figures[0], figures[1], world.status[0], world.choices
    while status.work < until_work and not status.steps_wanted:
        status.work += _WORK_PER_MOVE + len(world.agvs)
        _draw_style(world)
        agv, trips = _focus(world, search, now)
        number = world.route[agv, max(0, min(trips, world.agvs[agv].length - 1))]
        choice = choices[number]
        old = choice.empty_mode, choice.loaded_mode, choice.charges
        _destroy(world, search, now, agv, trips, choice, drafts)
        is_better = place_rest(world, 1 << 62) == NONE
        if is_better:
            measure(world, search, new)
            is_better = new.smooth <= now.smooth - search.temperature * np.log(1 - np.random.random())
        if is_better:
            figures[0] = figures[1]
            is_best = new.fault < search.best_fault or (
                new.fault == search.best_fault and new.value < search.best_value
            )
            if is_best or search.stops_at_each:
                return True
        else:
            choice.empty_mode, choice.loaded_mode, choice.charges = old
        settle(world, is_better)
    return False


@lean
def measure(world: World, search: Record, figures: Record) -> None:
    rules = world.terrain.data.rules[0]
    figures.fault = figures.energy = figures.makespan_s = figures.moved = late_s = weight = 0.0
    for agv in range(len(world.agvs)):
        last, length, origin = last_step(world, agv), world.agvs[agv].length, world.terrain.data.origins[agv]
        figures.fault += (
            last.fault + max(0, length - rules.most_jobs) + (origin.owes and length == origin.kept)
        )
        figures.moved += last.moved
        figures.energy, late_s = figures.energy + last.energy, late_s + last.late_s
        figures.makespan_s = max(figures.makespan_s, last.makespan_s)
    for agv in range(len(world.agvs)):
        weight += np.exp((last_step(world, agv).makespan_s - figures.makespan_s) / search.softness_s)
    timely = rules.per_makespan_s * figures.makespan_s + rules.per_late_s * late_s
    figures.value = timely + rules.per_kws * figures.energy + rules.per_change * figures.moved
    figures.smooth = timely + search.per_kws * figures.energy + search.fault_price * figures.fault
    figures.smooth += (
        rules.per_makespan_s * search.softness_s * np.log(weight) + search.loyalty * figures.moved
    )


@lean
def _draw_style(world: World) -> None:
    style, rules, scales = world.style[0], world.terrain.data.rules[0], world.terrain.scales[0]
    most = _MOST_PRICE if rules.per_kws > 0 or rules.full_kws < np.inf else 10 * _LEAST_PRICE
    price = _LEAST_PRICE * (most / _LEAST_PRICE) ** np.random.random()
    style.per_kws = price * scales.job_s / scales.job_kws
    style.parks_always = np.random.random() < _CAREFUL
    style.toll = np.random.random() * (1 + price) * below(2)
    style.stray_s = (1 + price) * scales.job_s * (style.parks_always or below(4) == 0)
    style.greed, style.margin = _GREED * (1 + price), _MOST_MARGIN ** (np.random.random() * min(1, below(4)))


@lean
def _focus(world: World, search: Record, now: Record) -> tuple[int, int]:
    """An AGV, and how many of its trips stay. It is often one that breaks a rule or ends late."""
    agvs, is_timed = world.agvs, world.terrain.data.rules[0].per_makespan_s > 0
    agv = below(len(agvs))
    for _ in range(below(2) * skewed(3 * len(agvs))):
        rival = below(len(agvs))
        own, other = last_step(world, agv), last_step(world, rival)
        if other.fault > own.fault or (
            other.fault == own.fault and is_timed and other.makespan_s > own.makespan_s
        ):
            agv = rival
    trips = agvs[agv].length
    if last_step(world, agv).fault > 0 and below(2):
        while trips > 0 and after_trips(world, agv, trips - 1).fault > 0:
            trips -= 1
    kept = world.terrain.data.origins[agv].kept
    return agv, max(kept, trips + 1 - skewed(min(max(0, trips - kept) + 1, search.deepest)) - (below(8) > 0))


@lean
def _destroy(
    world: World, search: Record, now: Record, agv: int, trips: int, choice: Record, drafts: Ints
) -> None:
    agvs, data, job_s = world.agvs, world.terrain.data, world.terrain.scales[0].job_s
    # AGVs are planned one after another, or else trip by trip as time goes on.
    spread_s, chance = _FAR_S if below(3) else job_s * np.random.random(), np.random.random()
    for each in range(len(agvs)):
        agvs[each].bias_s = spread_s * np.random.random()
    agvs[agv].bias_s *= below(4) == 0
    has_trips, modes = trips < agvs[agv].length, len(data.profiles) // 2
    may_trade = has_trips and trips >= fixed_trips(world, agv)
    if may_trade and chance < search.trade_chance and trade(world, search, now, agv, trips, drafts) != NONE:
        return
    if chance > 1 - _WHOLE_FLEET:
        world.style[0].parks_always, time_s = True, after_trips(world, agv, trips).end_s
        world.style[0].stray_s = _FAR_S
        for each in range(len(agvs)):
            agvs[each].bias_s *= job_s / (job_s + spread_s)
            cut(world, each, trips_by(world, each, time_s))
        return
    if has_trips and (modes > 1 or len(data.chargers)) and np.random.random() < _CHOICE:
        choice.charges ^= len(data.chargers) > 0 and below(2) == 0
        choice.empty_mode, choice.loaded_mode = below(modes), below(modes)
    for _ in range(below(4)):
        free_blocker(world, agv, trips)
    cut(world, agv, trips)
