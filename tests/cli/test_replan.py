"""Two AGVs at node 2 take a container each from QC1, which handles one in 10 s, to Y1, 26 s away."""

import json
from pathlib import Path

import pytest
from openpyxl import load_workbook

import quayflow as qf
from tests.support import jobs, written_plan

FIRST = "pickup C1 10, drive 2-3-32-33 36, dropoff C1 41"
KEEP = "--keep", "plan.json", "--until", "23:59:55"
SOLVE = "solve", "shift.json", "--iterations", 5, "--threads", 1


@pytest.fixture(autouse=True)
def shift(tmp_path, monkeypatch):
    """Work starts at 23:59:50, so it is planned again after 5 s, while C1 is being picked up."""
    monkeypatch.chdir(tmp_path)
    rules = qf.Rules(waiting=True, objective="makespan")
    qf.Instance("xiamen", qf.Fleet(2, starts=["2", "2"]), jobs("QC1 Y1", "QC1 Y1"), rules).write("bare.json")
    qf.read("bare.json", quay_cycle_s=10, time_zero="23:59:50").write("shift.json")
    written_plan(FIRST, "wait 10, pickup C2 20, drive 2-3-32-33 46, dropoff C2 51").write("plan.json")


def lines(text):
    return {" ".join(line.split()) for line in text.splitlines()}


def test_a_crane_stops_and_the_new_plan_says_what_changed(cli):
    status, out, errors = cli(
        *SOLVE, *KEEP, "--stop", "QC1=1min", "-o", "new.json", "--save-instance", "now.json"
    )
    assert (status, errors) == (0, "closed QC1 from 00:00:00 +1d, when it is clear, to 00:01:00 +1d\n")
    assert {
        "makespan 51 s 111 s +60 s",
        "moves 1 later (by up to 60 s), 1 as before",
        "AGVs AGV2",
        "cranes QC1",
        "C2 later AGV2 00:00:41 +1d 00:01:41 +1d +60 s",
    } <= lines(out)
    assert cli("check", "now.json", "new.json", *KEEP)[0] == 0
    assert cli("check", "shift.json", "new.json", *KEEP, "--stop", "QC1=1min")[0] == 0
    assert "station QC1 is closed" in cli("check", "now.json", "plan.json")[1]
    assert cli("report", "now.json", "new.json", *KEEP, "-o", "new.xlsx")[0] == 0
    assert [row[:2] for row in load_workbook("new.xlsx")["Changes"].values][1:] == [("C2", "later")]


def test_json_has_the_changes_beside_the_plan_and_can_be_kept_in_turn(cli):
    out = cli(*SOLVE, *KEEP, "--drop-agv", "2", "--balance", "none", "--json", "-o", "new.xlsx")[1]
    printed = json.loads(out)
    # AGV1 needs 26 s for the way back, and then 41 s.
    assert printed["changes"]["figures"]["makespan_s"] == {"before": 51, "after": 108}
    assert [(m["job"], m["agv_before"], m["agv"]) for m in printed["changes"]["moves"]] == [
        ("C2", "AGV2", "AGV1")
    ]
    assert printed.keys() - json.loads(cli(*SOLVE, "--json")[1]).keys() == {"changes"}
    assert load_workbook("new.xlsx").sheetnames[-1] == "Changes"
    Path("plan.json").write_text(out)
    assert cli("check", "shift.json", "plan.json", "--balance", "none")[::2] == (0, "")


def test_with_no_event_nothing_changes(cli):
    assert "Nothing changes." in cli(*SOLVE, *KEEP)[1]


def test_the_new_plan_may_replace_the_kept_one_but_a_failure_does_not(cli):
    kept = Path("plan.json").read_bytes()
    Path("now.json").write_text("precious")
    outputs = "-o", "plan.json", "--save-instance", "now.json"
    status, out, _ = cli(*SOLVE, *KEEP, "--stop", "QC1=5-60", *outputs, "--json")
    assert (status, json.loads(out)["status"], json.loads(out)["changes"]) == (1, "infeasible", None)
    assert (Path("plan.json").read_bytes(), Path("now.json").read_text()) == (kept, "precious")
    assert cli(*SOLVE, *KEEP, "--ready", "C2=+25s", *outputs)[0] == 0
    assert qf.read_plan("plan.json").pickup_of("C2").start_s == qf.read("now.json").jobs[1].release_s == 30


def test_check_names_where_a_plan_leaves_the_past(cli):
    written_plan("wait 10, pickup C1 20, drive 2-3-32-33 46, dropoff C1 51", FIRST.replace("C1", "C2")).write(
        "b.json"
    )
    assert cli("check", "shift.json", "b.json")[0] == 0
    status, out, _ = cli("check", "shift.json", "b.json", *KEEP, "--json")
    found = [(each["rule"], each["vehicle"], each["clock"]) for each in json.loads(out)["violations"]]
    assert (status, found) == (1, [("past", "AGV1", "23:59:50"), ("past", "AGV2", "23:59:50")])


def test_python_takes_the_same_times():
    instance, plan = qf.read("shift.json"), qf.read_plan("plan.json")
    known = qf.with_events(instance, stop={"QC1": "1min"}, keep=plan, until="23:59:55")
    new = qf.solve(known, keep=plan, until="23:59:55", iterations=5, threads=1)
    assert (new.makespan_s, qf.check(known, new, keep=plan, until=5)) == (111, [])


@pytest.mark.parametrize(
    ("flags", "message"),
    [
        (KEEP[:2], "--keep needs --until"),
        (KEEP[2:], "--until needs --keep"),
        (("--change-price", 1), "--change-price is for planning again"),
        ((*KEEP, "--change-price", -1), "change_price: should be greater than or equal to 0"),
        ((*KEEP, "--start", "plan.json"), "--start does not go with --keep"),
        ((*KEEP[:3], "23:00"), "--until '23:00': is before the work starts, at 23:59:50"),
        ((*KEEP, "--report", "plan.json"), "the report would replace the plan"),
        ((*KEEP, "--save-instance", "plan.json"), "the instance would replace the plan"),
        (("--save-instance", "a.json", "-o", "a.json"), "the instance would replace the plan"),
        (("--save-instance", "shift.json"), "it is an input"),
        (("--save-instance", "now.xlsx"), "written as JSON"),
    ],
)
def test_bad_usage(cli, flags, message):
    status, _, errors = cli(*SOLVE, *flags)
    assert status == 2
    assert message in errors
