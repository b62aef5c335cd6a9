"""A plot as a file, with no window and no change to Matplotlib's state."""

from collections.abc import Callable
from pathlib import Path

from matplotlib.axes import Axes
from matplotlib.figure import Figure

from quayflow.errors import InputError
from quayflow.saving import PathLike, replacing, require_writable


def require_plot_path(path: PathLike) -> None:
    """Refuse a path that `save_plot` would refuse, before the work that it is to show."""
    if Path(path).suffix.lower() not in (".png", ".pdf", ".svg"):
        raise InputError(f"{path}: a plot is written as .png, .pdf or .svg")
    require_writable(path)


def save_plot(path: PathLike, draw: Callable[[Axes], object]) -> None:
    require_plot_path(path)
    figure = Figure(figsize=(7, 4.5), layout="constrained")
    draw(figure.subplots())
    with replacing(path) as draft:
        figure.savefig(draft, dpi=150)
