"""The page in a real browser. On xiamen, QC1 is at (15, 100), QC2 at (45, 100) and Y1 at (15, 0)."""

import re
from dataclasses import replace

import pytest

import quayflow as qf
from quayflow.plans.routes import Leg, timed_plan, trip
from tests.report import plans
from tests.support import case

HOSTILE = "</script><img src=x onerror=alert(1)>"
FULL, OVER, PICKED = (230, 159, 0), (165, 15, 21), (0, 158, 115)


def screen_point(marker):
    return complex(
        *map(float, re.match(r"translate\(([^ ,]+)[ ,]([^)]+)\)", marker.get_attribute("transform")).groups())
    )


def station(page, name):
    return screen_point(page.locator(".station").filter(has_text=name))


def agv(page, name):
    return page.locator(f'[data-agv="{name}"]')


def metres(page, name):
    origin = station(page, "Y1")
    place = (screen_point(agv(page, name)) - origin) * 30 / abs(station(page, "QC2") - station(page, "QC1"))
    return 15 + place.real, -place.imag


def painted(page, canvas, colour):
    """The screen x of each pixel of that colour."""
    return page.locator(canvas).evaluate(
        """(canvas, colour) => {
            const { data } = canvas.getContext("2d").getImageData(0, 0, canvas.width, canvas.height);
            const columns = new Set();
            for (let at = 0; at < data.length; at += 4) {
                if (colour.every((part, k) => data[at + k] === part)) columns.add((at / 4) % canvas.width);
            }
            return [...columns].sort((a, b) => a - b);
        }""",
        [*colour, 255],
    )


def seek(page, time_s):
    page.locator("#slider").fill(str(time_s))


def clock(page):
    return float(page.inner_text("#clock").removesuffix(" s").replace(",", ""))


def test_an_agv_is_at_the_right_place_at_a_known_time(show):
    page = show(*plans.there_and_again())
    # At 5 m/s. Lane 3→32 is two-way, so it is drawn up to 2.5 m to the side.
    for time_s, place, slack in (
        (1, (20, 100), 0.2),
        (8, (30, 75), 2.5),
        (28, (15, 0), 0.2),
        (44, (0, 50), 0.2),
    ):
        seek(page, time_s)
        x, y = metres(page, "AGV1")
        assert (x, y) == (pytest.approx(place[0], abs=slack), pytest.approx(place[1], abs=0.2))


def test_a_slow_lane_takes_longer_to_cross(show):
    instance = case("three-abreast")
    lanes = [replace(lane, max_speed_mps=1) if lane.name == "2→3" else lane for lane in instance.layout.lanes]
    page = show(
        *plans.abreast([plans.DIRECT], replace(instance, layout=replace(instance.layout, lanes=lanes)))
    )
    seek(page, 10)
    assert metres(page, "AGV1") == pytest.approx((25, 100), abs=0.2)


def test_loaded_and_empty_agvs_look_different_and_say_what_they_do(show):
    page = show(*plans.there_and_again())
    fills = []
    for time_s, doing in (10, "carries C1 to Y1"), (40, "drives empty to QC1 for C2"), (59, "waits for C2"):
        seek(page, time_s)
        assert page.inner_text("#fleet span") == doing
        fills.append(agv(page, "AGV1").locator("path").evaluate("body => getComputedStyle(body).fill"))
    assert fills[0] != fills[1] == fills[2]


def test_an_unused_agv_stands_at_its_start(show):
    instance = case("three-abreast")
    instance = replace(instance, fleet=qf.Fleet(2, starts=["2", "17"]), jobs=instance.jobs[:1])
    page = show(instance, timed_plan(instance, [[*trip(0, Leg(), Leg(plans.DIRECT))]]))
    assert metres(page, "AGV2") == pytest.approx((240, 100), abs=0.2)
    assert page.locator("#fleet span").all_inner_texts() == ["picks up C1 at QC1", "is not used"]


def test_a_full_lane_stands_out_just_while_it_is_full(show):
    page = show(*plans.abreast())
    for time_s, is_full in (2.9, False), (3, True), (22.9, True), (23, False):
        seek(page, time_s)
        assert bool(painted(page, "#highlights", FULL)) == is_full
        assert not painted(page, "#highlights", OVER)


def test_zones_junctions_and_stations_show_when_they_are_overfilled(show):
    page = show(*plans.with_every_resource())
    for time_s, is_over in (1, False), (10, True), (24, True), (25.5, False), (27, True):
        seek(page, time_s)
        assert bool(painted(page, "#highlights", OVER)) == is_over


