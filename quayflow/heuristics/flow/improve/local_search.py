"""Simulated annealing of a placed solution. Only moves that pass a test of empty distance are tried."""

from typing import NamedTuple

import numpy as np

from quayflow.compiled import by_reference, lean, lean_kernel
from quayflow.heuristics.flow.improve import trial as trials
from quayflow.heuristics.flow.improve.annealing import TINY, threshold
from quayflow.heuristics.flow.improve.moves import (
    Move,
    extra_barred,
    extra_empty_s,
    extra_excess,
    extra_moved,
    is_change,
)
from quayflow.heuristics.flow.improve.proposals import (
    Neighbourhood,
    below,
    propose,
    send_home,
    swap,
    swap_twins,
)
from quayflow.heuristics.flow.improve.suspects import SUSPECT, list_suspects
from quayflow.heuristics.flow.improve.trial import Trial, copy_visits, new_trial
from quayflow.heuristics.flow.params import Effort, LocalSearch
from quayflow.heuristics.flow.routing.legs import Roads
from quayflow.heuristics.flow.rules.rows import RowPricing, adapt_weights
from quayflow.heuristics.flow.schedule.placement import Policy
from quayflow.heuristics.flow.schedule.scoring import FIGURES, add_figures
from quayflow.heuristics.flow.schedule.turns import Turns, place_routes
from quayflow.heuristics.flow.state.problem_data import ProblemData
from quayflow.heuristics.flow.state.records import (
    NONE,
    SLACK_S,
    Record,
    Records,
    copied,
    record_type,
    records,
)
from quayflow.heuristics.flow.state.solution import Solution, at_end, before

# The price of a job too many is multiplied by `excess_factor`, which adapts like the weights of rows.
_TALLY = record_type(
    floats="excess_factor", ints="excess suspects review_at accepted", flags="is_best_and_unsaved"
)
NOW, TRIED, BEST = 0, 1, 2
_WORK_PER_MOVE = Effort.per_move
_ROW_SOFTENING, _EXCESS_HARDENING = LocalSearch.row_softening, LocalSearch.excess_hardening
_WHOLE_ROUTE = 1 << 40


class Settings(NamedTuple):
    """The temperature and the prices are in kW·s, and a unit of the value beyond energy is worth `worth`.

    `hope` is what a move might gain that the test of empty distance does not see. Only the share `eagerness`
    of the possible gain may go into empty driving, so that cheap repairs are found before dear ones.
    Each trip that goes to another AGV than in a kept plan costs `loyalty`, beyond its price.
    A run takes so much `work`. The search ends early at a value that is `good_enough`.
    The last fields are chances: see `params.LocalSearch`. With `replace` 1, the orders stay as they are.
    """

    temperature: float
    excess_price: float
    fault_price: float
    worth: float
    time_price: float
    hope: float
    eagerness: float
    loyalty: float
    job_s: float
    row_weight: float
    row_hardening: float
    work: int
    good_enough: float
    timely: float
    focus: float
    twin: float
    homing: float
    choice: float
    wild: float
    bold: float
    replace: float


class Search(NamedTuple):
    """Working memory. `figures` are those of the solution now, of the one being tried, and of the best."""

    tally: Records
    figures: Records
    best_trips: Records
    best_visits: Records
    suspects: Records
    trial: Trial


class _Attempt(NamedTuple):
    """A move, how much of what follows it is placed again, and the most that it may cost and waste."""

    move: Move
    reach: int
    is_for_everyone: bool
    varies_choice: bool
    noise: float
    most_cost: float
    most_waste: float


def new_search(solution: Solution, pricing: RowPricing, figures: Records) -> Search:
    solution.trips["is_changed"] = False
    suspects = records(SUSPECT, len(solution.trips) + len(pricing.rows))
    best = copied(solution.trips), copied(solution.visits)
    return Search(
        records(_TALLY, 1, excess_factor=1),
        np.repeat(figures.astype(FIGURES), 3),
        *best,
        suspects,
        new_trial(solution),
    )


@lean_kernel
def anneal(
    data: ProblemData,
    roads: Roads,
    solution: Solution,
    pricing: RowPricing,
    near: Neighbourhood,
    search: Search,
    settings: Settings,
    work: int,
    most_accepted: int,
    seed: int,
) -> None:
    np.random.seed(seed)
    data = by_reference(data)
    roads = by_reference(roads)
    solution = by_reference(solution)
    pricing = by_reference(pricing)
    near = by_reference(near)
    search = by_reference(search)
    settings = by_reference(settings)
    tally, best, use = search.tally[0], search.figures[BEST], roads.paths.use[0]
    work, tally.accepted = work + use.work, 0
    while (
        use.work < work
        and tally.accepted < most_accepted
        and (best.fault or best.value > settings.good_enough)
    ):
        use.work += _WORK_PER_MOVE
        if use.work >= tally.review_at:
            _review(data, solution, pricing, near, search, settings, use)
        attempt = _draw(data, solution, pricing, near, search, settings)
        if attempt.reach:
            tally.accepted += _try(data, roads, solution, pricing, near, search, settings, attempt)
    if tally.is_best_and_unsaved:
        _save_best(data, near, search)


