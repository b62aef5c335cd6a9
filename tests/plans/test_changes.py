"""Two plans on `xiamen`, written by hand. QC1 → Y1 takes 26 s, or 38 s by the next cross lane."""

from dataclasses import replace
from datetime import timedelta

import pytest
from openpyxl import load_workbook

import quayflow as qf
from tests.support import jobs, written_plan


def move(job, start_s, path="2-3-32-33", drive_s=26):
    times_s = start_s + 10, start_s + 10 + drive_s, start_s + 15 + drive_s
    return "wait {}, pickup {job} {}, drive {path} {}, dropoff {job} {}".format(
        start_s, *times_s, job=job, path=path
    )


MOVES = jobs(*["QC1 Y1"] * 5, "QC2 Y2", "QC3 Y3")
OLD_INSTANCE = qf.Instance("xiamen", qf.Fleet(7), MOVES[:6], qf.Rules(waiting=True))
INSTANCE = replace(OLD_INSTANCE, jobs=[*MOVES[:4], *MOVES[5:]])
STEADY = move("C6", 0, "4-5-30-31")
OLD = written_plan(move("C1", 0), move("C2", 50), move("C3", 100), move("C4", 150), move("C5", 200), STEADY)
NEW = written_plan(
    *(move("C1", 0), move("C2", 50, "2-3-4-5-30-31-32-33", 38), move("C3", 90), ""),
    *(move("C4", 150), STEADY, move("C7", 5, "6-7-28-29")),
)


def test_each_kind_of_change():
    found = qf.changes(INSTANCE, OLD, NEW)
    assert found.moves == (
        ("C7", "new", None, "AGV7", None, 5, None, 46, None),
        ("C2", "later", "AGV2", "AGV2", 50, 50, 91, 103, 12),
        ("C3", "earlier", "AGV3", "AGV3", 100, 90, 141, 131, -10),
        ("C4", "another AGV", "AGV4", "AGV5", 150, 150, 191, 191, 0),
        ("C5", "dropped", "AGV5", None, 200, None, 241, None, None),
    )
    assert (found.unchanged, found.cranes) == (2, ("QC1", "QC3"))
    assert found.agvs == ("AGV2", "AGV3", "AGV4", "AGV5", "AGV7")
    assert found.figures["energy_kwh"] == pytest.approx((2 * 6 * 26 / 3600, 2 * (5 * 26 + 38) / 3600))
    assert list(found.to_frame()["Done"].dropna()) == [timedelta(seconds=s) for s in (46, 103, 131, 191)]


def test_the_old_figures_count_a_job_that_is_gone():
    assert qf.changes(INSTANCE, OLD, NEW).figures["makespan_s"] == (241, 191)


def test_another_path_at_the_same_times_upsets_no_crane():
    old = written_plan("pickup C1 10, drive 2-3-32-33 36, wait 48, dropoff C1 53")
    found = qf.changes(INSTANCE, old, written_plan(move("C1", 0, "2-3-4-5-30-31-32-33", 38)))
    assert ([each.change for each in found.moves], found.agvs, found.cranes) == (
        ["another way"],
        ("AGV1",),
        (),
    )


def test_steps_that_are_only_cut_otherwise_are_no_change():
    old = written_plan("pickup C1 10, drive 2-3 13, drive 3-32-33 36, dropoff C1 41")
    found = qf.changes(INSTANCE, old, written_plan(move("C1", 0)))
    assert (found.moves, found.agvs, found.unchanged) == ((), (), 1)


def test_the_workbook_ends_with_the_changes(tmp_path):
    NEW.write(tmp_path / "plan.xlsx", INSTANCE, before=OLD)
    book = load_workbook(tmp_path / "plan.xlsx")
    assert book.sheetnames[-2:] == ["By AGV", "Changes"]
    assert list(book["Changes"].values)[4][:6] == ("C4", "another AGV", "QC1", "Y1", "AGV4", "AGV5")
    summary = {row[0]: row[1:3] for row in book["Summary"].values}
    assert summary["Makespan"] == (timedelta(seconds=241), timedelta(seconds=191))
    assert summary["Moves: as before"] == (None, 2)


def test_no_plan_cannot_be_compared():
    with pytest.raises(qf.InputError, match="the new plan has no AGVs"):
        qf.changes(INSTANCE, OLD, qf.Plan(()))
