import json
import random
from collections import Counter
from dataclasses import replace
from itertools import pairwise

import networkx as nx
import pytest
from hypothesis import given
from hypothesis import strategies as st

import quayflow as qf
from quayflow.bounds.quick import quick_bound
from quayflow.generator.request import FURTHER_RULES, RULES
from quayflow.generator.trial_run import trial_run
from quayflow.instances.network import network_of
from quayflow.plans.routes import timed_plan
from tests.support import random_layout

FIELDS = {
    "starts": "fleet.starts",
    "waiting": "rules.waiting",
    "cycles": "stations[].capacity",
    "releases": "jobs[].release_s",
    "dues": "jobs[].due_s",
    "queues": "jobs[].sequence",
    "junctions": "nodes[].headway_s",
    "zones": "layout.zones",
}


def moves(instance):
    return [(job.pickup, job.dropoff) for job in instance.jobs]


def one_way_line(*kinds):
    names = "abcd"[: len(kinds)]
    return qf.Layout(
        [qf.Node(name) for name in names],
        [qf.Lane(a, b, 50) for a, b in pairwise(names)],
        [qf.Station(name.upper(), name, kind) for name, kind in zip(names, kinds, strict=True)],
    )


def test_each_job_takes_three_numbers_for_its_crane_its_block_and_its_direction():
    rng, expected = random.Random(7), []
    for _ in range(50):
        ends = f"QC{int(rng.random() * 8) + 1}", f"Y{int(rng.random() * 8) + 1}"
        expected.append(ends if rng.random() < 0.3 else ends[::-1])
    plain = qf.generate(50, 4, seed=7, imports=0.3)
    assert (plain.name, plain.operating_rules, moves(plain)) == ("xiamen-50x4-s7", (), expected)
    assert moves(qf.generate(50, 4, seed=7, imports=0.3, rules="all")) == expected


@pytest.mark.parametrize("rule", RULES)
def test_each_rule_sets_its_field_and_no_other(rule):
    assert qf.generate(10, 2, rules=[rule]).operating_rules == (FIELDS[rule],)


@pytest.mark.parametrize(("jobs", "agvs"), [(6, 2), (1000, 12), (1000, 30)])
def test_every_rule_at_once(jobs, agvs):
    instance = qf.generate(jobs, agvs, rules="all", objective="makespan")
    assert set(instance.operating_rules) == {*FIELDS.values(), "rules.objective"}
    assert (instance.station("QC1").cycle_s, instance.station("Y1").cycle_s) == (90, 30)
    assert not quick_bound(instance).infeasible


def test_a_cycle_time_switches_cycles_on_and_a_layouts_own_figures_stay():
    first = qf.generate(5, 2, quay_cycle_s=70)
    second = qf.generate(5, 2, layout=first.layout, rules="cycles")
    assert first.operating_rules == ("stations[].capacity",)
    assert (second.station("QC1").cycle_s, second.station("Y1").cycle_s) == (70, 30)


def dispatched(instance):
    """The trial run of the generator, written down as a plan."""
    return timed_plan(instance, trial_run(instance).routes)


@given(
    st.integers(0, 999),
    st.integers(1, 60),
    st.integers(1, 12),
    st.lists(st.sampled_from(RULES + FURTHER_RULES))
    | st.sampled_from([["all"], ["full"], ["full", "chargers"]]),
    st.sampled_from(["xiamen", "small", "mixed", "quay", "other"]),
)
def test_with_waiting_a_plan_exists_even_with_no_slack(seed, jobs, agvs, rules, layout):
    if layout not in ("xiamen", "small"):
        kind, layout = layout, random_layout(random.Random(seed))
        if kind != "mixed":
            layout = replace(layout, stations=[replace(each, kind=kind) for each in layout.stations])
    instance = qf.generate(jobs, agvs, seed=seed, layout=layout, rules=[*rules, "waiting", "dues"], slack=0)
    assert qf.check(instance, dispatched(instance)) == []
    assert not quick_bound(instance).infeasible


def test_slack_widens_both_ends_of_each_window():
    tight, loose = (
        qf.generate(30, 2, rules="waiting,releases,dues", slack=slack).jobs[-1] for slack in (0, 0.5)
    )
    assert loose.release_s == pytest.approx(tight.release_s / 2, abs=1)
    assert loose.due_s == pytest.approx(1.5 * tight.due_s + 450, abs=2)


