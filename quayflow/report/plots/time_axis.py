"""The time axis of a plan's plots. It is in seconds, and reads as a clock if there is a time zero."""

import math

from matplotlib.axes import Axes
from matplotlib.ticker import Locator

from quayflow.instances.instance import Instance
from quayflow.instances.time_zero import since_midnight_s
from quayflow.report.plots.style import size_pt

_DAY_S = 86_400
_STEPS_S = (1, 2, 5, 10, 15, 30, 60, 120, 300, 600, 900, 1800, 3600, 7200, 10_800, 21_600, 43_200)
_TICKS_APART_PT = 80


def label_time(ax: Axes, instance: Instance) -> None:
    if not instance.time_zero:
        ax.set_xlabel("time (s)")
        return
    ax.set_xlabel("time")
    ax.xaxis.set_major_locator(_RoundClockTimes(ax, since_midnight_s(instance.time_zero)))
    ax.xaxis.set_major_formatter(lambda time_s, _: instance.clock(time_s))


class _RoundClockTimes(Locator):
    def __init__(self, ax: Axes, zero_s: float) -> None:
        self._ax, self._zero_s = ax, zero_s

    def __call__(self) -> list[float]:
        from_s, to_s = sorted(self._zero_s + limit for limit in self._ax.get_xlim())
        least_s = (to_s - from_s) * min(0.5, _TICKS_APART_PT / size_pt(self._ax)[0])
        step_s = next((each for each in _STEPS_S if each >= least_s), _DAY_S * math.ceil(least_s / _DAY_S))
        ticks = range(math.ceil(from_s / step_s), math.floor(to_s / step_s) + 1)
        return [tick * step_s - self._zero_s for tick in ticks]
