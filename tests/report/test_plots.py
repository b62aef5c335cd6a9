import io
import shutil
import subprocess
import sys
from dataclasses import replace

import matplotlib
import pytest
from matplotlib import font_manager
from matplotlib.text import Text

import quayflow as qf
from quayflow.plans.plan import Sample, Trace
from quayflow.plans.replay import Replay
from quayflow.report import plot_convergence, plot_gantt, plot_layout, plot_occupancy
from quayflow.report.plots import lettering
from quayflow.report.usage import usages
from tests.report import plans
from tests.support import case, random_instance, written_plan

# A character that no font has is drawn as a box, with a warning.
pytestmark = pytest.mark.filterwarnings("error:Glyph")


def plot_cranes(instance, plan, ax=None):
    return plot_gantt(instance, plan, ax, by="crane")


PLAN_PLOTS = [plot_layout, plot_gantt, plot_cranes, plot_occupancy]


def drawn_texts(ax):
    ax.figure.savefig(io.BytesIO(), format="png", dpi=40)
    return {text.get_text() for text in ax.figure.findobj(Text)}


def labelled(artists, label):
    return [artist for artist in artists if artist.get_label() == label]


def rows(ax):
    return [label.get_text() for label in ax.get_yticklabels()]


def with_history(plan, **changes):
    return replace(plan, trace=Trace((Sample(0, 50, 0.1, 0.07), Sample(4, 250, 0.3, 0.05))), **changes)


def test_the_layout_counts_the_passes_of_each_lane(ax):
    (traffic,) = labelled(plot_layout(*plans.abreast(), ax).collections, "traffic")
    # All three drive 2→3 and 32→33, two drive 3→32, and the detour has five lanes of its own.
    assert traffic.get_array().tolist() == [1, 1, 1, 1, 1, 2, 3, 3]
    assert [each.tolist() for each in traffic.get_segments()[-2:]] == [
        [[15, 100], [30, 100]],
        [[30, 0], [15, 0]],
    ]


def test_the_layout_needs_no_plan(ax):
    assert {"QC1", "Y8", "x (m)"} <= drawn_texts(plot_layout(case("three-abreast"), ax=ax))


def test_the_gantt_chart_has_a_bar_for_each_step(ax):
    bars = {
        each.get_label(): [tuple(path.get_extents().intervalx) for path in each.get_paths()]
        for each in plot_gantt(*plans.there_and_again(), ax).collections
    }
    assert bars == {
        "loaded": [(0, 26), (71, 97)],
        "empty": [(31, 57)],
        "handling": [(26, 31), (61, 71), (97, 102)],
        "waiting": [(57, 61)],
    }


def test_by_crane_a_bar_has_the_cranes_work_and_overlaps_get_tracks(ax):
    moves = [qf.Job("A", "QC2", "Y2", crane_s=20), qf.Job("B", "Y2", "QC2", crane_s=30)]
    instance = qf.Instance("xiamen", qf.Fleet(2), moves, qf.Rules(waiting=True))
    plan = written_plan("wait 25, pickup A 35", "wait 30, dropoff B 40")
    boxes = {
        c.get_label(): [p.get_extents() for p in c.get_paths()]
        for c in plot_cranes(instance, plan, ax).collections
    }
    [onto], [off] = boxes["onto an AGV"], boxes["off an AGV"]
    assert [*onto.intervalx, *off.intervalx] == pytest.approx([5, 35, 30, 70], abs=0.5)
    assert [tuple(box.intervalx) for box in boxes["handling"]] == [(25, 35), (30, 40)]
    assert 1 < onto.y0 < onto.y1 < off.y0 < off.y1 < 2
    assert {"A", "B", "QC2"} <= drawn_texts(ax)
    with pytest.raises(qf.InputError, match="'agv' or by 'crane'"):
        plot_gantt(instance, plan, ax, by="block")


@pytest.mark.parametrize(("made", "marks"), [(plans.overfilled, [[3]]), (plans.abreast, [])])
def test_an_overflow_is_marked_where_it_begins(ax, made, marks):
    plot_occupancy(*made(), ax)
    assert [list(line.get_xdata()) for line in labelled(ax.lines, "overflow")] == marks
    assert len(rows(ax)) == 14


def test_occupancy_shows_zones_junctions_and_stations(ax):
    plot_occupancy(*plans.with_every_resource(), ax)
    assert rows(ax) == ["3→32", "zone bridge", "junction 32", "station Y1"]
    assert [list(line.get_xdata()) for line in labelled(ax.lines, "overflow")] == [[3], [23], [26]]


