"""The trade-off between energy and makespan."""

from collections.abc import Sequence
from typing import Any, Protocol

from matplotlib.artist import Artist
from matplotlib.axes import Axes

from quayflow.report.plots.style import AXIS_LABELS, BLUE, GREY, SKY, axes_or_new, legend_above, say

_MOST_NUMBERED = 30


class _Front(Protocol):
    @property
    def points(self) -> Sequence[Any]: ...


def plot_front(front: _Front, ax: Axes | None = None) -> Axes:
    """The least energy by each deadline. Points are numbered as in the table, and solid if proved."""
    ax, points = axes_or_new(ax, 4.8), front.points
    ax.set(xlabel=AXIS_LABELS["makespan"], ylabel=AXIS_LABELS["energy"])
    ax.spines[["top", "right"]].set_visible(False)
    if not points:
        say(ax, "No plan was found.")
        return ax
    # Steps, since no plan need lie on a straight line between two others.
    ax.step([p.makespan_s for p in points], [p.energy_kwh for p in points], where="post", color=SKY)
    legend: dict[str, Artist] = {}
    for status, label, fill in ("optimal", "proved", BLUE), ("feasible", "best found", "white"):
        if chosen := [(p.makespan_s, p.energy_kwh) for p in points if p.status == status]:
            (legend[label],) = ax.plot(*zip(*chosen, strict=True), "o", color=BLUE, mfc=fill, label=label)
    for number, point in enumerate(points if len(points) <= _MOST_NUMBERED else (), 1):
        place = point.makespan_s, point.energy_kwh
        ax.annotate(str(number), place, (5, 5), textcoords="offset points", fontsize=8, color=GREY)
    ax.ticklabel_format(useOffset=False)
    ax.margins(0.05, 0.08)
    legend_above(ax, legend)
    return ax