def test_play_runs_the_clock_at_the_chosen_speed_and_stops_at_the_end(show):
    page = show(*plans.there_and_again())
    # The test hands out the frames, so that it does not depend on the machine's speed.
    page.evaluate("""() => {
        window.requestAnimationFrame = (callback) => ((window.nextFrame = callback), 1);
        window.cancelAnimationFrame = () => (window.nextFrame = null);
    }""")

    def run_for(tenths):
        page.evaluate("n => { for (let k = 0; k <= n; k++) window.nextFrame?.(100 * k) }", tenths)
        return clock(page)

    page.select_option("#speed", "10")
    page.dispatch_event("#play", "click")
    assert (run_for(20), page.inner_text("#play")) == (20, "Pause")
    page.keyboard.press("Space")
    assert (run_for(20), page.inner_text("#play")) == (20, "Play")
    page.keyboard.press("+")
    page.keyboard.press("Space")
    assert (run_for(10), page.input_value("#speed")) == (40, "20")
    page.keyboard.press("Space")
    page.keyboard.press("Space")
    assert (run_for(100), page.inner_text("#play")) == (102, "Play")


def test_the_keyboard_moves_the_clock_except_while_typing(show):
    page = show(*plans.abreast())
    for key, time_s in (
        ("ArrowRight", 1),
        ("Shift+ArrowRight", 11),
        ("ArrowLeft", 10),
        ("End", 43),
        ("Home", 0),
    ):
        page.keyboard.press(key)
        assert clock(page) == float(page.input_value("#slider")) == time_s
    page.locator("#job").press("End")
    assert clock(page) == 0


def test_both_charts_follow_the_clock_and_move_it(show):
    page = show(*plans.abreast())
    # Lane 3→32 is full from 3 s to 23 s, and the first handling starts at 26 s.
    full, handling = (
        painted(page, "#occupancy .rows canvas", FULL),
        painted(page, "#gantt .rows canvas", FULL),
    )
    for chart, time_s, x in (
        ("#occupancy", 3, full[0]),
        ("#occupancy", 23, full[-1]),
        ("#gantt", 26, handling[0]),
    ):
        seek(page, time_s)
        cursor_x = page.locator(f"{chart} .cursor").bounding_box()["x"] + 1
        assert cursor_x - page.locator(chart).bounding_box()["x"] == pytest.approx(x, abs=2)
    page.click("#occupancy .rows canvas", position={"x": (full[0] + full[-1]) / 2, "y": 10})
    assert clock(page) == pytest.approx(13, abs=0.2)
    page.click("#gantt .rows canvas", position={"x": handling[0] - 30, "y": 50})
    assert page.inner_text("#picked b") == "C2"


def test_zoomed_charts_turn_the_page_with_the_clock(show):
    page = show(*plans.abreast())
    page.click("#time-in")
    page.keyboard.press("]")
    assert painted(page, "#occupancy .rows canvas", FULL)
    seek(page, 40)
    assert not painted(page, "#occupancy .rows canvas", FULL)
    page.click("#time-all")
    assert painted(page, "#occupancy .rows canvas", FULL)


def test_picking_an_agv_or_a_job_shows_its_path(show):
    page = show(*plans.abreast())
    crane_2 = station(page, "QC2").real
    assert not painted(page, "#highlights", PICKED)
    page.locator("#fleet button").first.click()
    assert "2 → 3 → 32 → 33" in page.inner_text("#picked")
    assert painted(page, "#highlights", PICKED)[-1] < crane_2
    page.fill("#job", "C3")
    assert "2 → 3 → 4 → 5 → 30 → 31 → 32 → 33" in page.inner_text("#picked")
    assert painted(page, "#highlights", PICKED)[-1] > crane_2
    page.locator("#job").press("Enter")
    page.keyboard.press("Escape")
    assert not painted(page, "#highlights", PICKED)
    seek(page, 15)
    agv(page, "AGV3").click()
    assert page.inner_text("#picked b") == "AGV3"


def test_the_map_zooms_and_pans(show):
    page = show(*plans.abreast())
    before, apart = station(page, "QC4"), station(page, "QC5") - station(page, "QC4")
    page.click("#map-in")
    # The AGVs stand at QC1, so the view goes to that corner.
    assert station(page, "QC2") - station(page, "QC1") == pytest.approx(2 * apart)
    zoomed = station(page, "QC4")
    box = page.locator("#map").bounding_box()
    page.mouse.move(box["x"] + 300, box["y"] + 20)
    page.mouse.down()
    page.mouse.move(box["x"] + 200, box["y"] + 20)
    page.mouse.up()
    assert station(page, "QC4") == pytest.approx(zoomed - 100)
    page.click("#map-all")
    assert station(page, "QC4") == before


