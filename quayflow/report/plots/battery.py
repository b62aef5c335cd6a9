"""Each AGV's battery over time."""

import numpy as np
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.lines import Line2D
from matplotlib.patches import Patch

from quayflow.instances.instance import Instance
from quayflow.plans.plan import Plan
from quayflow.plans.replay import Replay
from quayflow.plans.violation import TOLERANCE_KWH
from quayflow.report.levels import battery_lines
from quayflow.report.plots.style import (
    BLUE,
    FAINT,
    GREY,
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
from quayflow.rounding import kwh


def plot_battery(instance: Instance, plan: Plan, ax: Axes | None = None) -> Axes:
    """A row for each AGV, from empty to full, with the reserve and the lowest level that it reaches."""
    lines, fleet = battery_lines(Replay(instance, plan), plan), instance.fleet
    ax = axes_or_new(ax, min(1.5 + 0.45 * max(len(lines), 3), 10))
    label_rows(ax, list(lines))
    label_time(ax, instance)
    if not lines or fleet.battery_kwh is None:
        say(ax, "The plan has no AGVs." if fleet.battery_kwh else "The fleet has no batteries.")
        return ax
    ax.set_ylabel(f"battery, 0 to {kwh(fleet.battery_kwh)}")
    unit, reserve_kwh = ROW_FILL / fleet.battery_kwh, fleet.reserve_kwh or 0.0
    for floor, (name, line) in enumerate(lines.items(), 1):
        times_s, levels_kwh = line.T
        heights = floor - unit * levels_kwh.clip(0, fleet.battery_kwh)
        is_low = bool(levels_kwh.min() < reserve_kwh - TOLERANCE_KWH)
        ax.axhline(floor, color=FAINT, linewidth=0.6, zorder=0)
        ax.fill_between(times_s, floor, heights, color=SKY, linewidth=0)
        ax.plot(times_s, heights, color=RED if is_low else BLUE, linewidth=0.9, label=name)
        if reserve_kwh:
            ax.axhline(floor - unit * reserve_kwh, color=GREY, linestyle="--", linewidth=0.6)
        if size_pt(ax)[1] / len(lines) > 7:
            note_beside_row(ax, floor, f"lowest {levels_kwh.min():.3f} kWh", is_fault=is_low)
    times_s = np.concatenate([[0, 1], *(line[:, 0] for line in lines.values())])
    ax.set_xlim(times_s.min(), times_s.max())
    legend: dict[str, Artist] = {"level": Patch(color=SKY)}
    if reserve_kwh:
        legend["reserve"] = Line2D([], [], color=GREY, linestyle="--", linewidth=0.8)
    legend_above(ax, legend)
    return ax