def test_occupancy_takes_rows_by_name(ax):
    assert rows(plot_occupancy(*plans.abreast(), ax, resources=["5->30", "3→32"])) == ["5→30", "3→32"]
    with pytest.raises(qf.InputError, match="did you mean 'zone bridge'"):
        plot_occupancy(*plans.with_every_resource(), ax, resources="bridge")


@pytest.mark.parametrize("seed", range(6))
def test_the_counts_overflow_just_where_the_checker_says(seed):
    # On the ring, times are whole seconds, so AGVs often enter a lane just as others leave.
    instance = qf.generate(60, 8, seed=seed) if seed % 2 else random_instance(seed, job_count=30, agvs=5)
    _, plan = plans.in_turn(instance)
    rises = {
        (usage.label, time_s)
        for usage in usages(Replay(instance, plan))
        for time_s, count, before in zip(usage.times_s, usage.counts, [0, *usage.counts], strict=False)
        if count > max(before, usage.resource.capacity)
    }
    assert rises == {("→".join(each.lane), each.time_s) for each in qf.check(instance, plan)}


def test_convergence_draws_each_history_and_the_highest_bound(ax):
    _, plan = plans.abreast()
    runs = [with_history(plan, solver="gwo", lower_bound=0.04), with_history(plan, lower_bound=0.045)]
    plot_convergence(runs, ax, x="evaluations")
    assert labelled(ax.lines, "gwo")[0].get_xydata().tolist() == [[50, 0.07], [250, 0.05]]
    assert list(labelled(ax.lines, "lower bound")[0].get_ydata()) == [0.045, 0.045]


def test_convergence_says_why_it_cannot_draw(ax):
    _, plan = plans.abreast()
    assert any("No search history" in text for text in drawn_texts(plot_convergence(plan, ax)))
    with pytest.raises(qf.InputError, match="no plans"):
        plot_convergence([], ax)
    with pytest.raises(qf.InputError, match="not 'hours'"):
        plot_convergence(with_history(plan), ax, x="hours")
    with pytest.raises(qf.InputError, match="different objectives"):
        plot_convergence([with_history(plan), with_history(plan, objective="makespan")], ax)


def assert_every_plot_shows(name, ax):
    instance, plan = plans.with_names(station=name, job=name, vehicle=name)
    zone = qf.Zone(name, [("3", "32")])
    instance = replace(instance, layout=replace(instance.layout, zones=[zone]))
    settings = repr(matplotlib.rcParams)
    axes = [ax, *(ax.figure.add_subplot(3, 3, place) for place in (1, 2, 3, 4))]
    for plot, own in zip(PLAN_PLOTS, axes, strict=False):
        plot(instance, plan, own)
    plot_convergence({name: with_history(plan)}, axes[-1])
    drawn_texts(ax)
    for own in axes:
        assert any(text.get_text().endswith(name) for text in own.findobj(Text))
    assert repr(matplotlib.rcParams) == settings


def test_dollar_signs_are_not_read_as_mathematics(ax):
    assert_every_plot_shows(r"_$\bad{$", ax)


@pytest.mark.parametrize("is_listed", [True, False], ids=["listed", "installed after Matplotlib"])
def test_chinese_names_get_a_font(ax, monkeypatch, is_listed):
    if not shutil.which("fc-list") or not subprocess.check_output(["fc-list", ":lang=zh"]):
        pytest.skip("no Chinese font is installed")
    if not is_listed:
        own = [font for font in font_manager.fontManager.ttflist if "mpl-data" in font.fname]
        monkeypatch.setattr(font_manager.fontManager, "ttflist", own)
    lettering._families_with.cache_clear()
    assert_every_plot_shows("岸桥一", ax)


@pytest.mark.parametrize("name", plans.wrecks())
def test_any_plan_can_be_plotted(ax, name):
    axes = [ax, *(ax.figure.add_subplot(2, 2, place) for place in (1, 2, 3))]
    for plot, own in zip(PLAN_PLOTS, axes, strict=True):
        assert plot(case("three-abreast"), plans.wrecks()[name], own) is own
    assert {"QC1", "3→32"} <= drawn_texts(ax)


def test_without_axes_a_plot_makes_its_own_figure():
    from matplotlib import pyplot

    figure = plot_gantt(*plans.abreast()).figure
    assert figure is pyplot.gcf()
    pyplot.close(figure)


def test_the_page_does_not_load_matplotlib():
    code = "import sys; from quayflow.report import write_report; sys.exit('matplotlib' in sys.modules)"
    assert subprocess.run([sys.executable, "-c", code]).returncode == 0
