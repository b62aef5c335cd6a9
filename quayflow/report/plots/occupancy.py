"""How full each lane, zone, junction, station and buffer is over time, against its capacity."""

from collections.abc import Iterable
from typing import Any

import numpy as np
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.collections import PolyCollection
from matplotlib.lines import Line2D
from matplotlib.patches import Patch

from quayflow.errors import InputError, suggestion
from quayflow.instances.instance import Instance
from quayflow.plans.plan import Plan
from quayflow.plans.replay import Replay
from quayflow.report.plots.style import (
    FAINT,
    GREY,
    ORANGE,
    RED,
    ROW_FILL,
    SKY,
    axes_or_new,
    label_rows,
    legend_above,
    note_beside_row,
    say,
    size_pt,
)
from quayflow.report.plots.time_axis import label_time
from quayflow.report.spans import drawable_s
from quayflow.report.usage import Usage, usages

_MOST_ROWS = 20
_CLOSED: dict[str, Any] = {"facecolor": FAINT, "edgecolor": GREY, "hatch": "////", "linewidth": 0}


def plot_occupancy(
    instance: Instance, plan: Plan, ax: Axes | None = None, *, resources: Iterable[str] | None = None
) -> Axes:
    """A row for each limited resource, with its closures and a mark wherever it begins to overflow.

    `resources` picks the rows by their labels, such as "3→32", "3->32" or "zone bridge". Without it, a
    large layout shows the twenty under most pressure.
    """
    replay = Replay(instance, plan)
    every = usages(replay)
    if resources is None:
        every = [usage for usage in every if not usage.is_plain_node]
    rows = _under_most_pressure(every) if resources is None else _named(every, resources)
    ax = axes_or_new(ax, 1.5 + 0.32 * max(len(rows), 3))
    label_rows(ax, [usage.label for usage in rows])
    label_time(ax, instance)
    if not rows:
        say(ax, "Nothing has a capacity." if not every else "No resource was chosen.")
        return ax
    is_cut = resources is None and len(rows) < len(every)
    ax.set_ylabel(f"AGVs held: the fullest {len(rows)} of {len(every):,}" if is_cut else "AGVs held")
    for row, usage in enumerate(rows):
        _draw_row(ax, row + 1, usage, with_peak=size_pt(ax)[1] / len(rows) > 7)
    times_s = np.concatenate([[0, 1, drawable_s(replay.makespan_s)], *(usage.times_s for usage in rows)])
    ax.set_xlim(times_s.min(), times_s.max())
    legend: dict[str, Artist] = {
        "in use": Patch(color=SKY),
        "full": Patch(color=ORANGE),
        "capacity": Line2D([], [], color=GREY, linestyle="--", linewidth=0.8),
    }
    if any(usage.resource.closed for usage in rows):
        legend["closed"] = Patch(**_CLOSED)
    if any(usage.is_over.any() for usage in rows):
        legend["overflow"] = Line2D([], [], color=RED, marker="v", linestyle="")
    legend_above(ax, legend)
    return ax


def _under_most_pressure(every: list[Usage]) -> list[Usage]:
    if len(every) <= _MOST_ROWS:
        return every
    used = [index for index, usage in enumerate(every) if usage.is_telling] or list(range(_MOST_ROWS))
    return [every[index] for index in sorted(sorted(used, key=lambda i: every[i].pressure)[-_MOST_ROWS:])]


def _named(every: list[Usage], names: Iterable[str]) -> list[Usage]:
    by_label = {usage.label: usage for usage in every}
    rows = []
    for name in [names] if isinstance(names, str) else map(str, names):
        if not (usage := by_label.get(name) or by_label.get(name.replace("->", "→"))):
            raise InputError(f"no resource with a capacity is named {name!r}{suggestion(name, by_label)}")
        rows.append(usage)
    return rows


def _draw_row(ax: Axes, floor: int, usage: Usage, with_peak: bool) -> None:
    capacity, times_s, counts = usage.resource.capacity, usage.times_s, usage.counts
    unit = ROW_FILL / max(usage.peak, (usage.capacity or 0) + 1)
    ax.axhline(floor, color=FAINT, linewidth=0.6, zorder=0)
    if usage.capacity:
        ax.axhline(floor - unit * capacity, color=GREY, linestyle="--", linewidth=0.6)
    if closed := [(from_s, to_s - from_s) for from_s, to_s in usage.resource.closed]:
        ax.broken_barh(closed, (floor - ROW_FILL, ROW_FILL), label="closed", **_CLOSED)
    is_over = usage.is_over
    for colour, chosen in (SKY, counts < capacity), (ORANGE, counts == capacity), (RED, is_over):
        steps = np.flatnonzero(chosen & (counts > 0))
        bars = [
            [(left, floor), (left, top), (right, top), (right, floor)]
            for left, right, top in zip(
                times_s[steps], times_s[steps + 1], floor - unit * counts[steps], strict=True
            )
        ]
        # The edge keeps a bar that is thinner than a pixel in sight.
        ax.add_collection(PolyCollection(bars, color=colour, linewidth=0.25), autolim=False)
    # An overflow may last less than a pixel, so it gets a mark of fixed size as well.
    if len(begins_s := times_s[is_over & ~np.roll(is_over, 1)]):
        tops = np.full(len(begins_s), floor - ROW_FILL - 0.05)
        ax.plot(begins_s, tops, "v", color=RED, ms=4.5, mew=0, clip_on=False, label="overflow")
    if with_peak:
        peak = f"peak {usage.peak}/{capacity}" if usage.capacity else f"peak {usage.peak}"
        note_beside_row(ax, floor, peak, is_fault=bool(is_over.any()))
