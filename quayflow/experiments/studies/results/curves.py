"""Convergence curves of several runs on one grid of iterations."""

import numpy as np
from numpy.typing import NDArray

_MOST_POINTS = 1001


def on_one_grid(curves: list[list[tuple[int, float]]]) -> tuple[NDArray[np.int64], NDArray[np.float64]]:
    """The iterations, and a row of values for each run. A run that stopped early keeps its last value.

    The grid starts where every run has a value.
    """
    first, last = max(curve[0][0] for curve in curves), max(curve[-1][0] for curve in curves)
    grid = np.linspace(first, last, min(last - first + 1, _MOST_POINTS)).round().astype(np.int64)
    rows = []
    for curve in curves:
        iterations, values = np.array(curve).T
        rows.append(values[np.searchsorted(iterations, grid, side="right") - 1])
    return grid, np.array(rows)
