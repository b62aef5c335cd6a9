"""What a planner reads off the page: cranes, containers, queues, clock times, and solid AGVs."""

from dataclasses import replace
from itertools import combinations

import pytest

import quayflow as qf
from quayflow.report import plot_gantt, plot_occupancy
from tests.experiments.simulation.solid_plans import wandering
from tests.report import plans
from tests.report.test_replay import FULL, OVER, agv, painted, screen_point, seek, station
from tests.rule_cases import with_job, with_layout, with_station
from tests.support import case, jobs, written_plan

GIVE_WAY = case("give-way")
BOXES = "all => all.map(each => each.getBoundingClientRect().toJSON()).filter(box => box.width)"


def overlaps(page):
    boxes = page.locator(".agv path").evaluate_all(BOXES)
    return [
        (a, b)
        for a, b in combinations(boxes, 2)
        if min(a["right"], b["right"]) > max(a["left"], b["left"])
        and min(a["bottom"], b["bottom"]) > max(a["top"], b["top"])
    ]


def written_on(page, chart):
    """The texts that the chart draws."""
    return page.locator(chart).evaluate("""chart => {
        const [pen, texts] = [CanvasRenderingContext2D.prototype, []];
        const { fillText } = pen;
        pen.fillText = (text) => texts.push(text);
        chart.querySelector(".rows").onscroll();
        pen.fillText = fillText;
        return texts;
    }""")


def queues(length):
    """So many AGVs wait at each of QC1 and QC2, with one job each."""
    moves = jobs(*["QC1 Y1", "QC2 Y2"] * length)
    instance = qf.Instance("xiamen", qf.Fleet(len(moves), starts=["2", "4"] * length), moves)
    instance = with_station(instance, "QC1", capacity=1)
    return instance, written_plan(
        *(f"wait {10 * (n // 2)}, pickup C{n + 1} {10 * (n // 2) + 10}" for n in range(len(moves)))
    )


def test_a_cranes_bar_covers_its_own_work_and_picks_the_move(show):
    instance, plan = plans.there_and_again()
    # QC1 fetches C2 from 21 s, and hands it over from 61 s to 71 s. The plan ends at 102 s.
    page = show(with_job(instance, "C2", crane_s=40), plan)
    bar, handling = (painted(page, "#cranes .rows canvas", colour) for colour in ((0, 114, 178), FULL))
    for time_s, x in (21, bar[1]), (61, handling[0]), (71, handling[-1]):
        seek(page, time_s)
        cursor_x = page.locator("#cranes .cursor").bounding_box()["x"] + 1
        assert cursor_x - page.locator("#cranes").bounding_box()["x"] == pytest.approx(x, abs=2.5)
    page.click("#cranes .rows canvas", position={"x": bar[20], "y": 12})
    assert page.inner_text("#picked b") == "C2"


def test_long_container_numbers_are_on_the_bars_from_the_start(show):
    instance = qf.generate(60, 2)
    instance = replace(instance, jobs=[replace(job, id=f"MSKU{n:07}") for n, job in enumerate(instance.jobs)])
    page = show(*plans.in_turn(instance))
    assert len(set(instance.job_by_id) & set(written_on(page, "#gantt"))) >= 3
    page.click("#time-out")
    endings = [text[1:] for text in written_on(page, "#gantt") if text.startswith("…")]
    assert endings
    assert all(len(each) >= 4 and any(job.id.endswith(each) for job in instance.jobs) for each in endings)


def test_times_are_on_the_clock_when_there_is_a_time_zero(show, ax):
    instance, plan = plans.there_and_again()
    instance = replace(instance, time_zero="2026-03-14 23:59")
    page = show(instance, plan)
    seek(page, 12)
    assert (page.inner_text("#clock"), page.inner_text("#end")) == ("23:59:12", "of 00:00:42 +1d")
    assert "23:59:30" in written_on(page, "#gantt")
    page.fill("#job", "C1")
    assert "done at 23:59:31" in page.inner_text("#picked")
    assert "until 00:00:42 +1d" in page.inner_text("#makespan")
    assert "00:00:42 +1d" in page.inner_text("#agv-figures")
    plot_gantt(instance, plan, ax).figure.draw_without_rendering()
    assert {tick.get_text(): tick.get_position()[0] for tick in ax.get_xticklabels()}["00:00:00 +1d"] == 60