def test_a_violation_jumps_to_its_moment(show):
    page = show(*plans.overfilled())
    assert "Not valid" in page.inner_text("#validity")
    page.get_by_role("button", name="lane 3→32 holds 2").click()
    assert (clock(page), page.inner_text("#picked b")) == (3, "C3")
    assert painted(page, "#highlights", OVER)
    assert painted(page, "#occupancy .rows canvas", OVER)
    page.keyboard.press("End")
    page.keyboard.press("n")
    assert clock(page) == 3


def test_names_stay_text(show):
    names = {"station": "<b>岸桥</b>", "job": HOSTILE, "vehicle": "<img src=y>", "name": f"</title>{HOSTILE}"}
    instance, plan = plans.with_names(**names)
    page = show(instance, replace(plan, solver=HOSTILE, notes=[HOSTILE]))
    page.locator("#violations button").click()
    assert page.inner_text("h1") == names["name"]
    assert page.inner_text("#picked b") == HOSTILE
    assert f"<img src=y>, job {HOSTILE}" in page.inner_text("#violations")
    assert names["station"] in page.locator(".station text").all_text_contents()
    assert names["station"] in page.inner_text("#crane-figures")
    assert page.locator("img").count() == 0


@pytest.mark.parametrize("name", plans.wrecks())
def test_any_plan_is_drawn_with_all_its_violations(show, name):
    instance, plan = case("three-abreast"), plans.wrecks()[name]
    page = show(instance, plan)
    expected = [str(each) for each in qf.check(instance, plan)]
    assert sorted(page.locator("#violations button").all_inner_texts()) == sorted(expected)
    for key in ["n"] * len(expected) + ["End", "]", "Home"]:
        page.keyboard.press(key)
    assert page.locator(".station").count() == 16


def test_an_empty_terminal_is_drawn(show):
    page = show(qf.Instance(qf.Layout([], [], []), qf.Fleet(1), []), qf.Plan([]))
    assert "✓ Valid" in page.inner_text("#validity")


def test_a_layout_without_coordinates_fits_a_narrow_screen(show):
    instance, plan = plans.abreast()
    page = show(replace(instance, layout=plans.without_coordinates(instance.layout)), plan, width=360)
    assert page.get_by_text("computed drawing").is_visible()
    assert len({screen_point(marker) for marker in page.locator(".station").all()}) == 16
    seek(page, 28)
    assert screen_point(agv(page, "AGV1")) == pytest.approx(station(page, "Y1"), abs=0.2)
    assert page.evaluate("document.documentElement.scrollWidth") == 360


def test_the_largest_case_is_small_and_lists_every_violation(show, tmp_path):
    instance, plan = plans.in_turn(qf.generate(5000, 30))
    page = show(instance, plan)
    assert (tmp_path / "report.html").stat().st_size < 5_000_000
    page.keyboard.press("p")
    violations = qf.check(instance, plan)
    assert page.locator("#violations button").count() == len(violations) > 100
    assert clock(page) == max(each.time_s for each in violations)
    assert page.locator(".agv").count() == 30


def test_a_large_layout_is_drawn_and_keeps_a_picked_agv_in_sight(show):
    page = show(*plans.in_turn(qf.generate(20, 2, layout="ring-600")))
    for _ in range(6):
        page.click("#map-in")
    box = page.locator("#map").bounding_box()
    for row, name in enumerate(["AGV1", "AGV2"]):
        page.locator("#fleet button").nth(row).click()
        assert 0 < screen_point(agv(page, name)).real < box["width"]
    assert 0 < page.locator(".station").count() < 100


def test_the_planners_figures_are_shown(show):
    page = show(*plans.there_and_again())
    # 52 s loaded, 26 s empty, 20 s handling and 4 s waiting: (2 × 52 + 0.7 × 26) / 3600 kWh.
    cells = page.locator("#agv-figures td").all_inner_texts()
    assert cells == ["2", "0.034", "102 s", "51%", "25%", "20%", "4%"]
    # QC1 moves at 0 s, and again from 61 s to 71 s.
    assert page.locator("#crane-figures td").all_inner_texts()[:4] == ["2", "101.4", "61 s", "71 s"]
