"""What each AGV, or each crane, does over time."""

from itertools import cycle
from typing import Literal, NamedTuple

from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.collections import PolyCollection
from matplotlib.patches import Patch

from quayflow.errors import InputError
from quayflow.instances.instance import Instance
from quayflow.plans.plan import Plan
from quayflow.plans.violation import TOLERANCE_S
from quayflow.report.plots.lettering import as_written, shortened
from quayflow.report.plots.style import (
    BLUE,
    GREEN,
    GREY,
    INK,
    ORANGE,
    PINK,
    RED,
    SKY,
    axes_or_new,
    label_rows,
    legend_above,
    say,
    size_pt,
)
from quayflow.report.plots.time_axis import label_time
from quayflow.report.spans import CraneMove, Span, crane_moves, spans_of

# A colour, and half the height of the bar, so that the chart reads in grey too.
_BARS = {
    "loaded": (BLUE, 0.36),
    "empty": (SKY, 0.36),
    "handling": (ORANGE, 0.36),
    "waiting": (GREY, 0.1),
    "charging": (PINK, 0.24),
}
# A colour, and that of the job's name.
_CRANE_BARS = {"onto an AGV": (BLUE, "white"), "off an AGV": (SKY, INK), "handling": (ORANGE, None)}
_FONT_PT = 7


class _Bar(NamedTuple):
    from_s: float
    to_s: float
    y: float
    half: float
    job: str | None = None


def plot_gantt(
    instance: Instance, plan: Plan, ax: Axes | None = None, by: Literal["agv", "crane"] = "agv"
) -> Axes:
    """A row for each AGV: loaded, empty, handling, waiting and charging. Jobs are named where there is room.

    A drive in one of the fleet's modes is underlined, and a late drop-off is marked.
    By crane, each move has a bar for as long as it keeps its crane busy, with the handling underlined.
    """
    if by not in ("agv", "crane"):
        raise InputError(f"a Gantt chart is by 'agv' or by 'crane', not by {by!r}")
    spans = spans_of(instance, plan)
    if by == "crane":
        return _by_crane(instance, spans, ax)
    ax = _rows(ax, instance, list(spans))
    placed = [(row + 0.5, span) for row, own in enumerate(spans.values()) for span in own]
    if not placed:
        say(ax, "The plan has no steps.")
        return ax
    for activity, (colour, half) in _BARS.items():
        own = [(y, s) for y, s in placed if s.activity == activity]
        _draw(ax, activity, colour, [_Bar(s.start_s, s.end_s, y, half) for y, s in own])
    ax.set_xlim(min(0, *(span.start_s for _, span in placed)), max(1, *(span.end_s for _, span in placed)))
    shown = {span.activity for _, span in placed}
    legend = {name: Patch(color=colour) for name, (colour, _) in _BARS.items() if name in shown}
    legend_above(ax, {**legend, **_mark_modes(ax, instance, placed), **_mark_late(ax, placed)})
    if size_pt(ax)[1] / len(spans) > 1.5 * _FONT_PT:
        loaded = [_Bar(s.start_s, s.end_s, y, 0, s.job) for y, s in placed if s.activity == "loaded"]
        _name_jobs(ax, loaded, "white")
    return ax


