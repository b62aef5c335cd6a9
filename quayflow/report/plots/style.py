"""What the plots share. Nothing here changes Matplotlib's global settings."""

from collections.abc import Sequence

from matplotlib.artist import Artist
from matplotlib.axes import Axes

from quayflow.report.plots.lettering import as_written, shortened

# Hues from Okabe and Ito's palette for colour-blind readers. Those that meet differ in lightness too.
BLUE, SKY, ORANGE, GREEN, PINK = "#0072b2", "#9fd3f2", "#e69f00", "#009e73", "#cc79a7"
RED, GREY, FAINT, INK = "#a50f15", "#767f88", "#d5d9de", "#1c2733"
DASHES = ("-", "--", "-.", (0, (3, 1, 1, 1, 1, 1)), (0, (6, 1)))
# How much of its row's height a bar or a line may fill.
ROW_FILL = 0.78
AXIS_LABELS = {"energy": "energy (kWh)", "makespan": "makespan (s)", "cost": "cost"}


def axes_or_new(ax: Axes | None, height_in: float) -> Axes:
    if ax is not None:
        return ax
    from matplotlib import pyplot

    return pyplot.subplots(figsize=(9, height_in), layout="constrained")[1]


def size_pt(ax: Axes) -> tuple[float, float]:
    """The room that the axes have now, which decides how many labels fit."""
    return ax.bbox.width * 72 / ax.figure.dpi, ax.bbox.height * 72 / ax.figure.dpi


def label_rows(ax: Axes, names: Sequence[str]) -> None:
    """Row k lies between k and k + 1, from the top down. Names are skipped where they would collide."""
    every = 1 + int(len(names) * 7 / size_pt(ax)[1])
    rows = range(0, len(names), every)
    labels = [shortened(names[row]) for row in rows]
    size = min(9, size_pt(ax)[1] / max(len(labels), 1))
    ax.set_yticks([row + 0.5 for row in rows], labels, fontsize=size, **as_written(*labels))
    ax.set_ylim(max(len(names), 1), 0)
    ax.tick_params(axis="y", length=0)
    ax.spines[["top", "right", "left"]].set_visible(False)


def note_beside_row(ax: Axes, floor: int, text: str, is_fault: bool) -> None:
    """To the right of the row that ends at `floor`."""
    ax.annotate(
        text,
        (1, floor - 0.5),
        (4, 0),
        xycoords=("axes fraction", "data"),
        textcoords="offset points",
        va="center",
        fontsize=7,
        color=RED if is_fault else INK,
        fontweight="bold" if is_fault else "normal",
    )


def legend_above(ax: Axes, entries: dict[str, Artist]) -> None:
    """One line between the axes and their title, where it hides no data."""
    legend = ax.legend(
        entries.values(),
        entries.keys(),
        loc="lower right",
        bbox_to_anchor=(1, 1),
        ncols=len(entries),
        frameon=False,
        fontsize=min(9, max(6, size_pt(ax)[0] / 36)),
        borderaxespad=0,
        handlelength=1.3,
        handletextpad=0.4,
        columnspacing=1,
    )
    for text in legend.get_texts():
        text.set(**as_written(text.get_text()))
    # Matplotlib lifts a title above the top axis's labels, but not above a legend.
    spacer = ax.secondary_xaxis("top")
    spacer.set_ticks([])
    spacer.set_xlabel(" ")
    spacer.spines["top"].set_visible(False)


def say(ax: Axes, message: str) -> None:
    """Explain why there is nothing to draw."""
    ax.text(0.5, 0.5, message, transform=ax.transAxes, ha="center", va="center", color=GREY)
