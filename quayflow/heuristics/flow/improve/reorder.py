"""Simulated annealing on empty distance alone, with no thought of time."""

from typing import NamedTuple

import numpy as np

from quayflow.compiled import by_reference, lean, lean_kernel
from quayflow.heuristics.flow.improve.annealing import TINY, stages, threshold
from quayflow.heuristics.flow.improve.moves import (
    apply,
    book_starts,
    extra_barred,
    extra_empty_s,
    extra_excess,
)
from quayflow.heuristics.flow.improve.proposals import Neighbourhood, below, neighbourhood, propose
from quayflow.heuristics.flow.params import Effort, Reordering
from quayflow.heuristics.flow.problem import Problem
from quayflow.heuristics.flow.rules.vehicles import may_take
from quayflow.heuristics.flow.schedule.workspace import Workspace
from quayflow.heuristics.flow.state.problem_data import ProblemData
from quayflow.heuristics.flow.state.records import NONE, Ints, Records, record_type, records
from quayflow.heuristics.flow.state.solution import Solution

# `excess` counts the jobs beyond a route's limit. One on an AGV that may not take it counts as `_BARRED`.
_BARRED = 4
_TALLY = record_type(
    floats="energy best_energy good_enough start_price", ints="excess", flags="is_best_and_unsaved"
)
_PLACE = record_type(ints="vehicle position")
# A dearer move would be taken about once in 160,000 times, which is not worth a logarithm.
_MOST_TEMPERATURES = 12


class _Scratch(NamedTuple):
    tally: Records
    best: Records
    spare: Ints
    start_room: Ints
    tied: Ints


def reorder(space: Workspace, sequences: list[Ints], work: int, good_enough: float) -> list[Ints] | None:
    """Sequences with little empty driving; None if they never came to keep the limits on the AGVs.

    Each AGV that starts at a site whose lanes cannot let it out counts as a large mistake.
    """
    problem, solution = space.problem, space.solution
    space.set_sequences(sequences)
    near, states = neighbourhood(problem, solution), solution.trips[: problem.jobs]
    scratch = _Scratch(
        records(_TALLY, 1, good_enough=good_enough, start_price=problem.large_mistake),
        records(_PLACE, problem.jobs, vehicle=states["vehicle"], position=states["position"]),
        np.zeros(2 * solution.route.shape[1], np.int64),
        problem.start_room.copy(),
        np.flatnonzero(problem.data.trips["eligibility"]),
    )
    firsts = [problem.network.pickup_site[trips[0]] if len(trips) else -1 for trips in sequences]
    np.subtract.at(scratch.start_room, firsts, 1)
    tally, data = scratch.tally[0], problem.data
    tally["energy"] = (
        empty_energy(problem, sequences) + tally["start_price"] * np.maximum(0, -scratch.start_room).sum()
    )
    tally["excess"] = np.maximum(0, solution.length - problem.most_jobs).sum()
    tally["excess"] += _BARRED * (~data.may_take[data.trips["eligibility"], states["vehicle"]]).sum()
    tally["best_energy"] = np.inf if tally["excess"] else tally["energy"]
    heat = Reordering.temperature._replace(
        high=Reordering.temperature.high + Reordering.few_jobs / problem.jobs
    )
    hottest, cheapest = (
        problem.small_mistake * each.draw(space.rng) for each in (heat, Reordering.excess_price)
    )
    for temperature, excess_price, stage_work in stages(space, hottest, cheapest, work):
        _anneal(
            data,
            solution,
            near,
            scratch,
            temperature,
            excess_price,
            stage_work // Effort.per_move,
            space.seed(),
        )
        space.count_work(stage_work)
        if tally["best_energy"] <= good_enough:
            break
    return space.sequences_in(scratch.best) if tally["best_energy"] < np.inf else None


def empty_energy(problem: Problem, sequences: list[Ints]) -> float:
    network, seconds = problem.network, 0.0
    for start, trips in zip(problem.start_site, sequences, strict=True):
        origins = np.append(start, network.dropoff_site[trips])[:-1]
        seconds += problem.data.empty_s[origins, network.pickup_site[trips]].sum()
    return float(problem.rules["empty_kw"] * seconds)


@lean_kernel
def _anneal(
    data: ProblemData,
    solution: Solution,
    near: Neighbourhood,
    scratch: _Scratch,
    temperature: float,
    excess_price: float,
    moves: int,
    seed: int,
) -> None:
    np.random.seed(seed)
    data = by_reference(data)
    solution = by_reference(solution)
    near = by_reference(near)
    scratch = by_reference(scratch)
    tally, rules = scratch.tally[0], data.rules[0]
    for _ in range(moves):
        anchor, successor = _barred_trip(data, solution, scratch.tied)
        move = propose(solution, near, 0.0, anchor, successor)
        extra_s = extra_empty_s(data, solution, move)
        if extra_s == np.inf:
            continue
        extra = rules.empty_kw * extra_s
        excess = extra_excess(solution, move, rules.most_jobs) + _BARRED * extra_barred(data, solution, move)
        moves_a_start = move.a_from == 0 or move.b_from == 0
        if moves_a_start:
            extra += tally.start_price * book_starts(data, solution, move, scratch.start_room, 1)
        cost = extra + excess_price * excess
        if cost < _MOST_TEMPERATURES * temperature and cost <= threshold(temperature):
            if tally.is_best_and_unsaved and (extra > TINY or excess):
                _save_best(solution, scratch)
            apply(solution, move, scratch.spare)
            tally.energy += extra
            tally.excess += excess
            if tally.excess == 0 and tally.energy < tally.best_energy - TINY:
                tally.best_energy, tally.is_best_and_unsaved = tally.energy, True
                if tally.energy <= tally.good_enough:
                    break
        elif moves_a_start:
            book_starts(data, solution, move, scratch.start_room, -1)
    if tally.is_best_and_unsaved:
        _save_best(solution, scratch)


@lean
def _barred_trip(data: ProblemData, solution: Solution, tied: Ints) -> tuple[int, int]:
    """Now and then: a trip of an AGV that may take a trip which is on a wrong one, and that trip."""
    if len(tied) and np.random.random() < 0.5:
        trip = tied[below(len(tied))]
        for _ in range(0 if may_take(data, solution.trips[trip].vehicle, trip) else len(solution.length)):
            anchor = below(len(data.trips))
            if may_take(data, solution.trips[anchor].vehicle, trip):
                return anchor, trip
    return NONE, NONE


@lean
def _save_best(solution: Solution, scratch: _Scratch) -> None:
    for trip in range(len(scratch.best)):
        scratch.best[trip].vehicle = solution.trips[trip].vehicle
        scratch.best[trip].position = solution.trips[trip].position
    scratch.tally[0].is_best_and_unsaved = False
