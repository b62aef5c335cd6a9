"""A lower bound for bin packing: how many full batteries a set of jobs needs."""

import math

import numpy as np
from numpy.typing import NDArray

from quayflow import clock
from quayflow.instances.network import Floats

Sizes = NDArray[np.int64]

# Sizes are rounded down to at most so many steps of a bin, which keeps the linear program small.
_MOST_STEPS = 240
# With more items than this in a bin, the linear program is slow, and hardly beats their sum.
_MOST_ITEMS_PER_BIN = 6
_ROUNDING = 1e-6


def fewest_bins(shares: Floats) -> int:
    """No packing of these shares of a bin needs fewer. Each share is at most 1."""
    shares = shares[shares > 0]
    bins = math.ceil(shares.sum() * (1 - _ROUNDING))
    if len(shares) > _MOST_ITEMS_PER_BIN * bins or bins == len(shares):
        return bins
    exact = (n for n in range(1, _MOST_STEPS) if np.abs(n * shares - np.round(n * shares)).max() < _ROUNDING)
    steps = next(exact, _MOST_STEPS)
    sizes = np.sort((shares * steps + _ROUNDING).astype(np.int64))[::-1]
    sizes = sizes[sizes > 0]
    return bins if _best_fit(sizes, steps) <= bins else max(bins, _arc_flow(sizes, steps))


def _best_fit(sizes: Sizes, steps: int) -> int:
    """The bins of one good packing. Sizes fall."""
    with_room, bins = [0] * (steps + 1), 0
    for size in sizes.tolist():
        room = next((room for room in range(size, steps) if with_room[room]), steps)
        bins += room == steps
        with_room[room] -= 1
        with_room[room - size] += 1
    return bins


def _arc_flow(sizes: Sizes, steps: int) -> int:
    """The linear program in which a bin is a path through its levels, largest item first (Carvalho, 1999)."""
    with clock.loading():
        from scipy.optimize import linprog
        from scipy.sparse import coo_array

    kinds, counts = np.unique(sizes, return_counts=True)
    is_level, arcs = np.arange(steps + 1) == 0, []
    for kind, size in reversed(list(enumerate(kinds.tolist()))):
        tails = np.zeros(steps + 1 - size, np.bool_)
        for _ in range(min(counts[kind], steps // size)):
            tails |= is_level[: len(tails)]
            is_level[size:] |= tails
        arcs += [(tail, tail + size, steps + 1 + kind) for tail in np.flatnonzero(tails).tolist()]
    # No more leaves a level than reaches it, but for level 0, and each size has enough arcs.
    rows, columns = np.array(arcs).ravel(), np.arange(len(arcs)).repeat(3)
    matrix = coo_array((np.tile([1.0, -1.0, -1.0], len(arcs)), (rows, columns))).tocsr()
    limits = np.concatenate([np.zeros(steps), -counts])
    result = linprog((rows[::3] == 0).astype(np.float64), A_ub=matrix[1:], b_ub=limits)
    return math.ceil(result.fun * (1 - _ROUNDING)) if result.success else 0
