"""The kinds of figure that a study can ask for, at the width of a printed page."""

import logging
from collections.abc import Iterator
from itertools import product
from pathlib import Path
from string import ascii_lowercase
from typing import Any

import matplotlib
import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from quayflow.experiments.stats import Estimate, estimate
from quayflow.experiments.studies.design.cases import Case
from quayflow.experiments.studies.design.study_file import FigureEntry
from quayflow.experiments.studies.results.curves import on_one_grid
from quayflow.experiments.studies.results.findings import Findings
from quayflow.instances.record import from_data
from quayflow.plans.plan import Plan
from quayflow.report.plots.lettering import as_written
from quayflow.report.plots.occupancy import plot_occupancy
from quayflow.report.plots.style import AXIS_LABELS, BLUE, DASHES, FAINT, GREEN, GREY, INK, ORANGE, PINK, RED
from quayflow.saving import replacing

_WIDTH_IN = 7.0
_DOTS_PER_IN = 300
# Journals refuse the Type 3 fonts that Matplotlib embeds by default.
_SETTINGS: Any = {
    "pdf.fonttype": 42,
    "font.size": 8,
    "axes.titlesize": 8.5,
    "axes.formatter.useoffset": False,
}
_COLOURS = (BLUE, ORANGE, GREEN, PINK, GREY, RED, INK)
_MARKERS = "os^Dv*Px"


def write_figures(findings: Findings, folder: Path) -> Iterator[Path]:
    """Save each figure that has something to show, as PNG and PDF."""
    for entry in findings.design.figures:
        with matplotlib.rc_context(_SETTINGS):
            if (figure := draw(findings, entry)) is None:
                logging.getLogger("quayflow").warning("No run has anything for the figure %s.", entry.name)
                continue
            paths = [folder / f"{entry.name}.{suffix}" for suffix in ("png", "pdf")]
            for path in paths:
                with replacing(path) as draft:
                    figure.savefig(draft, dpi=_DOTS_PER_IN)
        yield from paths


def draw(findings: Findings, entry: FigureEntry) -> Figure | None:
    kinds = {"gaps": _gaps, "convergence": _convergence, "fleet": _fleet}
    figure = kinds.get(entry.kind, _occupancy)(findings, entry)
    if figure and entry.title:
        figure.suptitle(entry.title, **as_written(entry.title))
    return figure


def _gaps(findings: Findings, entry: FigureEntry) -> Figure | None:
    cases, labels = findings.chosen(entry)
    series = {label: [estimate(findings.sample(case, label, "gap")) for case in cases] for label in labels}
    series = {label: means for label, means in series.items() if any(means)}
    if not series:
        return None
    figure, (ax,) = _panels(1, 1, 3.6)
    for number, (label, means) in enumerate(series.items()):
        # Side by side, so that equal gaps do not hide each other.
        places = np.arange(len(cases)) + 0.6 * ((number + 0.5) / len(series) - 0.5)
        look = _look(findings.labels.index(label)) | {"linestyle": ""}
        _plot_means(ax, places, means, label, look, scale=100)
    is_bound = [findings.references[case.name].kind == "bound" for case in cases]
    names = [case.name + " †" * bound for case, bound in zip(cases, is_bound, strict=True)]
    ax.set_xticks(
        range(len(cases)), names, rotation=35, ha="right", rotation_mode="anchor", **as_written(*names)
    )
    ax.set(xlim=(-0.5, len(cases) - 0.5), ylabel="mean gap to the proven optimum (%)")
    if any(is_bound):
        ax.set(
            xlabel="† gaps to a lower bound only; the others are to a proven optimum", ylabel="mean gap (%)"
        )
    return _with_legend(figure)


def _convergence(findings: Findings, entry: FigureEntry) -> Figure | None:
    cases, labels = findings.chosen(entry)
    cases = [case for case in cases if any(findings.curves(case, label) for label in labels)]
    if not cases:
        return None
    figure, axes = _panels(len(cases), 2, 2.5)
    for number, (case, ax) in enumerate(zip(cases, axes, strict=True)):
        for label in labels:
            if curves := findings.curves(case, label):
                grid, values = on_one_grid(curves)
                means = [estimate(column.tolist()) for column in values.T]
                mean, margin = _columns(means)
                look: dict[str, Any] = _look(findings.labels.index(label)) | {"marker": ""}
                ax.plot(grid, mean, label=label, **look)
                ax.fill_between(grid, mean - margin, mean + margin, color=look["color"], alpha=0.18, lw=0)
        ax.set(xlabel="iteration", ylabel=f"best {AXIS_LABELS[case.instance.rules.objective]}")
        ax.xaxis.set_major_locator(MaxNLocator("auto", steps=[1, 2, 5, 10], integer=True))
        ax.margins(x=0)
        _title(ax, number, len(cases), _described(case))
    return _with_legend(figure)