@lean
def _review(
    data: ProblemData,
    solution: Solution,
    pricing: RowPricing,
    near: Neighbourhood,
    search: Search,
    settings: Settings,
    use: Record,
) -> None:
    """Now and then, see anew what is wrong."""
    tally, size = search.tally[0], len(near.trips) + len(pricing.rows)
    period = 200 + 4 * size
    use.work += size // 4
    tally.review_at = use.work + period
    tally.suspects = list_suspects(data, solution, near, pricing, search.figures[NOW], search.suspects)
    share = min(0.05, period / settings.work)
    growth, decay, hardening = (
        np.exp(settings.row_hardening * share),
        np.exp(-_ROW_SOFTENING * share),
        np.exp(_EXCESS_HARDENING * share),
    )
    adapt_weights(pricing, growth, decay, settings.row_weight)
    tally.excess_factor = min(max(1.0, tally.excess_factor * hardening ** (1 if tally.excess else -1)), 1e9)


@lean
def _draw(
    data: ProblemData,
    solution: Solution,
    pricing: RowPricing,
    near: Neighbourhood,
    search: Search,
    settings: Settings,
) -> _Attempt:
    """A random attempt, with a `reach` of 0 if it is hopeless."""
    rules, tally, anchor, successor, hope = data.rules[0], search.tally[0], NONE, NONE, settings.hope
    if tally.suspects and np.random.random() < settings.focus:
        suspect = search.suspects[below(tally.suspects)]
        anchor, successor = suspect.trip, suspect.successor
        hope += max(0.0, pricing.totals[0].penalty) / tally.suspects
    shape = np.random.random()
    varies_choice, is_replacing = shape < settings.choice, shape < settings.choice + settings.replace
    is_twin = not is_replacing and shape < settings.choice + settings.replace + settings.twin
    if is_replacing or is_twin or shape > 1 - settings.homing:
        trip = successor if successor != NONE else anchor
        trip = near.trips[below(len(near.trips))] if anchor == NONE else trip
        if is_replacing:
            move = _stay(solution, near, trip, anchor != NONE)
        else:
            move = (
                swap_twins(data, solution, near, trip) if is_twin else send_home(data, solution, near, trip)
            )
    elif settings.wild and np.random.random() < settings.wild:
        move = swap(solution, near.trips[below(len(near.trips))], near.trips[below(len(near.trips))])
    else:
        move = propose(solution, near, settings.timely, anchor, successor)
    extra_s = 0.0 if is_replacing else extra_empty_s(data, solution, move)
    if extra_s == np.inf or not (is_replacing or is_change(move)):
        return _Attempt(move, 0, False, False, 0.0, 0.0, 0.0)
    excess = extra_excess(solution, move, rules.most_jobs)
    most_cost = threshold(settings.temperature) - settings.excess_price * tally.excess_factor * excess
    most_waste = most_cost - rules.empty_kw * extra_s
    if rules.per_change > 0:
        most_waste -= (settings.loyalty + settings.worth * rules.per_change) * extra_moved(
            data, solution, move
        )
    hope = hope * np.random.random() ** 3 if hope else 0.0
    if most_waste < 0 and np.random.random() > settings.bold:
        waste = _waste(solution, move.a, move.a_from, settings) + _waste(
            solution, move.b, move.b_from, settings
        )
        if most_waste + settings.eagerness * min(waste + hope, settings.fault_price) < 0:
            return _Attempt(move, 0, False, False, 0.0, 0.0, 0.0)
    if extra_barred(data, solution, move) > 0 and np.random.random() > settings.bold:
        return _Attempt(move, 0, False, False, 0.0, 0.0, 0.0)
    is_bold = np.random.random() < (0.5 if is_replacing and not varies_choice else settings.bold)
    noise = 0.3 * np.random.random() if np.random.random() < settings.bold else 0.0
    # With waiting, a route soon catches up with its old times. Without, it does only by luck.
    is_local = np.random.random() < (0.7 if rules.waiting else 0.3 * is_replacing)
    reach = 1 if is_twin else 1 + below(3) if is_local else _WHOLE_ROUTE
    return _Attempt(move, reach, is_bold, varies_choice, noise, most_cost, most_waste + hope)


@lean
def _stay(solution: Solution, near: Neighbourhood, trip: int, goes_back: bool) -> Move:
    """No change of order, at the trip or a little before it, and at some trip of another AGV."""
    a, other = solution.trips[trip].vehicle, solution.trips[near.trips[below(len(near.trips))]]
    a_from = max(near.frozen[a], solution.trips[trip].position - goes_back * int(np.random.random() ** 2 * 4))
    if other.vehicle == a or np.random.random() < 0.5:
        return Move(a, a_from, a_from, a, a_from, a_from)
    return Move(a, a_from, a_from, other.vehicle, other.position, other.position)