@pytest.mark.parametrize(
    ("kinds", "expected"),
    [
        (("yard", "quay", "yard", "other"), {"AB", "BC"}),
        (("other", "other", "other"), {"AB", "AC", "BC"}),
        (("quay", "other", "other"), {"AB", "AC"}),
        (("other", "other", "yard"), {"AC", "BC"}),
        (("quay", "quay"), {"AB"}),
    ],
)
def test_only_pairs_that_can_be_driven_are_drawn_and_each_as_often(kinds, expected):
    drawn = Counter(a + b for a, b in moves(qf.generate(900, 2, layout=one_way_line(*kinds))))
    assert drawn == pytest.approx(dict.fromkeys(expected, 900 / len(expected)), rel=0.15)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"rules": "wating"}, "unknown rule 'wating'; did you mean 'waiting'"),
        ({"rules": True}, "unknown rule 'True'"),
        ({"slack": 0.2}, "needs the rule releases or dues"),
        ({"rules": "dues", "slack": -1}, "slack: should be greater"),
        ({"quay_cycle_s": float("nan")}, "quay_cycle_s: should be a finite number"),
        ({"charges": 2}, "need the rule swaps or chargers"),
        ({"imports": 2}, "imports: should be less"),
        ({"objective": "speed"}, "objective: should be"),
        ({"layout": one_way_line("quay")}, "jobs need two stations"),
        ({"layout": one_way_line("yard", "quay"), "imports": 1}, "no job can be drawn"),
        ({"layout": one_way_line("quay", "yard"), "rules": "dues"}, "no AGV that can reach 'A'"),
    ],
)
def test_bad_requests_are_refused(options, message):
    with pytest.raises(qf.InputError, match=message):
        qf.generate(5, 2, **options)


def test_no_jobs_with_every_rule():
    assert qf.generate(0, 2, rules="all").jobs == qf.generate(0, 2, rules="full,chargers").jobs == ()


@pytest.mark.parametrize(
    ("rule", "fields"),
    {
        "speeds": "fleet.loaded_speed_mps",
        "modes": "fleet.modes",
        "handlings": "jobs[].pickup_handling_s jobs[].dropoff_handling_s",
        "cranes": "jobs[].crane_s stations[].capacity rules.waiting",
        "weights": "jobs[].extra_kwh",
        "closures": "lanes[].closed stations[].closed rules.waiting",
        "only": "lanes[].only",
        "vehicles": "jobs[].vehicles",
        "until": "fleet.until_s",
        "targets": "jobs[].target_s",
        "finish": "rules.finish_by_s",
        "swaps": "fleet.battery_kwh",
        "chargers": "fleet.battery_kwh",
    }.items(),
)
def test_each_further_rule_sets_its_fields_and_leaves_a_plan(rule, fields):
    instance = qf.generate(10, 2, rules=rule, objective="cost")
    assert set(instance.operating_rules) == {*fields.split(), "rules.objective"}
    assert qf.check(instance, dispatched(instance)) == []


@pytest.mark.parametrize("rules", ["all,swaps", "full"])
def test_in_a_vessel_call_each_agv_swaps_two_or_three_times(rules):
    instance = qf.generate(1000, 30, rules=rules, objective="makespan")
    plan = dispatched(instance)
    assert [charger.swap_s for charger in instance.chargers] == [300, 300]
    fleet, network = instance.fleet, network_of(instance)
    loaded_kws = network.least_kws(loaded=True)[network.pickup_site, network.dropoff_site] + network.extra_kws
    usable_kwh, at_start_kwh = (
        kwh - fleet.reserve_kwh for kwh in (fleet.battery_kwh, sum(fleet.start_kwh) / 30)
    )
    # The loaded drives alone take a swap and more, and three swaps leave as much again for the rest.
    assert (
        at_start_kwh + 0.5 * usable_kwh < loaded_kws.sum() / 3600 / 30 < (at_start_kwh + 3 * usable_kwh) / 2
    )
    assert qf.check(instance, plan) == []


def test_the_command_writes_what_python_makes_and_takes_a_layout_file(cli, tmp_path):
    first, second = tmp_path / "first.json", tmp_path / "second.json"
    size = "generate", "--jobs", 8, "--agvs", 2
    assert cli(*size, "--layout", "small", "--rules", "waiting,dues", "--rules", "zones", "-o", first)[0] == 0
    assert qf.read(first) == qf.generate(8, 2, layout="small", rules=["waiting", "dues", "zones"])
    status, out, _ = cli(*size, "--layout", first, "--json", "-o", second)
    assert (status, json.loads(out)["rules"]) == (0, ["layout.zones"])
    assert qf.read(second).layout == qf.read(first).layout


def test_the_command_takes_a_table_of_lanes_and_one_of_stations(cli, tmp_path):
    lanes, stations, output = (tmp_path / name for name in ("lanes.csv", "stations.csv", "out.json"))
    lanes.write_text("from,to,length\na,b,50\nb,a,50\nb,c,50\n")
    stations.write_text("id,node\nA,a\nB,b\nC,c\n")
    layout = "--layout", lanes, "--stations", stations, "--handling-s", 7
    assert cli("generate", "--jobs", 60, "--agvs", 2, *layout, "-o", output)[0] == 0
    instance = qf.read(output)
    assert (instance.name, instance.station("A").handling_s) == ("lanes-60x2-s0", 7)
    assert {a + b for a, b in moves(instance)} == {"AB", "BA", "AC", "BC"}


def test_a_networkx_graph_is_a_layout():
    graph = nx.cycle_graph("abc", nx.DiGraph)
    nx.set_edge_attributes(graph, 50, "length_m")
    assert len(set(moves(qf.generate(60, 2, layout=graph)))) == 6
