"""What each AGV does over time."""

from itertools import cycle

from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.collections import PolyCollection
from matplotlib.patches import Patch

from quayflow.instances.instance import Instance
from quayflow.plans.plan import Plan
from quayflow.report.plots.lettering import as_written, shortened
from quayflow.report.plots.style import (
    BLUE,
    GREEN,
    GREY,
    INK,
    ORANGE,
    PINK,
    RED,
    SKY,
    axes_or_new,
    label_rows,
    legend_above,
    say,
    size_pt,
)
from quayflow.report.plots.time_axis import label_time
from quayflow.report.spans import Span, spans_of

# A colour, and half the height of the bar, so that the chart reads in grey too.
_BARS = {
    "loaded": (BLUE, 0.36),
    "empty": (SKY, 0.36),
    "handling": (ORANGE, 0.36),
    "waiting": (GREY, 0.1),
    "charging": (PINK, 0.24),
}
_FONT_PT = 7


def plot_gantt(instance: Instance, plan: Plan, ax: Axes | None = None) -> Axes:
    """A row for each AGV: loaded, empty, handling, waiting and charging. Jobs are named where there is room.

    A drive in one of the fleet's modes is underlined, and a late drop-off is marked.
    """
    spans = spans_of(instance, plan)
    ax = axes_or_new(ax, min(1.5 + 0.3 * max(len(spans), 3), 9))
    placed = [(row + 0.5, span) for row, own in enumerate(spans.values()) for span in own]
    label_rows(ax, list(spans))
    label_time(ax, instance)
    if not placed:
        say(ax, "The plan has no steps.")
        return ax
    for activity, (colour, half) in _BARS.items():
        boxes = [
            [(s.start_s, y - half), (s.start_s, y + half), (s.end_s, y + half), (s.end_s, y - half)]
            for y, s in placed
            if s.activity == activity and s.end_s > s.start_s
        ]
        # Smoothing would let the background through between bars thinner than a pixel.
        bars = PolyCollection(boxes, facecolors=colour, linewidths=0, antialiaseds=False, label=activity)
        if boxes:
            ax.add_collection(bars, autolim=False)
    ax.set_xlim(min(0, *(span.start_s for _, span in placed)), max(1, *(span.end_s for _, span in placed)))
    shown = {span.activity for _, span in placed}
    legend = {name: Patch(color=colour) for name, (colour, _) in _BARS.items() if name in shown}
    legend_above(ax, {**legend, **_mark_modes(ax, instance, placed), **_mark_late(ax, placed)})
    if size_pt(ax)[1] / len(spans) > 1.5 * _FONT_PT:
        _name_jobs(ax, placed)
    return ax


def _mark_modes(ax: Axes, instance: Instance, placed: list[tuple[float, Span]]) -> dict[str, Artist]:
    marks: dict[str, Artist] = {}
    for mode, colour in zip(instance.fleet.modes or (), cycle((INK, GREEN, GREY))):
        if drives := [(y + 0.42, span.start_s, span.end_s) for y, span in placed if span.mode == mode.id]:
            rows, starts_s, ends_s = zip(*drives, strict=True)
            label = f"mode {shortened(mode.id)}"
            marks[label] = ax.hlines(rows, starts_s, ends_s, colour, linewidth=1.2, label=label)
    return marks


def _mark_late(ax: Axes, placed: list[tuple[float, Span]]) -> dict[str, Artist]:
    if not (late := [(span.end_s, y - 0.4) for y, span in placed if span.late_s]):
        return {}
    (marks,) = ax.plot(*zip(*late, strict=True), "v", color=RED, ms=4.5, mew=0, clip_on=False, label="late")
    return {"late": marks}


def _name_jobs(ax: Axes, placed: list[tuple[float, Span]]) -> None:
    left_s, right_s = ax.get_xlim()
    letter_s = 0.7 * _FONT_PT * (right_s - left_s) / size_pt(ax)[0]
    for y, span in placed:
        name = shortened(span.job or "")
        letters = sum(1 if letter.isascii() else 1.6 for letter in name)
        if span.activity == "loaded" and span.end_s - span.start_s > (letters + 0.5) * letter_s:
            middle_s = (span.start_s + span.end_s) / 2
            look = {"color": "white", "fontsize": _FONT_PT, "clip_on": True, **as_written(name)}
            ax.text(middle_s, y, name, ha="center", va="center_baseline", **look)
