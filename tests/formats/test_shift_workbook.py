"""One AGV on `small`: QC1 → Y1 takes 26 s and the way back 26 s; a crane handles in 10 s and a block in 5."""

import sys
from dataclasses import replace
from datetime import datetime, time, timedelta

import pytest
from openpyxl import load_workbook

import quayflow as qf

MOVES = """Box,From,To,Ready,Target time,Weight,Bay,Note
=A1,QC1,Y1,{day}23:59,{day}23:59:30,24.5,007,<r>&</r>
42,QC1,Y1,{next_day}00:01,{next_day}00:05,8,12,=1+1
"""


@pytest.fixture
def night(saved):
    def planned(day="", next_day=""):
        path = saved(MOVES.format(day=day, next_day=next_day))
        instance = qf.read(path, layout="small", agvs=1, waiting=True, time_zero=f"{day}23:59")
        return instance, qf.route(instance, [["=A1", "42"]], iterations=0)

    return planned


@pytest.fixture
def written(tmp_path):
    def write(instance, plan):
        plan.write(tmp_path / "plan.xlsx", instance)
        return load_workbook(tmp_path / "plan.xlsx")

    return write


def records(sheet):
    header, *rows = sheet.values
    return [dict(zip(header, row, strict=True)) for row in rows]


def test_the_steps_stay_first_and_as_they_are(night, written):
    instance, plan = night()
    book, plain = written(instance, plan), written(None, plan)
    assert book.sheetnames == ["Sheet1", "Summary", "Moves", "By crane", "By AGV"]
    assert list(book.active.values) == list(plain["Sheet1"].values)


def test_each_move_has_its_times_and_its_own_columns(night, written):
    sheet = written(*night("2026-03-14 ", "2026-03-15 "))["Moves"]
    first, second = records(sheet)
    assert (first["AGV"], first["From"], first["To"], first["From (job list)"]) == (
        "AGV1",
        "QC1",
        "Y1",
        "QC1",
    )
    assert (first["Done"], first["Late (s)"]) == (datetime(2026, 3, 14, 23, 59, 41), 11)
    assert (second["Pickup"], second["Late (s)"]) == (datetime(2026, 3, 15, 0, 1), 0)
    own = [[row[name] for name in ("Box", "Weight", "Bay", "Note")] for row in (first, second)]
    assert own == [["=A1", 24.5, "007", "<r>&</r>"], ["42", 8, "12", "=1+1"]]
    assert "f" not in {cell.data_type for each in sheet.parent for row in each for cell in row}
    assert (sheet.freeze_panes, sheet.auto_filter.ref) == ("A2", sheet.dimensions)


def test_the_summary_and_the_lists(night, written):
    book = written(*night())
    figures = {row[0]: row[1] for row in book["Summary"].values}
    assert [figures[name] for name in ("Starts", "Makespan", "Late moves", "QC1")] == [
        time(23, 59),
        timedelta(seconds=161),
        1,
        2,
    ]
    first, second = records(book["By crane"])
    assert (first["Job"], first["Ends"], second["No."]) == ("=A1", time(23, 59, 10), 2)
    assert second["Starts"].time() == time(0, 1)
    assert [row["Waits (s)"] for row in records(book["By AGV"])] == [0, 120 - 41 - 26]


def test_a_charge_is_in_its_agvs_list_and_times_count_from_the_start():
    steps = [
        qf.Step("wait", 0, 4),
        qf.Step("drive", 4, 10, path=("2", "3")),
        qf.Step("charge", 10, 70, station="S1"),
        qf.Step("drive", 70, 73, path=("3", "4")),
    ]
    rows = qf.shift_lists(qf.generate(1, 1), qf.Plan([qf.Vehicle("AGV1", steps)])).by_agv.rows
    times = [timedelta(seconds=each) for each in (4, 10, 70, 73)]
    assert [row[2:] for row in rows] == [
        ("charge", None, None, "S1", *times[:3], 4),
        ("park", None, None, "node 4", times[2], None, times[3], 0),
    ]


def test_report_hands_over_a_broken_plan_and_says_so(night, cli, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    instance, plan = night()
    instance.write("i.json")
    qf.Plan([qf.Vehicle("AGV1", plan.vehicles[0].steps[:3])]).write("p.json")
    assert cli("report", "i.json", "p.json", "-o", "p.xlsx")[0] == 1
    book = load_workbook("p.xlsx")
    assert book["Summary"]["B2"].value == "not valid; violations: 1"
    assert [row["AGV"] for row in records(book["Moves"])] == ["AGV1", None]


def test_messages_give_clock_times(night):
    instance, plan = night()
    hurried = replace(instance, jobs=(replace(instance.jobs[0], due_s=40.8), instance.jobs[1]))
    assert list(map(str, qf.check(hurried, plan))) == [
        "AGV1, job =A1, at 23:59:41 (41 s): its drop-off ends after it is due at 23:59:40.8"
    ]
    assert "is due at 23:59:40.8, but cannot end before 23:59:41" in qf.solve(hurried).notes[0]


def test_frames_and_short_tables(night, monkeypatch):
    instance, plan = night()
    summary = qf.summarise(instance, plan)
    assert list(plan.to_frame()["end_s"][:3]) == [10, 36, 41]
    assert (list(summary.to_frame()["jobs"]), list(summary.to_frame("cranes")["moves"])) == ([2], [2, 0, 0])
    assert "<td>&lt;r&gt;&amp;&lt;/r&gt;</td>" in qf.shift_lists(instance, plan)._repr_html_()
    # 52 s loaded at 2 kW and 26 s empty at 0.7 kW.
    assert repr(plan) == "<Plan: 0.033944 kWh, makespan 161 s, 2 jobs on 1 AGVs>"
    many = qf.shift_lists(qf.generate(50, 2), plan).moves
    assert (repr(many).count("\n"), len(many.to_frame())) == (13, 50)
    monkeypatch.setitem(sys.modules, "pandas", None)
    assert "<td>0.033944</td>" in summary._repr_html_()
    with pytest.raises(qf.InputError, match="pip install pandas"):
        plan.to_frame()


def test_a_simulation_as_frames(night):
    calm = qf.simulate(*night(), noise=0, runs=3)
    assert list(calm.to_frame().set_index("figure").loc["makespan_s"]) == [161] * 3
    assert list(calm.to_frame("samples")["lateness_s"]) == [11] * 3
    assert sorted(calm.to_frame("moves")["planned_end_s"]) == [41, 161]


def test_own_columns_of_dates_and_of_long_text(night, written):
    instance, plan = night()
    rows = [
        {"Gate": "2026-03-14 23:00:00", "Day": "2026-03-14", "Essay": "x" * 40_000},
        {"Gate": "2026-03-15", "Day": "2026-03-15"},
    ]
    jobs = [replace(job, columns=row) for job, row in zip(instance.jobs, rows, strict=True)]
    first, second = records(written(replace(instance, jobs=jobs), plan)["Moves"])
    assert (second["Gate"], second["Day"], first["Essay"][-2:]) == (datetime(2026, 3, 15), "2026-03-15", "x…")
