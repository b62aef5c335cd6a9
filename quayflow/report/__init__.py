"""Seeing a plan: plots, and a page that replays it in the browser."""

from typing import TYPE_CHECKING

from quayflow._lazy import lazy_exports

if TYPE_CHECKING:
    from quayflow.report.page.writing import write_report as write_report
    from quayflow.report.plots.battery import plot_battery as plot_battery
    from quayflow.report.plots.convergence import plot_convergence as plot_convergence
    from quayflow.report.plots.delays import plot_delays as plot_delays
    from quayflow.report.plots.front import plot_front as plot_front
    from quayflow.report.plots.gantt import plot_gantt as plot_gantt
    from quayflow.report.plots.layout import plot_layout as plot_layout
    from quayflow.report.plots.occupancy import plot_occupancy as plot_occupancy
    from quayflow.report.plots.sizes import plot_sizes as plot_sizes

__all__, __getattr__, __dir__ = lazy_exports(
    __name__,
    {
        "plots.battery": ["plot_battery"],
        "plots.convergence": ["plot_convergence"],
        "plots.delays": ["plot_delays"],
        "plots.front": ["plot_front"],
        "plots.gantt": ["plot_gantt"],
        "plots.layout": ["plot_layout"],
        "plots.occupancy": ["plot_occupancy"],
        "plots.sizes": ["plot_sizes"],
        "page.writing": ["write_report"],
    },
)
