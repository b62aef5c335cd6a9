"""The spread of a figure over the runs of a simulation."""

from collections.abc import Mapping
from typing import Any, Protocol

import numpy as np
from matplotlib.artist import Artist
from matplotlib.axes import Axes

from quayflow.errors import InputError, suggestion
from quayflow.report.plots.style import AXIS_LABELS, BLUE, INK, RED, SKY, axes_or_new, legend_above
from quayflow.rounding import kwh, number, seconds

_MOST_BARS = 40
_FIGURES = {
    "makespan_s": (AXIS_LABELS["makespan"], seconds),
    "energy_kwh": (AXIS_LABELS["energy"], kwh),
    "lateness_s": ("lateness (s)", seconds),
    "cost": (AXIS_LABELS["cost"], number),
}


class _Simulation(Protocol):
    @property
    def samples(self) -> Mapping[str, Any]: ...


def plot_delays(simulation: _Simulation, ax: Axes | None = None, figure: str = "makespan_s") -> Axes:
    """How many runs gave each value of `figure`, with the plan's value, the mean and the 95th percentile."""
    if figure not in simulation.samples:
        hint = suggestion(figure, simulation.samples) or f"; it has {', '.join(simulation.samples)}"
        raise InputError(f"the simulation has no figure {figure!r}{hint}")
    ax, samples, (label, shown) = axes_or_new(ax, 4.2), simulation.samples[figure], _FIGURES[figure]
    # Values that differ by rounding alone make one bar.
    middle, half = (samples.max() + samples.min()) / 2, np.ptp(samples) / 2
    is_flat = half <= 1e-9 * abs(middle)
    half = (0.001 * abs(middle) or 0.5) if is_flat else half * (1 + 1e-6)
    bars = 15 if is_flat else min(_MOST_BARS, int(2 * len(samples) ** 0.5))
    ax.hist(samples, bars, range=(middle - half, middle + half), color=SKY, edgecolor="white", linewidth=0.5)
    legend: dict[str, Artist] = {}
    marks = ("planned", INK, "-"), ("mean", BLUE, "--"), ("95% within", RED, ":")
    for (name, colour, dashes), value in zip(marks, getattr(simulation, figure), strict=True):
        legend[f"{name} {shown(value)}"] = ax.axvline(value, color=colour, linestyle=dashes)
    ax.set(xlabel=label, ylabel="runs")
    ax.spines[["top", "right"]].set_visible(False)
    ax.ticklabel_format(useOffset=False)
    ax.locator_params(axis="y", integer=True)
    legend_above(ax, legend)
    return ax
