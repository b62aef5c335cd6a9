"""Means with confidence intervals, and rank tests with a correction for multiple comparisons.

The usual approximations of the tests' p-values fail on small samples and on ties, and studies have both. So
each test counts the arrangements of the ranks that it was given, as far as that can be done in a moment.
"""

import math
import statistics
from collections.abc import Sequence
from itertools import permutations
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

CONFIDENCE = 0.95
SIGNIFICANCE = 0.05

_MOST_STEPS = 100_000_000
# Friedman's count has to sort, which makes its steps dearer.
_MOST_SORTED = 500_000
_SHUFFLES = 200_000


class Estimate(NamedTuple):
    """A mean, and the half-width of its confidence interval by Student's t. One run gives no interval."""

    mean: float
    margin: float | None


def deviation(sample: Sequence[float]) -> float | None:
    if len(sample) < 2:
        return None
    return statistics.stdev(sample) if len(set(_denoised(sample))) > 1 else 0.0


def estimate(sample: Sequence[float]) -> Estimate | None:
    if not sample:
        return None
    mean, spread = float(statistics.mean(sample)), deviation(sample)
    if spread is None:
        return Estimate(mean, None)
    from scipy.special import stdtrit

    quantile = float(stdtrit(len(sample) - 1, (1 + CONFIDENCE) / 2))
    return Estimate(mean, quantile * spread / math.sqrt(len(sample)))


def holm(p_values: Sequence[float]) -> list[float]:
    """Holm's step-down correction, which bounds the chance of even one false finding among all the tests."""
    corrected, highest = [0.0] * len(p_values), 0.0
    for position, index in enumerate(sorted(range(len(p_values)), key=p_values.__getitem__)):
        highest = max(highest, (len(p_values) - position) * p_values[index])
        corrected[index] = min(1.0, highest)
    return corrected


def mann_whitney(first: Sequence[float], second: Sequence[float]) -> tuple[float, float]:
    """The chance that a run of `first` is lower than one of `second`, ties counting half; and the p-value."""
    from scipy.stats import mannwhitneyu

    first, second = _denoised(first), _denoised(second)
    if len({*first, *second}) == 1:
        return 0.5, 1.0
    test, doubled = mannwhitneyu(first, second, method="asymptotic"), _doubled_ranks([*first, *second])
    chance = 1 - float(test.statistic) / (len(first) * len(second))
    size = min(len(first), len(second))
    if 2 * (size * len(doubled)) ** 2 > _MOST_STEPS:
        return chance, float(test.pvalue)
    # `ways[n, total]` counts the sets of n ranks with that total.
    ways = np.zeros((size + 1, 2 * size * len(doubled) + 1))
    ways[0, 0] = 1
    for rank in doubled:
        ways[1:, rank:] += ways[:-1, :-rank].copy()
    total = doubled[:size].sum() if size == len(first) else doubled[-size:].sum()
    return chance, _two_sided(ways[size], total, size * (len(doubled) + 1))


def wilcoxon(first: Sequence[float], second: Sequence[float]) -> float:
    """The signed-rank p-value of paired values. Differences are relative, so large instances do not rule."""
    from scipy import stats

    pairs = zip(_denoised(first), _denoised(second), strict=True)
    differences = np.array(_denoised([(a - b) / (abs(a) + abs(b)) for a, b in pairs if a != b]))
    if len(differences) ** 3 > _MOST_STEPS:
        return float(stats.wilcoxon(differences).pvalue)
    doubled = _doubled_ranks(np.abs(differences).tolist())
    ways = np.zeros(doubled.sum() + 1)
    ways[0] = 1
    for rank in doubled:
        ways[rank:] += ways[:-rank].copy()
    return _two_sided(ways, doubled[differences > 0].sum(), doubled.sum() / 2)


def friedman(blocks: Sequence[Sequence[float]]) -> float | None:
    """The p-value that all columns rank alike. It needs three columns and two rows.

    It is the share of the ways to shuffle each row that spread the columns' rank sums as far. Where they are
    too many to count, it is that share in a fixed sample of them.
    """
    if len(blocks) < 2 or len(blocks[0]) < 3:
        return None
    rows = np.array([_doubled_ranks(block) for block in blocks])
    sums, weights = _every_rank_sum(rows) or _sampled_rank_sums(rows)
    return float(weights[(sums**2).sum(axis=1) >= (rows.sum(axis=0) ** 2).sum()].sum() / weights.sum())


def _every_rank_sum(rows: NDArray[np.int64]) -> tuple[NDArray[np.int64], NDArray[np.float64]] | None:
    """The columns' sums, sorted, and how likely each is. The order of the columns makes no difference."""
    sums, columns = np.sort(rows[:1]), rows.shape[1]
    weights: NDArray[Any] = np.ones(1)
    for row in rows[1:]:
        if len(sums) * math.factorial(columns) > _MOST_SORTED:
            return None
        orders = np.array(list(set(permutations(row.tolist()))))
        reached = np.sort((sums[:, None] + orders).reshape(-1, columns))
        # As bytes, rows are told apart many times faster.
        _, first, place = np.unique(reached.view(f"V{8 * columns}").ravel(), True, True)
        sums, weights = reached[first], np.bincount(place, np.repeat(weights / len(orders), len(orders)))
    return sums, weights


def _sampled_rank_sums(rows: NDArray[np.int64]) -> tuple[NDArray[np.int64], NDArray[np.float64]]:
    """The table itself is one of the sample, so that the share is never 0."""
    rng = np.random.default_rng(0)
    sums = sum(rng.permuted(np.tile(row, (_SHUFFLES, 1)), axis=1) for row in rows)
    return np.vstack([sums, rows.sum(axis=0)]), np.ones(_SHUFFLES + 1)


def _two_sided(ways: NDArray[np.float64], total: int, mean: float) -> float:
    """The share of the ways whose total, which is their index, is at least as far from the mean."""
    return float(ways[np.abs(np.arange(len(ways)) - mean) >= abs(total - mean)].sum() / ways.sum())


def _doubled_ranks(values: Sequence[float]) -> NDArray[np.int64]:
    """Ties share ranks that end in a half, and twice that is whole."""
    return (2 * np.array(ranks(values))).astype(np.int64)


def ranks(values: Sequence[float]) -> list[float]:
    """1 for the lowest. Ties share the mean of their ranks."""
    from scipy.stats import rankdata

    return [float(rank) for rank in rankdata(_denoised(values))]


def lowest(values: Sequence[float | None]) -> list[int]:
    """The places of the lowest value, unless all are the same."""
    given = {place: _denoised([value])[0] for place, value in enumerate(values) if value is not None}
    places = [place for place, value in given.items() if value == min(given.values())]
    return places if len(places) < len(values) else []


def _denoised(values: Sequence[float]) -> list[float]:
    """Equal energies summed in another order differ in their last bits, and must still tie."""
    return [float(f"{value:.10g}") for value in values]
