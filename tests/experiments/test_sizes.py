"""Four jobs Q → Y on a road of 10 s each way, with no handling: k jobs take one AGV 20 k − 10 s."""

import csv
import json
import signal
from dataclasses import replace

import pytest

import quayflow as qf
from quayflow.experiments.sizing import search
from quayflow.experiments.sizing.resizing import with_agvs
from quayflow.report import plot_sizes
from tests.support import jobs


def shuttle(fleet=None, **rules):
    layout = qf.Layout(
        [qf.Node("a"), qf.Node("b")],
        [qf.Lane("a", "b", 50), qf.Lane("b", "a", 50)],
        [qf.Station("Q", "a"), qf.Station("Y", "b")],
    )
    rules = qf.Rules(**{"objective": "makespan"} | rules)
    return qf.Instance(layout, fleet or qf.Fleet(2), jobs(*["Q Y"] * 4), rules)


def test_the_worked_case():
    sizes = qf.size(shuttle(), [5, 1, 2, 3, 4], iterations=20)
    assert (sizes.values, sizes.enough) == ({1: 70, 2: 30, 3: 30, 4: 10, 5: 10}, 4)
    assert list(sizes.to_frame()["above_best"]) == [6, 2, 2, 0, 0]
    assert (replace(sizes, within=2).enough, replace(sizes, within=1.99).enough) == (2, 4)
    assert [list(each) for each in plot_sizes(sizes).lines[2].get_data()] == [[4], [10]]


def test_a_size_takes_over_a_better_plan_from_either_side(monkeypatch):
    def unlucky_unless_three(instance, *_, **__):
        sequences = (
            [[], ["C1", "C2"], ["C3", "C4"]] if instance.fleet.size == 3 else [["C1", "C2", "C3", "C4"]]
        )
        return qf.route(instance, sequences, iterations=0)

    monkeypatch.setattr(search, "solve", unlucky_unless_three)
    instance = shuttle(balance="none")
    sizes = qf.size(instance, range(1, 6))
    assert sizes.values == {1: 70, 2: 30, 3: 30, 4: 30, 5: 30}
    assert [qf.check(with_agvs(instance, agvs), plan) for agvs, plan in sizes.plans.items()] == [[]] * 5


def test_with_balance_none_a_larger_fleet_is_never_worse():
    instance = qf.generate(40, 3, seed=2, rules="starts,waiting,cycles,queues")
    instance = replace(instance, rules=replace(instance.rules, balance="none", objective="makespan"))
    values = list(qf.size(instance, range(2, 14, 2), iterations=1).values.values())
    assert (len(values), values) == (6, sorted(values, reverse=True))


def test_even_balance_is_kept_although_it_costs():
    # One AGV carries both jobs there and back. Of two, the second must drive 10 s empty, at 360 kW.
    instance = shuttle(qf.Fleet(1, loaded_kw=0, empty_kw=360, starts=["b"]), objective="energy")
    instance = replace(instance, jobs=jobs("Y Q", "Q Y"))
    assert qf.size(instance, [1, 2], iterations=20).values == pytest.approx({1: 0, 2: 1})


def test_fields_that_name_agvs():
    fleet = qf.Fleet(2, starts=["a", "b"], until_s=[5, 9], battery_kwh=8, start_kwh=[3, 3])
    larger = with_agvs(shuttle(fleet), 3).fleet
    assert (larger.starts, larger.until_s, larger.start_kwh) == (("a", "b", "a"), (5, 9, None), (3, 3, 3))
    tied = replace(shuttle(), jobs=[qf.Job("C1", "Q", "Y", vehicles=["AGV2"])])
    sizes = qf.size(tied, [1, 2], iterations=5)
    assert (sizes.plans[1].status, sizes.plans[2].vehicle_of("C1")) == ("infeasible", "AGV2")


def test_solid_agvs_start_where_there_is_room():
    instance = qf.generate(2, 2, layout="bays-3", rules="solid")
    crowded = replace(
        instance, fleet=replace(instance.fleet, starts=["QC1.buffer", instance.station("Y1").node])
    )
    assert with_agvs(crowded, 7).fleet.starts[2:] == (*["QC1.buffer"] * 3, "P1", "P2")
    with pytest.raises(qf.InputError, match="room for 5 solid AGVs"):
        with_agvs(crowded, 500)


def test_a_size_with_starts_of_its_own_comes_with_its_instance(cli, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    instance = shuttle(qf.Fleet(2, starts=["a", "b"]))
    qf.size(instance, [1, 3], iterations=5).write_plans("p")
    assert cli("check", "p/agvs-3.instance.json", "p/agvs-3.json")[0] == 0
    qf.size(shuttle(), [1], iterations=5).write_plans("p")
    assert [path.name for path in tmp_path.glob("p/*")] == ["agvs-1.json"]


def test_ctrl_c_keeps_what_was_found():
    def interrupt(message):
        if message.startswith("3 AGVs"):
            signal.raise_signal(signal.SIGINT)

    with pytest.raises(qf.SizesInterrupted) as stop:
        qf.size(shuttle(), range(1, 5), iterations=5, progress=interrupt)
    assert stop.value.sizes.values == {1: 70, 2: 30}


def test_the_command(cli, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    shuttle(finish_by_s=40).write("i.json")
    status, out, _ = cli("size", "i.json", "--agvs", "1:4:2", "--iterations", 20, "-o", "s.csv")
    assert (status, "has 4 AGVs. That is the largest tried" in out, "With 1: " in out) == (0, True, True)
    written = (tmp_path / "s.csv").read_text()
    rows = [(row["agvs"], row["makespan_s"], row["status"]) for row in csv.DictReader(written.splitlines())]
    assert [rows[0], rows[1][:2], rows[2]] == [
        ("1", "", "infeasible"),
        ("3", "30.0"),
        ("4", "10.0", "optimal"),
    ]
    assert (tmp_path / "s.png").stat().st_size
    assert cli("check", "i.json", "s-plans/agvs-3.json", "--agvs", 3)[0] == 0
    assert cli("size", "i.json", "--agvs", "1", "-o", "s.csv")[0] == 1
    assert (tmp_path / "s.csv").read_text() == written
    for wrong in "4:2", "0:2", "2-4", "1:2:0", "1:99999":
        status, _, errors = cli("size", "i.json", "--agvs", wrong)
        assert (status, "should be FROM:TO" in errors) == (2, True)


@pytest.mark.parametrize("starts", ["Q", "Q,Q"])
def test_a_job_list_needs_no_other_size(cli, tmp_path, monkeypatch, starts):
    monkeypatch.chdir(tmp_path)
    shuttle().write("i.json")
    (tmp_path / "j.csv").write_text("pickup,dropoff\nQ,Y\nQ,Y\n")
    flags = f"--layout i.json --agvs 1:3 --starts {starts} --objective makespan --iterations 5 --json"
    found = json.loads(cli("size", "j.csv", *flags.split())[1])
    assert (found["enough"], [row["makespan_s"] for row in found["sizes"]]) == (2, [30, 10, 10])
