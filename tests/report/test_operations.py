"""Speeds, modes, charges, closures, lateness and cost, in the plots, the page and the summary."""

from dataclasses import replace

import numpy as np
import pytest

import quayflow as qf
from quayflow.cli.summary import print_summary
from quayflow.plans.replay import Replay
from quayflow.report import plot_battery, plot_gantt, plot_layout, plot_occupancy
from quayflow.report.levels import battery_lines
from tests.report import plans
from tests.report.test_headline import cards
from tests.report.test_plots import drawn_texts, labelled
from tests.report.test_replay import OVER, agv, painted, screen_point, seek

CHARGING, CLOSED = (204, 121, 167), (88, 100, 114)


@pytest.mark.parametrize(
    ("charger", "charging"),
    [({"swap_s": 60}, [0.015, 0.015]), ({"charge_kw": 3.6}, [0.025, 0.05])],
    ids=["a swap counts at its end", "a plug fills 0.035 kWh in 35 s"],
)
def test_the_battery_level_over_time(charger, charging):
    instance, plan = plans.shuttle(charger)
    assert qf.check(instance, plan) == []
    line = battery_lines(Replay(instance, plan), plan)["AGV1"]
    levels = np.interp([5, 22.5, 65, 100, 140, 155, 190], *line.T)
    assert levels == pytest.approx([0.05, 0.0375, 0.02, *charging, 0.05, 0.025])


def test_the_battery_plot_gives_the_lowest_level(ax):
    assert {"AGV1", "lowest 0.015 kWh", "reserve"} <= drawn_texts(plot_battery(*plans.shuttle(), ax))


def test_the_battery_plot_says_when_there_is_none(ax):
    assert "The fleet has no batteries." in drawn_texts(plot_battery(*plans.abreast(), ax))


def test_the_gantt_chart_shows_charges_modes_and_lateness(ax):
    plot_gantt(*plans.shuttle(), ax)
    (charges,), (slow,) = labelled(ax.collections, "charging"), labelled(ax.collections, "mode slow")
    assert [tuple(path.get_extents().intervalx) for path in charges.get_paths()] == [(90, 150)]
    assert [segment[:, 0].tolist() for segment in slow.get_segments()] == [[40, 90]]
    assert list(labelled(ax.lines, "late")[0].get_xdata()) == [190]


@pytest.mark.parametrize(("closed", "marks"), [((35, 160), []), ((20, 30), [[20]]), ((100, 161), [[160]])])
def test_a_hold_overflows_while_its_lane_is_closed(ax, closed, marks):
    instance, plan = plans.shuttle(closed=[closed])
    plot_occupancy(instance, plan, ax)
    assert [list(line.get_xdata()) for line in labelled(ax.lines, "overflow")] == marks
    assert len(qf.check(instance, plan)) == len(marks)
    assert tuple(labelled(ax.collections, "closed")[0].get_paths()[0].get_extents().intervalx) == closed
    assert "peak 1" in drawn_texts(ax)


def test_the_layout_shows_chargers(ax):
    assert "charger" in drawn_texts(plot_layout(*plans.shuttle(), ax))


def test_the_headline_has_lateness_and_cost():
    shown = cards(*plans.shuttle())
    assert shown["lateness"][2:] == ("40 s", "1 of 2 targets missed")
    assert shown["cost"][2:] == ("10", "6 for energy, 4 for lateness")
    assert shown["gap"].title == "Gap in cost"


def test_the_summary_has_the_charges(capsys):
    print_summary(*plans.shuttle())
    assert capsys.readouterr().out.split()[-3:] == ["32%", "1", "0.015"]  # 60 s of 190


def test_the_commands_give_lateness_and_cost(cli, tmp_path):
    instance, plan = plans.shuttle()
    instance.write(tmp_path / "instance.json")
    plan.write(tmp_path / "plan.json")
    out = cli("check", tmp_path / "instance.json", tmp_path / "plan.json")[1]
    assert out == "The plan is valid: 0.06 kWh, makespan 190 s, lateness 40 s, cost 10.\n"


def test_the_page_drives_at_each_legs_own_speed_and_follows_the_battery(show):
    page = show(*plans.shuttle())
    left, right = (screen_point(page.locator(f".station.{kind}")).real for kind in ("quay", "yard"))
    for time_s, metres, doing, level in (
        (15, 20, "carries C1 to Y", "90%"),
        (50, 80, "drives to charge at S, in mode slow", "46%"),
        (100, 0, "charges at S", "30%"),
        (186, 100, "drops off C2 at Y, 40.0 s late", "50%"),
    ):
        seek(page, time_s)
        place = 100 * (screen_point(agv(page, "AGV1")).real - left) / (right - left)
        assert place == pytest.approx(metres, abs=0.2)
        assert (page.inner_text("#fleet span"), page.inner_text("#fleet small")) == (doing, level)
    assert painted(page, "#gantt .rows canvas", CHARGING) and painted(
        page, "#batteries .rows canvas", CHARGING
    )
    assert page.locator(".station text").all_text_contents() == ["Q", "Y", "S"]
    assert not painted(page, "#batteries .rows canvas", OVER)


def test_the_page_shows_a_closure_and_who_breaks_it(show):
    page = show(*plans.shuttle(closed=[(20, 60)]))
    for time_s, looks in (15, (False, False)), (25, (True, True)), (50, (True, False)), (61, (False, False)):
        seek(page, time_s)
        assert tuple(bool(painted(page, "#highlights", colour)) for colour in (CLOSED, OVER)) == looks


def test_any_plan_is_drawn_with_batteries(show, ax):
    instance, plan = plans.shuttle()
    steps = [
        qf.Step("charge", 9, 3),
        qf.Step("charge", -1e308, 1e308, station="Q"),
        qf.Step("wait", 5, 1e308),
    ]
    flat = [step for step in plan.vehicles[0].steps if step.action != "charge"]
    wreck = qf.Plan([qf.Vehicle("flat", flat), qf.Vehicle("odd", steps), qf.Vehicle("unused")])
    assert "lowest -0.010 kWh" in drawn_texts(plot_battery(instance, wreck, ax))
    assert show(instance, wreck).locator("#fleet small").count() == 3
    assert painted(
        show(instance, replace(wreck, vehicles=wreck.vehicles[:1])), "#batteries .rows canvas", OVER
    )
