"""The terminal from above, with the traffic on each lane."""

from collections import Counter
from itertools import pairwise

import numpy as np
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection
from matplotlib.colors import LinearSegmentedColormap, Normalize
from matplotlib.lines import Line2D
from matplotlib.ticker import MaxNLocator

from quayflow.instances.instance import Instance
from quayflow.instances.layout import Layout
from quayflow.plans.plan import Plan
from quayflow.report.plots.lettering import as_written, shortened
from quayflow.report.plots.style import (
    BLUE,
    FAINT,
    GREY,
    INK,
    ORANGE,
    PINK,
    SKY,
    axes_or_new,
    legend_above,
    size_pt,
)
from quayflow.report.positions import Points, is_to_scale, lane_ends, node_positions

_TRAFFIC = LinearSegmentedColormap.from_list("traffic", [SKY, BLUE, "#06264d"])
_STATIONS = {
    "quay": ("^", ORANGE, "quay crane"),
    "yard": ("s", INK, "yard block"),
    "charger": ("P", PINK, "charger"),
    "other": ("D", GREY, "other"),
}
_MOST_ARROWS = 600
_MOST_NAMES = 80


def plot_layout(instance: Instance, plan: Plan | None = None, ax: Axes | None = None) -> Axes:
    """Lanes and stations. With a plan, a lane is the darker and wider the more often it is driven."""
    ax, layout = axes_or_new(ax, 4.8), instance.layout
    points = node_positions(layout)
    extent = max(np.ptp(points.real), np.ptp(points.imag)) if len(points) else 0
    tails, heads = _lanes_apart(layout, points, extent)
    segments = np.stack([tails, heads], axis=1).view(float).reshape(-1, 2, 2)
    width = float(np.clip(size_pt(ax)[0] / 32 / np.sqrt(len(segments) + 1), 0.2, 1.4))
    ax.add_collection(LineCollection(list(segments), colors=FAINT if plan else GREY, linewidths=width))
    if plan:
        _draw_traffic(ax, layout, plan, segments, max(width, 0.5))
    if 0 < len(segments) <= _MOST_ARROWS:
        _draw_arrows(ax, tails, heads, width)
    _draw_stations(ax, layout, points)
    ax.update_datalim(points.view(float).reshape(-1, 2))
    ax.margins(0.05, 0.16)
    ax.set_aspect("equal", adjustable="datalim")
    ax.spines[["top", "right"]].set_visible(False)
    if is_to_scale(layout):
        ax.set(xlabel="x (m)", ylabel="y (m)")
    else:
        ax.set(xticks=[], yticks=[], xlabel="computed drawing, not to scale")
        ax.spines[:].set_visible(False)
    return ax


def _lanes_apart(layout: Layout, points: Points, extent: float) -> tuple[Points, Points]:
    """Each direction of a two-way road moves to its own right."""
    tails, heads = points[lane_ends(layout)].T
    is_two_way = np.array([(b, a) in layout.lane_by_ends for a, b in layout.lane_by_ends], bool)
    aside = np.minimum(0.009 * extent, 0.1 * abs(heads - tails)) * is_two_way
    shift = -1j * np.exp(1j * np.angle(heads - tails)) * aside
    return tails + shift, heads + shift


def _draw_traffic(ax: Axes, layout: Layout, plan: Plan, segments: np.ndarray, width: float) -> None:
    paths = (s.path or () for vehicle in plan.vehicles for s in vehicle.steps if s.action == "drive")
    by_ends = Counter(ends for path in paths for ends in pairwise(path))
    passes = np.array([by_ends[ends] for ends in layout.lane_by_ends])
    if not passes.any():
        return
    used = np.argsort(passes, kind="stable")[-np.count_nonzero(passes) :]  # The busiest go on top.
    traffic = LineCollection(
        list(segments[used]),
        array=passes[used],
        cmap=_TRAFFIC,
        norm=Normalize(0, passes.max()),
        linewidths=width * (1 + 2.5 * passes[used] / passes.max()),
        label="traffic",
    )
    ax.add_collection(traffic)
    bar = ax.inset_axes((1.02, 0.1, 0.02, 0.8))
    ax.figure.colorbar(traffic, cax=bar, label="passes", ticks=MaxNLocator(5, integer=True))


def _draw_arrows(ax: Axes, tails: Points, heads: Points, width: float) -> None:
    middles, heading = tails + 0.55 * (heads - tails), np.exp(1j * np.angle(heads - tails))
    length_in = max(0.04, 0.06 * width)
    ax.quiver(
        middles.real,
        middles.imag,
        heading.real,
        heading.imag,
        units="inches",
        scale=1 / length_in,
        width=length_in / 5,
        pivot="middle",
        headwidth=5,
        headaxislength=5,
        facecolor="white",
        edgecolor=INK,
        linewidth=0.4,
        zorder=3,
    )


def _draw_stations(ax: Axes, layout: Layout, points: Points) -> None:
    point_of = dict(zip(layout.node_by_id, points, strict=True))
    size = float(np.clip(size_pt(ax)[0] / 9 / np.sqrt(len(layout.stations) + 1), 2, 8))
    legend: dict[str, Artist] = {}
    for kind, (marker, colour, label) in _STATIONS.items():
        if len(places := np.array([point_of[each.node] for each in layout.stations if each.kind == kind])):
            ax.plot(places.real, places.imag, marker, color=colour, ms=size, mec="white", mew=0.5, zorder=4)
            legend[label] = Line2D([], [], marker=marker, color=colour, linestyle="")
    if legend:
        legend_above(ax, legend)
    if not 0 < len(layout.stations) <= _MOST_NAMES:
        return
    names_at: dict[complex, list[str]] = {}
    for station in layout.stations:
        names_at.setdefault(point_of[station.node], []).append(shortened(station.id))
    lettering = as_written(*(name for names in names_at.values() for name in names))
    middle = (points.imag.min() + points.imag.max()) / 2
    for point, names in names_at.items():
        is_above = point.imag >= middle
        ax.annotate(
            "\n".join(names),
            (point.real, point.imag),
            (0, 6 if is_above else -7),
            textcoords="offset points",
            ha="center",
            va="bottom" if is_above else "top",
            fontsize=max(6, size),
            **lettering,
        )