def test_zooming_in_goes_to_the_agvs_and_then_to_the_picked_one(show):
    page = show(*plans.abreast())
    box = page.locator("#map").bounding_box()

    def is_in_sight(name):
        point = screen_point(agv(page, name))
        return 0 < point.real < box["width"] and 0 < point.imag < box["height"]

    seek(page, 25)
    for _ in range(3):
        page.click("#map-in")
        assert is_in_sight("AGV1")
    page.click("#map-all")
    page.locator("#fleet button").nth(2).click()
    for _ in range(5):
        page.click("#map-in")
    assert is_in_sight("AGV3")
    assert not is_in_sight("AGV1")


@pytest.mark.parametrize("width", [360, 1300])
def test_queues_stay_apart_and_a_ring_leaves_its_name_clear(show, width):
    page = show(*queues(9), width=width)
    seek(page, 15)
    assert overlaps(page) == []
    for row, crane in (3, "QC1"), (4, "QC2"):  # These two are being served.
        assert screen_point(agv(page, f"AGV{row}")) == pytest.approx(station(page, crane), abs=0.2)
        assert screen_point(agv(page, f"AGV{row + 6}")).real == pytest.approx(
            station(page, crane).real, abs=0.2
        )
    assert page.locator("#counts text").all_text_contents() == ["×9", "×9"]
    name = page.locator(".station text").first.evaluate("text => text.getBoundingClientRect().bottom")
    is_clear = page.locator("#highlights").evaluate(
        """(canvas, bottom) => !canvas.getContext("2d")
            .getImageData(0, 0, canvas.width, bottom - canvas.getBoundingClientRect().top)
            .data.some(Boolean)""",
        name,
    )
    assert is_clear
    assert painted(page, "#highlights", FULL)


def test_a_leg_with_several_drives_and_waits_plays_step_by_step(show):
    plan = written_plan(
        "pickup C1 0, drive a-b-s 20, wait 25, drive s-b-c 45, dropoff C1 45, drive c-b 55",
        "pickup C2 0, wait 1, drive c-b-a 21, dropoff C2 21",
    )
    places = {"a": (0, 0), "b": (10, 0), "c": (20, 0), "s": (10, 10)}
    page = show(with_layout(GIVE_WAY, nodes=[qf.Node(name, *place) for name, place in places.items()]), plan)
    a, c = station(page, "A"), station(page, "C")
    for time_s, place, doing in (
        (22, 10 + 10j, "waits with C1"),
        (30, 10 + 5j, "carries C1 to C"),
        (50, 15, "drives out of the way"),
        (55, 10, "has finished"),
    ):
        seek(page, time_s)
        assert (20 * (screen_point(agv(page, "AGV1")) - a) / (c - a)).conjugate() == pytest.approx(
            place, abs=0.4
        )
        assert page.locator("#fleet span").first.inner_text() == doing
    page.locator("#fleet button").first.click()
    assert "done at 45.0 s" in page.inner_text("#picked")


def test_a_buffer_shows_how_many_it_holds_and_a_collision_is_marked(show, ax):
    """AGV2 is left out of the plan, and stands at c. AGV1 arrives there at 20 s."""
    instance = replace(GIVE_WAY, jobs=GIVE_WAY.jobs[:1])
    plan = written_plan("pickup C1 0, drive a-b-c 20, dropoff C1 20")
    roomy = with_layout(instance, nodes=[qf.Node("a"), qf.Node("b"), qf.Node("c", capacity=3), qf.Node("s")])
    page = show(roomy, plan)
    for time_s, count in (19, "1/3"), (20, "2/3"):
        seek(page, time_s)
        assert page.locator("#counts text").all_text_contents() == [count]
    assert (page.locator(".agv:visible").count(), overlaps(page)) == (2, [])
    page = show(instance, plan)
    seek(page, 20)
    assert painted(page, "#highlights", OVER)
    plot_occupancy(roomy, plan, ax)
    assert [row.get_text() for row in ax.get_yticklabels()] == ["zone ab", "zone bc", "zone bs", "node c"]
    assert ax.get_xlim() == (0, 21)


@pytest.mark.parametrize("width", [360, 1300])
def test_solid_agvs_never_overlap(show, width):
    page = show(*wandering(1, side=7, agvs=30, until_s=12, buffers=3), width=width)
    for tenths in range(0, 120, 11):
        seek(page, f"{tenths / 10:g}")
        assert overlaps(page) == []
