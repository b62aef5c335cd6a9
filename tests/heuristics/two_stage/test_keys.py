from itertools import pairwise

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import quayflow as qf
from quayflow.heuristics.two_stage.keys import Decoder
from quayflow.heuristics.two_stage.pairing import paired_tasks
from quayflow.heuristics.two_stage.reroute import shortest_routes
from quayflow.instances.network import network_of
from quayflow.plans.replay import Replay
from quayflow.plans.routes import timed_plan
from tests.support import random_instance


def keys(*values):
    return np.array(values, np.float32)


def singles(count):
    return [(job,) for job in range(count)]


def paired_by_scanning(moves):
    """The paper's three steps, word for word."""
    left, alone, pairs = list(range(len(moves))), [], []
    while left:
        job = left.pop(0)
        for other in left:
            if moves[other][0] == moves[job][1] or moves[other][1] == moves[job][0]:
                pairs.append((job, other) if moves[other][0] == moves[job][1] else (other, job))
                left.remove(other)
                break
        else:
            alone.append((job,))
    return alone + pairs


def test_a_pair_is_in_driving_order_and_singles_come_first():
    # Job 2 ends where job 0 starts, and comes before job 3, which starts where job 0 ends.
    assert paired_tasks([1, 8, 5, 2], [2, 9, 1, 7]) == [(1,), (3,), (2, 0)]


@given(st.lists(st.tuples(st.integers(0, 4), st.integers(0, 4)), max_size=40))
def test_pairing_agrees_with_the_papers_scan(moves):
    assert paired_tasks([a for a, _ in moves], [b for _, b in moves]) == paired_by_scanning(moves)


def test_pairing_about_halves_the_keys_as_the_paper_reports():
    network = network_of(qf.generate(2000, 20, seed=1))
    assert 1000 <= len(paired_tasks(network.pickup_site.tolist(), network.dropoff_site.tolist())) < 1100


def test_ten_tasks_on_three_agvs_go_three_three_four_by_falling_key():
    decoder = Decoder(qf.generate(10, 3, balance="none"), singles(10))
    schedule = decoder.schedule(keys(0.3, 0.9, 0.1, 0.8, 0.5, 1, 0, 0.7, 0.2, 0.6))
    assert schedule == [[5, 1, 3], [7, 9, 4], [0, 8, 2, 6]]


@pytest.mark.parametrize(
    ("balance", "expected"),
    [("none", [[0, 1], [2, 3], [4, 5, 6, 7]]), ("even", [[0, 1], [2, 3, 4], [5, 6, 7]])],
)
def test_only_even_balance_cuts_a_pair(balance, expected):
    decoder = Decoder(qf.generate(8, 3, balance=balance), [(0, 1), (2, 3), (4, 5), (6, 7)])
    assert decoder.schedule(keys(0.9, 0.8, 0.7, 0.6)) == expected


def test_equal_keys_keep_the_order_of_the_tasks():
    decoder = Decoder(qf.generate(5, 1), singles(5))
    assert decoder.schedule(keys(-0.0, 1, 0, 1, 1e-40)) == [[1, 3, 4, 0, 2]]


@given(st.integers(0, 999), st.integers(1, 14), st.integers(1, 6), st.sampled_from(["even", "none"]))
def test_the_compiled_score_is_the_energy_that_the_checker_finds(seed, job_count, agvs, balance):
    instance = random_instance(seed, job_count, agvs, balance)
    network = network_of(instance)
    decoder = Decoder(instance, paired_tasks(network.pickup_site.tolist(), network.dropoff_site.tolist()))
    population = np.random.default_rng(seed).random((4, len(decoder.tasks)), np.float32)
    for row, energy_kwh in zip(population, decoder.energies(population), strict=True):
        assert all(a >= b for a, b in pairwise(row[decoder.order(row)]))
        plan = timed_plan(instance, shortest_routes(instance, decoder.schedule(row)))
        assert energy_kwh == pytest.approx(Replay(instance, plan).energy_kwh)
        assert {violation.rule for violation in qf.check(instance, plan)} <= {"lane"}
