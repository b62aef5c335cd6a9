"""The objective against the number of AGVs."""

import math
from collections.abc import Mapping
from typing import Protocol

from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.ticker import MaxNLocator

from quayflow.plans.plan import Plan
from quayflow.report.plots.style import AXIS_LABELS, BLUE, GREY, ORANGE, RED, axes_or_new, legend_above, say


class _Sizes(Protocol):
    @property
    def plans(self) -> Mapping[int, Plan]: ...
    @property
    def objective(self) -> str: ...
    @property
    def enough(self) -> int | None: ...


def plot_sizes(sizes: _Sizes, ax: Axes | None = None) -> Axes:
    """Each fleet's best plan and lower bound, with a ring round the smallest fleet that is good enough."""
    ax, plans, enough = axes_or_new(ax, 4.8), sizes.plans, sizes.enough
    ax.set(xlabel="AGVs", ylabel=AXIS_LABELS[sizes.objective])
    ax.spines[["top", "right"]].set_visible(False)
    if enough is None:
        say(ax, "No plan was found.")
        return ax
    values = [math.nan if plan.value is None else plan.value for plan in plans.values()]
    bounds = [math.nan if plan.lower_bound is None else plan.lower_bound for plan in plans.values()]
    legend: dict[str, Artist] = {}
    (legend["best found"],) = ax.plot(list(plans), values, "o-", color=BLUE, zorder=3)
    (legend["lower bound"],) = ax.plot(list(plans), bounds, "_--", color=GREY)
    ring = enough, values[list(plans).index(enough)]
    (legend[f"enough: {enough}"],) = ax.plot(*ring, "o", color=ORANGE, mfc="none", ms=14, mew=2)
    if without := [agvs for agvs, plan in plans.items() if plan.value is None]:
        top = ax.get_xaxis_transform()
        (legend["no plan"],) = ax.plot(without, [0.97] * len(without), "x", color=RED, transform=top)
    ax.set_xlim(min(plans) - 0.5, max(plans) + 0.5)
    ax.xaxis.set_major_locator(MaxNLocator(16, integer=True, min_n_ticks=1))
    ax.ticklabel_format(axis="y", useOffset=False)
    ax.margins(y=0.08)
    legend_above(ax, legend)
    return ax
