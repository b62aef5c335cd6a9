"""The compiled parts of `flow`, each against a plain recount."""

import random
from collections import Counter
from itertools import product

import numba
import numpy as np
import pytest

import quayflow as qf
from benchmarks.layouts import grid
from quayflow.heuristics.flow.improve import moves
from quayflow.heuristics.flow.improve.reorder import empty_energy
from quayflow.heuristics.flow.problem import Problem
from quayflow.heuristics.flow.routing import reservations
from quayflow.heuristics.flow.schedule.workspace import Workspace
from quayflow.heuristics.flow.state.records import records
from tests.rule_cases import small


@numba.njit
def book(table, start_s, end_s, is_held):
    reservations.book(table, 0, start_s, end_s, is_held)


@numba.njit
def first_free_s(table, earliest_s, duration_s):
    return reservations.first_free_s(table, 0, earliest_s, 0.0, duration_s)


@numba.njit
def extra_empty_s(data, solution, move):
    return moves.extra_empty_s(data, solution, move)


@numba.njit
def book_starts(data, solution, move, start_room, sign):
    return moves.book_starts(data, solution, move, start_room, sign)


@numba.njit
def apply(solution, move, spare):
    return moves.apply(solution, move, spare)


@pytest.mark.parametrize("capacity", [1, 2, 3])
def test_the_reservations_agree_with_counting_each_second(capacity):
    rng, held = random.Random(capacity), []
    table = reservations.new_reservations(
        records(reservations.RESOURCE, 1, capacity=capacity, buckets_per_s=0.1),
        records(reservations.CLOSURE, 0),
        64,
    )

    def has_room(start, length):
        return all(
            sum(a <= second < b for a, b in held) < capacity for second in range(start, start + length)
        )

    for _ in range(300):
        earliest, length = rng.randrange(100), rng.randint(1, 9)
        start = next(second for second in range(earliest, 1000) if has_room(second, length))
        assert first_free_s(table, float(earliest), float(length)) == start
        held.append((start, start + length))
        book(table, float(start), float(start + length), True)
        if len(held) > 30:
            book(table, *map(float, held.pop(rng.randrange(30))), False)


def test_every_move_costs_what_it_says_and_can_be_undone():
    space = Workspace(Problem(qf.generate(7, 3, seed=1, rules="starts")))
    solution, spare = space.solution, np.zeros(14, np.int64)
    space.set_sequences([[0, 1, 2, 3, 4], [5, 6], []])

    def sequences():
        return [row[:length].copy() for row, length in zip(solution.route, solution.length, strict=True)]

    before, allowed = sequences(), 0
    for move in map(moves.Move._make, product(range(3), range(6), range(6), repeat=2)):
        if (extra_s := extra_empty_s(space.data, solution, move)) < np.inf:
            undo = apply(solution, move, spare)
            assert sorted(np.concatenate(sequences())) == list(range(7))
            assert empty_energy(space.problem, sequences()) == pytest.approx(
                empty_energy(space.problem, before) + 0.7 * extra_s
            )
            apply(solution, undo, spare)
            assert all(map(np.array_equal, sequences(), before))
            allowed += 1
    # Between routes, any two stretches: 2 × (21 × 6 + 21 + 6). Within one, two that are not empty: 35 + 1.
    assert allowed == 306 + 36


@pytest.mark.parametrize("second_route", [[5, 6], [6, 5]], ids=["crowded", "apart"])
def test_every_move_books_the_starts_that_a_recount_finds(second_route):
    instance = small(3, "QC1 Y1", "QC2 Y1", "QC1 Y2", "Y1 QC1", "QC3 Y1", "QC1 Y3", "QC3 Y2")
    space, spare = Workspace(Problem(instance)), np.zeros(14, np.int64)
    solution, site = space.solution, space.problem.network.pickup_site
    space.set_sequences([[0, 1, 2, 3, 4], second_route, []])

    def room_left():
        """Each site has room for one AGV, and the last, for idle AGVs, has room for all."""
        starts = Counter(
            site[row[0]] if length else -1
            for row, length in zip(solution.route, solution.length, strict=True)
        )
        return np.array([1 - starts[each] for each in range(len(space.data.empty_s) - 1)] + [3 - starts[-1]])

    before, changes = room_left(), set()
    for move in map(moves.Move._make, product(range(3), range(6), range(6), repeat=2)):
        if extra_empty_s(space.data, solution, move) < np.inf:
            room = before.copy()
            crowded = book_starts(space.data, solution, move, room, 1)
            undo = apply(solution, move, spare)
            assert np.array_equal(room, room_left())
            assert crowded == before[before < 0].sum() - room[room < 0].sum()
            apply(solution, undo, spare)
            book_starts(space.data, solution, move, room, -1)
            assert np.array_equal(room, before)
            changes.add(crowded)
    assert len(changes) > 1


def test_as_many_agvs_can_start_at_a_corner_as_its_streets_hold():
    problem = Problem(grid(3, 9, 90, 20, capacity=2))
    # A 3 × 3 grid has four nodes with two ways out, four with three, and one with four.
    assert sorted(problem.start_room[:-1]) == [4] * 4 + [6] * 4 + [8]