def _by_crane(instance: Instance, spans: dict[str, list[Span]], ax: Axes | None) -> Axes:
    cranes, by_agv = crane_moves(instance, spans), list(spans.values())
    ax = _rows(ax, instance, list(cranes))
    if not any(cranes.values()):
        say(ax, "No crane has a move.")
        return ax
    bars: dict[str, list[_Bar]] = {label: [] for label in _CRANE_BARS}
    for row, moves in enumerate(cranes.values()):
        tracks = _tracks(moves)
        half = 0.4 / (max(tracks, default=0) + 1)
        for move, track in zip(moves, tracks, strict=True):
            span, y = by_agv[move.vehicle][move.span], row + 0.1 + (2 * track + 1) * half
            work = "onto an AGV" if span.action == "pickup" else "off an AGV"
            bars[work].append(_Bar(move.from_s, move.to_s, y, 0.95 * half, span.job))
            bars["handling"].append(_Bar(span.start_s, span.end_s, y + 0.8 * half, 0.15 * half))
    every = [bar for own in bars.values() for bar in own]
    ax.set_xlim(min(0, *(bar.from_s for bar in every)), max(1, *(bar.to_s for bar in every)))
    legend_above(
        ax, {label: Patch(color=colour) for label, (colour, _) in _CRANE_BARS.items() if bars[label]}
    )
    row_pt, wide_s = size_pt(ax)[1] / len(cranes), 8 * _point_s(ax)
    for label, (colour, ink) in _CRANE_BARS.items():
        # A slit keeps a busy crane's moves apart.
        slit = [
            bar._replace(to_s=bar.to_s - wide_s / 8 * (bar.to_s - bar.from_s > wide_s)) for bar in bars[label]
        ]
        _draw(ax, label, colour, slit if ink else bars[label])
        if ink:
            _name_jobs(ax, [bar for bar in slit if 2 * bar.half * row_pt > 1.2 * _FONT_PT], ink)
    return ax


def _tracks(moves: list[CraneMove]) -> list[int]:
    """Moves that overlap lie on separate tracks."""
    free_s: dict[int, float] = {}
    tracks = []
    for move in moves:
        tracks.append(next((t for t in free_s if free_s[t] <= move.from_s + TOLERANCE_S), len(free_s)))
        free_s[tracks[-1]] = move.to_s
    return tracks


def _rows(ax: Axes | None, instance: Instance, names: list[str]) -> Axes:
    ax = axes_or_new(ax, min(1.5 + 0.3 * max(len(names), 3), 9))
    label_rows(ax, names)
    label_time(ax, instance)
    return ax


def _draw(ax: Axes, label: str, colour: str, bars: list[_Bar]) -> None:
    boxes = [
        [(a, y - half), (a, y + half), (b, y + half), (b, y - half)] for a, b, y, half, _ in bars if b > a
    ]
    if boxes:
        # Smoothing would let the background through between bars thinner than a pixel.
        drawn = PolyCollection(boxes, facecolors=colour, linewidths=0, antialiaseds=False, label=label)
        ax.add_collection(drawn, autolim=False)


def _mark_modes(ax: Axes, instance: Instance, placed: list[tuple[float, Span]]) -> dict[str, Artist]:
    marks: dict[str, Artist] = {}
    for mode, colour in zip(instance.fleet.modes or (), cycle((INK, GREEN, GREY))):
        if drives := [(y + 0.42, span.start_s, span.end_s) for y, span in placed if span.mode == mode.id]:
            rows, starts_s, ends_s = zip(*drives, strict=True)
            label = f"mode {shortened(mode.id)}"
            marks[label] = ax.hlines(rows, starts_s, ends_s, colour, linewidth=1.2, label=label)
    return marks


def _mark_late(ax: Axes, placed: list[tuple[float, Span]]) -> dict[str, Artist]:
    if not (late := [(span.end_s, y - 0.4) for y, span in placed if span.late_s]):
        return {}
    (marks,) = ax.plot(*zip(*late, strict=True), "v", color=RED, ms=4.5, mew=0, clip_on=False, label="late")
    return {"late": marks}


def _point_s(ax: Axes) -> float:
    left_s, right_s = ax.get_xlim()
    return (right_s - left_s) / size_pt(ax)[0]


def _name_jobs(ax: Axes, bars: list[_Bar], colour: str) -> None:
    letter_s = 0.7 * _FONT_PT * _point_s(ax)
    for bar in bars:
        name = shortened(bar.job or "")
        letters = sum(1 if letter.isascii() else 1.6 for letter in name)
        if bar.to_s - bar.from_s > (letters + 0.5) * letter_s:
            look = {"color": colour, "fontsize": _FONT_PT, "clip_on": True, **as_written(name)}
            ax.text((bar.from_s + bar.to_s) / 2, bar.y, name, ha="center", va="center_baseline", **look)