@lean
def _waste(solution: Solution, vehicle: int, first: int, settings: Settings) -> float:
    earlier, last = before(solution, vehicle, first), at_end(solution, vehicle)
    return (
        last.total_waste
        - earlier.total_waste
        + settings.fault_price * (last.total_fault - earlier.total_fault)
    )


@lean
def _try(
    data: ProblemData,
    roads: Roads,
    solution: Solution,
    pricing: RowPricing,
    near: Neighbourhood,
    search: Search,
    settings: Settings,
    attempt: _Attempt,
) -> bool:
    rules, trial, move, tally = data.rules[0], search.trial, attempt.move, search.tally[0]
    if attempt.is_for_everyone:
        vehicles = trial.vehicles[: trials.all_vehicles(solution, trial, near.frozen, move)]
    else:
        vehicles = trial.vehicles[: trials.own_vehicles(trial, move)]
    most_waste = attempt.most_waste
    if settings.hope > 0 or rules.idle_kw > 0:
        most_waste += 0.9 * settings.fault_price  # Time gained can pay for detours.
    for vehicle in vehicles:
        most_waste += _waste(solution, vehicle, trial.first[vehicle], settings)
    cost = _cost(rules, search.figures[NOW], pricing, settings)
    excess = tally.excess + extra_excess(solution, move, rules.most_jobs)
    turns = _turns(solution, move, settings, attempt)
    undo = trials.begin(data, roads, solution, trial, vehicles, move, attempt.reach)
    time_price = _vary(data, solution, move, settings, attempt)
    policy = Policy(time_price, attempt.noise, most_waste, 0.0)
    if place_routes(data, roads, solution, vehicles, trial.upto, policy, turns):
        trials.price(data, roads, solution, pricing, trial, vehicles)
        tried = search.figures[TRIED]
        add_figures(data, solution, pricing, tried)
        if _cost(rules, tried, pricing, settings) - cost <= attempt.most_cost:
            if excess == 0 and _is_no_worse(tried, search.figures[BEST]):
                search.figures[BEST], tally.is_best_and_unsaved = tried, True
            elif tally.is_best_and_unsaved:
                _save_best(data, near, search)
            search.figures[NOW], tally.excess = tried, excess
            trials.accept(data, solution, pricing, trial, vehicles)
            return True
    trials.reject(data, roads, solution, pricing, trial, vehicles, undo)
    return False


@lean
def _turns(solution: Solution, move: Move, settings: Settings, attempt: _Attempt) -> Turns:
    """The AGVs take turns as they come free, or as they did before but for one trip."""
    if attempt.is_for_everyone and not is_change(move) and np.random.random() < 0.7:
        solution.trips[solution.route[move.a, move.a_from]].turn_s += 2 * settings.job_s * np.random.normal()
        return Turns(1.0, settings.job_s * np.random.random() ** 8, settings.fault_price)
    is_jittery = attempt.noise > 0 or not is_change(move)
    return Turns(0.0, is_jittery * 4 * settings.job_s * np.random.random() ** 2, settings.fault_price)


@lean
def _vary(data: ProblemData, solution: Solution, move: Move, settings: Settings, attempt: _Attempt) -> float:
    """Change modes and charges. Returns the price of a second, by which a trip chooses its own modes."""
    if len(data.chargers) and np.random.random() < 0.4:
        trials.forget_charges(solution, move.a, move.a_from)
        trials.forget_charges(solution, move.b, move.b_from)
    if attempt.varies_choice:
        trials.vary_choice(data, solution.trips[solution.route[move.a, move.a_from]])
    if len(data.profiles) > 2 and np.random.random() < 0.5:
        return below(2) * settings.fault_price / settings.job_s
    return settings.time_price


@lean
def _cost(rules: Record, figures: Record, pricing: RowPricing, settings: Settings) -> float:
    cost = figures.energy + settings.worth * (figures.value - rules.per_kws * figures.energy)
    cost += settings.fault_price * (figures.fault - pricing.totals[0].breach) + pricing.totals[0].penalty
    return cost + settings.time_price * figures.ends_s + settings.loyalty * figures.moved


@lean
def _is_no_worse(figures: Record, best: Record) -> bool:
    if abs(figures.fault - best.fault) > TINY:
        return figures.fault < best.fault
    if abs(figures.value - best.value) > TINY:
        return figures.value < best.value
    if abs(figures.energy - best.energy) > 1e-3 * TINY:
        return figures.energy < best.energy
    return figures.ends_s < best.ends_s + SLACK_S  # Where waiting is free, a wait for nothing is still worse.


@lean
def _save_best(data: ProblemData, near: Neighbourhood, search: Search) -> None:
    """The trial's copy is the solution as it was last accepted."""
    for trip in near.trips:
        search.best_trips[trip] = search.trial.trips[trip]
        copy_visits(data.trips[trip], search.trial.visits, search.best_visits)
    search.tally[0].is_best_and_unsaved = False