def _fleet(findings: Findings, entry: FigureEntry) -> Figure | None:
    cases, labels = findings.chosen(entry)
    cases = sorted((case for case in cases if case.name != case.family), key=lambda c: c.instance.fleet.size)
    families = list(dict.fromkeys(case.family for case in cases))
    if not any(findings.sample(case, label, "value") for case, label in product(cases, labels)):
        return None
    figure, axes = _panels(2, 2, 3.0)
    for panel, (ax, measure) in enumerate(zip(axes, ("energy_kwh", "makespan_s"), strict=True)):
        for number, (family, label) in enumerate(product(families, labels)):
            sweep = [case for case in cases if case.family == family]
            means = [estimate(findings.sample(case, label, measure)) for case in sweep]
            sizes, name = [case.instance.fleet.size for case in sweep], f"{family}, {label}"
            if any(means):
                _plot_means(ax, sizes, means, name, _look(number))
        _mark_no_plan(ax, findings, cases, labels)
        objective = measure.partition("_")[0]
        ax.set(xlabel="AGVs", ylabel=AXIS_LABELS[objective], ylim=(0, 1.05 * ax.get_ylim()[1]))
        ax.xaxis.set_major_locator(MaxNLocator(integer=True))
        _title(ax, panel, 2, objective.capitalize())
    return _with_legend(figure)


def _mark_no_plan(ax: Axes, findings: Findings, cases: list[Case], labels: list[str]) -> None:
    """A fleet too small for the due times is part of the answer."""
    solved = {
        c.instance.fleet.size for c, label in product(cases, labels) if findings.sample(c, label, "value")
    }
    for size in {case.instance.fleet.size for case in cases} - solved:
        ax.axvline(size, color=FAINT, linewidth=12, zorder=0)
        where = ax.get_xaxis_transform()
        ax.text(size, 0.5, "no plan found", transform=where, rotation=90, ha="center", va="center", size=7)


def _occupancy(findings: Findings, entry: FigureEntry) -> Figure | None:
    cases, labels = findings.chosen(entry)
    drawn = []
    for case, label in product(cases, labels):
        if runs := [run for run in findings.runs(case, label) if entry.kind in run.plans]:
            drawn.append((case, label, min(runs, key=lambda run: not run.figures.get("stage1_overflows"))))
    if not drawn:
        return None
    figure, axes = _panels(len(drawn), 1, 4.6)
    for number, ((case, label, run), ax) in enumerate(zip(drawn, axes, strict=True)):
        ax.grid(False)
        plot_occupancy(case.instance, from_data(Plan, run.plans[entry.kind]), ax)
        # The plans before and after stage 2 get one time axis, so that they can be compared.
        ax.set_xlim(0, max(1, *(plan["makespan_s"] for plan in run.plans.values())))
        stage = "before stage 2" if entry.kind == "stage1-occupancy" else "the finished plan"
        _title(ax, number, len(drawn), f"{_described(case)}; {label}, seed {run.result.seed}: {stage}")
    return figure


def _panels(count: int, across: int, height_in: float) -> tuple[Figure, list[Axes]]:
    across = min(across, count)
    down = -(-count // across)
    figure = Figure((_WIDTH_IN, height_in * down), layout="constrained")
    axes = [figure.add_subplot(down, across, number + 1) for number in range(count)]
    for ax in axes:
        ax.spines[["top", "right"]].set_visible(False)
        ax.grid(axis="y", color=FAINT, linewidth=0.5)
    return figure, axes


def _look(number: int) -> dict[str, Any]:
    """Lines differ in more than colour, for print in grey."""
    return {
        "color": _COLOURS[number % len(_COLOURS)],
        "marker": _MARKERS[number % len(_MARKERS)],
        "linestyle": DASHES[number % len(DASHES)],
        "linewidth": 1.2,
        "markersize": 4,
    }


def _columns(means: list[Estimate | None]) -> Any:
    return np.array([(each.mean, each.margin or 0) if each else (np.nan, 0) for each in means]).T


def _plot_means(
    ax: Axes, places: Any, means: list[Estimate | None], label: str, look: dict[str, Any], scale: float = 1
) -> None:
    mean, margin = scale * _columns(means)
    ax.plot(places, mean, label=label, **look)
    ax.errorbar(places, mean, margin, fmt="none", ecolor=look["color"], elinewidth=0.8)


def _described(case: Case) -> str:
    jobs, agvs = len(case.instance.jobs), case.instance.fleet.size
    return f"{jobs} jobs, {agvs} AGVs" if case.name == f"{jobs}x{agvs}" else case.name


def _title(ax: Axes, number: int, panels: int, text: str) -> None:
    letter = f"({ascii_lowercase[number]}) " if 1 < panels <= len(ascii_lowercase) else ""
    ax.set_title(letter + text, loc="left", **as_written(text))


def _with_legend(figure: Figure) -> Figure:
    """One legend below all the panels. Matplotlib would drop a user's label that starts with "_"."""
    lines = [line for ax in figure.axes for line in ax.get_lines()]
    named = {str(line.get_label()): line for line in lines if not str(line.get_label()).startswith("_child")}
    across = max(1, min(len(named), 110 // (8 + max(map(len, named)))))
    legend = figure.legend(named.values(), ["-"] * len(named), loc="outside lower center", ncols=across)
    legend.set_frame_on(False)
    legend.set_title("means over the runs, with 95% confidence intervals")
    legend.get_title().set_fontsize(7)
    for text, label in zip(legend.get_texts(), named, strict=True):
        text.set(text=label, **as_written(label))
    return figure
