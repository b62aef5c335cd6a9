import random

import networkx as nx
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import quayflow as qf
from quayflow.heuristics.two_stage.floyd import floyd
from quayflow.heuristics.two_stage.reroute import NoRoom, Rerouter
from quayflow.plans.routes import timed_plan
from tests.support import case, jobs


def terminal(lanes, moves, agvs):
    """At 1 m/s, with a station that takes no time on every node."""
    names = sorted({name for lane in lanes for name in lane[:2]})
    layout = qf.Layout(
        [qf.Node(name) for name in names],
        [qf.Lane(*lane) for lane in lanes],
        [qf.Station(name, name) for name in names],
    )
    return qf.Instance(layout, qf.Fleet(agvs, speed_mps=1), jobs(*moves))


def loaded_paths(instance):
    routes, energy_kwh = Rerouter(instance).routes([[job] for job in range(len(instance.jobs))])
    plan = timed_plan(instance, routes)
    assert qf.check(instance, plan) == []
    assert energy_kwh == pytest.approx(plan.energy_kwh)
    return ["-".join(route[1].leg.path) for route in routes]


@given(st.integers(0, 999), st.integers(2, 12))
def test_floyd_agrees_with_networkx(seed, nodes):
    graph, rng = nx.gnm_random_graph(nodes, 2 * nodes, seed, directed=True), random.Random(seed)
    nx.set_edge_attributes(graph, {edge: rng.uniform(1, 9) for edge in graph.edges}, "weight")
    tails, heads, weights = map(np.array, zip(*graph.edges.data("weight"), strict=True))
    found = floyd(nodes, tails, heads, weights)
    for origin, lengths in nx.all_pairs_dijkstra_path_length(graph):
        for goal in graph:
            path = found.path(origin, goal)
            assert found.distance[origin, goal] == pytest.approx(lengths.get(goal, np.inf))
            assert (path is None) == (goal not in lengths)
            assert path is None or nx.path_weight(graph, path, "weight") == pytest.approx(lengths[goal])


def test_the_first_two_agvs_keep_their_paths_and_the_third_takes_the_next_cross_lane():
    assert loaded_paths(case("three-abreast")) == ["2-3-32-33", "2-3-32-33", "2-3-4-5-30-31-32-33"]


@pytest.mark.parametrize(("approach_m", "path"), [(10, "s-a-b"), (9.999, "s-b")])
def test_an_agv_may_enter_just_as_another_leaves(approach_m, path):
    instance = terminal([("a", "b", 10, 1), ("s", "a", approach_m), ("s", "b", 50)], ["a b", "s b"], 2)
    assert loaded_paths(instance) == ["a-b", path]


def test_a_detour_that_the_prediction_allows_is_checked_at_its_true_times():
    # The third AGV finds s→m full. It is predicted to be on m→t over 2–7 s, before the second AGV's
    # 10–15 s. But the detour by d brings it there at 12 s, so it must take the long way, by e.
    lanes = [("s", "m", 2, 1), ("m", "t", 5, 1), ("s", "d", 6), ("d", "m", 6), ("x", "m", 10)]
    instance = terminal([*lanes, ("s", "e", 20), ("e", "t", 20)], ["s m", "x t", "s t"], 3)
    assert loaded_paths(instance) == ["s-m", "x-m-t", "s-e-t"]


def test_a_lane_predicted_to_be_full_is_only_weighed_down_and_not_closed():
    # m→t is predicted full at 2 s, and is the only way on. After the detour, at 12 s, it is free.
    lanes = [("s", "m", 2, 1), ("m", "t", 5, 1), ("s", "d", 6), ("d", "m", 6)]
    assert loaded_paths(terminal(lanes, ["s m", "m t", "s t"], 3)) == ["s-m", "m-t", "s-d-m-t"]


def test_the_prediction_steers_round_a_lane_that_would_in_fact_be_free():
    # As above, but with a long way round m→t. The paper's method takes it, and so do we.
    lanes = [("s", "m", 2, 1), ("m", "t", 5, 1), ("s", "d", 6), ("d", "m", 6), ("s", "t", 40)]
    assert loaded_paths(terminal(lanes, ["s m", "m t", "s t"], 3))[2] == "s-t"


def test_with_no_way_round_it_names_the_agv_and_the_lane():
    with pytest.raises(NoRoom, match="AGV2, job C2, at 0 s: lane a→b is full"):
        loaded_paths(case("no-way-round"))


def test_it_gives_up_when_time_is_over():
    with pytest.raises(NoRoom, match="time limit"):
        Rerouter(case("three-abreast"), is_too_late=lambda: True).routes([[0], [1], [2]])
