"""How a search came down towards the lower bound."""

from collections.abc import Iterable, Mapping
from itertools import cycle
from typing import Literal

from matplotlib.axes import Axes
from matplotlib.lines import Line2D
from matplotlib.ticker import MaxNLocator

from quayflow.errors import InputError
from quayflow.plans.plan import Plan
from quayflow.report.plots.lettering import as_written, shortened
from quayflow.report.plots.style import (
    AXIS_LABELS,
    BLUE,
    DASHES,
    GREEN,
    GREY,
    INK,
    ORANGE,
    PINK,
    RED,
    axes_or_new,
    say,
)

_X_LABELS = {"iteration": "iteration", "evaluations": "evaluations", "time_s": "time (s)"}
_COLOURS = (BLUE, ORANGE, GREEN, PINK, RED, GREY)


def plot_convergence(
    plans: Plan | Iterable[Plan] | Mapping[str, Plan],
    ax: Axes | None = None,
    *,
    x: Literal["iteration", "evaluations", "time_s"] = "iteration",
) -> Axes:
    """The best value so far for each plan of one instance, and the highest of their lower bounds.

    Lines are named by their solvers, or by the keys of a mapping. A dot marks the finished plan's value,
    which lies above the line's end where routing added detours.
    """
    if x not in _X_LABELS:
        raise InputError(f"x should be one of {', '.join(_X_LABELS)}, not {x!r}")
    named = _named(plans)
    if not named:
        raise InputError("there are no plans to draw")
    if len({plan.objective for _, plan in named}) > 1:
        raise InputError("the plans have different objectives, so they cannot share an axis")
    ax, handles, labels = axes_or_new(ax, 4.5), [], []
    for (name, plan), colour, dashes in zip(named, cycle(_COLOURS), cycle(DASHES)):
        steps = [getattr(sample, x) for sample in plan.trace.history]
        values = [sample.value for sample in plan.trace.history]
        handles += ax.step(steps, values, where="post", color=colour, linestyle=dashes, label=name)
        labels.append(shortened(name))
        if plan.value is not None:
            ax.plot(steps[-1:] or [0], [plan.value], "o", color=colour, markersize=4.5)
    handles.append(Line2D([], [], marker="o", markersize=4.5, color=GREY, linestyle=""))
    labels.append("finished plan")
    if bounds := [plan.lower_bound for _, plan in named if plan.lower_bound is not None]:
        handles.append(ax.axhline(max(bounds), color=INK, linestyle=":", linewidth=1.2, label="lower bound"))
        labels.append("lower bound")
    if not any(plan.trace.history for _, plan in named):
        say(ax, "No search history: the solver kept none,\nor the plan was read from a file.")
    ax.set(xlabel=_X_LABELS[x], ylabel=AXIS_LABELS[named[0][1].objective])
    ax.xaxis.set_major_locator(MaxNLocator("auto", steps=[1, 2, 5, 10], integer=x != "time_s"))
    ax.ticklabel_format(axis="y", useOffset=False)
    ax.spines[["top", "right"]].set_visible(False)
    for text in ax.legend(handles, labels, loc="best", fontsize=8, frameon=False).get_texts():
        text.set(**as_written(text.get_text()))
    return ax


def _named(plans: Plan | Iterable[Plan] | Mapping[str, Plan]) -> list[tuple[str, Plan]]:
    if isinstance(plans, Mapping):
        return [(str(name), plan) for name, plan in plans.items()]
    return [(plan.solver or "plan", plan) for plan in ([plans] if isinstance(plans, Plan) else plans)]
