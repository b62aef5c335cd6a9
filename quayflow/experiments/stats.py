"""Means with confidence intervals, and rank tests with a correction for multiple comparisons."""

import math
import statistics
from collections.abc import Sequence
from typing import NamedTuple

CONFIDENCE = 0.95
SIGNIFICANCE = 0.05


class Estimate(NamedTuple):
    """A mean, and the half-width of its confidence interval by Student's t. One run gives no interval."""

    mean: float
    margin: float | None


def deviation(sample: Sequence[float]) -> float | None:
    return statistics.stdev(sample) if len(sample) > 1 else None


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
    test = mannwhitneyu(first, second)
    return 1 - float(test.statistic) / (len(first) * len(second)), float(test.pvalue)


def wilcoxon(first: Sequence[float], second: Sequence[float]) -> float:
    """The signed-rank p-value of paired values. Differences are relative, so large instances do not rule."""
    from scipy import stats

    pairs = zip(_denoised(first), _denoised(second), strict=True)
    differences = [(a - b) / (abs(a) + abs(b)) for a, b in pairs if a != b]
    return float(stats.wilcoxon(differences).pvalue) if differences else 1.0


def friedman(blocks: Sequence[Sequence[float]]) -> float | None:
    """The p-value that all columns rank alike. It needs three columns and two rows."""
    from scipy.stats import friedmanchisquare

    if len(blocks) < 2 or len(blocks[0]) < 3:
        return None
    rows = [_denoised(block) for block in blocks]
    if all(len(set(row)) == 1 for row in rows):
        return 1.0
    return float(friedmanchisquare(*zip(*rows, strict=True)).pvalue)


def ranks(values: Sequence[float]) -> list[float]:
    """1 for the lowest. Ties share the mean of their ranks."""
    from scipy.stats import rankdata

    return [float(rank) for rank in rankdata(_denoised(values))]


def _denoised(values: Sequence[float]) -> list[float]:
    """Equal energies summed in another order differ in their last bits, and must still tie."""
    return [float(f"{value:.10g}") for value in values]
