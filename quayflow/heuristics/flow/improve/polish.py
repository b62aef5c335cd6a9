"""Running the local search on a snapshot, with settings that are drawn to suit the instance."""

import numpy as np

from quayflow.heuristics.flow.improve.annealing import stages
from quayflow.heuristics.flow.improve.local_search import BEST, Settings, anneal, new_search
from quayflow.heuristics.flow.improve.proposals import neighbourhood
from quayflow.heuristics.flow.params import Cooling, Effort, LocalSearch
from quayflow.heuristics.flow.schedule.workspace import Workspace
from quayflow.heuristics.flow.state.solution import Snapshot, snapshot_of


def polish(
    space: Workspace, start: Snapshot, settings: Settings, work: int, since_s: float = 0.0
) -> Snapshot:
    """A snapshot that is no worse, in which only trips that begin from `since_s` on have changed."""
    problem, states = space.problem, start.trips[: space.problem.jobs]
    space.pricing.rows["weight"] = settings.row_weight
    figures = space.restore(start.trips, start.visits)
    kept = states["vehicle"][states["turn_s"] < min(since_s, states["turn_s"][~states["is_past"]].max())]
    near = neighbourhood(problem, space.solution, np.bincount(kept, minlength=problem.vehicles))
    search = new_search(space.solution, space.pricing, figures)
    best = search.figures[BEST]
    settings = settings._replace(work=work)
    for temperature, excess_price, stage_work in stages(
        space, settings.temperature, settings.excess_price, work
    ):
        left = np.log(temperature / settings.temperature / Cooling.last_share) / -np.log(Cooling.last_share)
        stage = settings._replace(
            temperature=temperature, excess_price=excess_price, eagerness=settings.eagerness ** float(left)
        )
        anneal(
            space.data,
            space.roads,
            space.solution,
            space.pricing,
            near,
            search,
            stage,
            stage_work,
            work,
            space.seed(),
        )
        lost_holds = space.roads.table.pool["overflowed"][0]
        space.made_room()
        if lost_holds:
            return start  # The result may hide a clash.
        if best["fault"] == 0 and best["value"] <= settings.good_enough:
            break
    return snapshot_of(best, search.best_trips, search.best_visits)


def mend_with_twins(space: Workspace, start: Snapshot, work: int) -> Snapshot:
    """Mend users' rows by swapping jobs of one kind, which costs nothing, for as long as that helps."""
    until = space.work + LocalSearch.twin_share * work
    while start.fault and space.problem.has_rows and space.work < until:
        settings = draw_settings(space, True, np.inf)._replace(twin=1.0, choice=0.0, replace=0.0, bold=0.0)
        start, earlier = polish(space, start, settings, int(LocalSearch.twin_share * work) // 4 + 1), start
        if start.fault > 0.9 * earlier.fault:
            break
    return start


def keeping_orders(settings: Settings) -> Settings:
    """Only paths, waits, turns, modes and charges change."""
    return settings._replace(twin=0.0, homing=0.0, wild=0.0, replace=1.0, bold=max(settings.bold, 0.1))


def draw_settings(space: Workspace, is_broken: bool, good_enough: float = -np.inf) -> Settings:
    problem, rng, params = space.problem, space.rng, LocalSearch
    small, large, job_s = problem.small_mistake, problem.large_mistake, problem.job_s
    worth = 1.0
    if not problem.rules["per_kws"]:
        worth = small * params.second_price.draw(rng) / problem.second_price
    per_second = worth * problem.second_price
    temperature = small * params.temperature.draw(rng)
    # Few jobs leave few plans, far apart; and a broken rule may need a long way round.
    if (problem.jobs < params.rugged_below_jobs or is_broken) and rng.random() < min(
        0.5, params.rugged_below_jobs / problem.jobs
    ):
        temperature = large * params.rugged_temperature.draw(rng)
    if problem.rules["per_kws"] and per_second and rng.random() < 0.5:
        temperature = max(temperature, per_second * params.timed_temperature_s.draw(rng))
    time_price = worth * problem.rules["per_makespan_s"] / problem.vehicles * params.end_price.draw(rng)
    if problem.is_against_the_clock and not time_price and rng.random() < params.hurry_chance:
        hurry = params.hurry_price._replace(high=1) if is_broken else params.hurry_price
        time_price = large / job_s * hurry.draw(rng)
    tells_twins_apart = problem.has_rows or problem.has_limited_vehicles or bool(problem.user_rules.opaque)
    tells_twins_apart = tells_twins_apart or (problem.is_against_the_clock and not len(problem.data.groups))
    # Small problems can afford to try anything, and tight ones need to.
    bold = min(0.5, 2 / problem.jobs if problem.is_against_the_clock else 16 / problem.jobs**2)
    return Settings(
        temperature,
        excess_price=(temperature + per_second * job_s) * params.excess_price.draw(rng),
        fault_price=large * params.fault_price.draw(rng) + 2 * per_second * job_s,
        worth=worth,
        time_price=float(time_price),
        hope=large if per_second or problem.user_rules.rows.cost.any() or len(problem.data.chargers) else 0.0,
        eagerness=params.eagerness.draw(rng),
        loyalty=temperature * params.loyalty.draw(rng) if problem.past else 0.0,
        job_s=job_s,
        row_weight=(temperature + per_second) * params.row_weight.draw(rng),
        row_hardening=params.row_hardening.draw(rng),
        work=Effort.burst,
        good_enough=good_enough,
        timely=params.timely_chance if problem.is_against_the_clock else 0.0,
        focus=params.focus_chance.draw(rng),
        twin=params.twin_chance.draw(rng) if tells_twins_apart else 0.0,
        homing=params.homing_chance.draw(rng) if problem.past else 0.0,
        choice=params.choice_chance.draw(rng) if problem.has_choices else 0.0,
        wild=0.0,
        bold=bold,
        replace=bold / 4,
    )
