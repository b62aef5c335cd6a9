"""Seeing a plan: four plots, and a page that replays it in the browser."""

from typing import TYPE_CHECKING

from quayflow._lazy import lazy_exports

if TYPE_CHECKING:
    from quayflow.report.convergence import plot_convergence as plot_convergence
    from quayflow.report.gantt import plot_gantt as plot_gantt
    from quayflow.report.layout import plot_layout as plot_layout
    from quayflow.report.occupancy import plot_occupancy as plot_occupancy
    from quayflow.report.page import write_report as write_report

__all__, __getattr__, __dir__ = lazy_exports(
    __name__,
    {
        "convergence": ["plot_convergence"],
        "gantt": ["plot_gantt"],
        "layout": ["plot_layout"],
        "occupancy": ["plot_occupancy"],
        "page": ["write_report"],
    },
)
