import math
from itertools import combinations, permutations, product

import numpy as np
import pytest
from scipy.stats import rankdata

from quayflow.experiments import stats


def test_the_interval_uses_students_t():
    # The standard error is sqrt(2.5 / 5), and t tables give 2.776 for four degrees of freedom.
    assert stats.estimate([1, 2, 3, 4, 5]) == pytest.approx((3, 2.776 * math.sqrt(0.5)), rel=1e-3)


def test_one_run_has_no_interval_and_none_has_no_mean():
    assert stats.estimate([7.0]) == (7.0, None)
    assert stats.estimate([]) is None


def test_holm_multiplies_by_the_tests_left_and_never_falls():
    # In order: 0.005 × 4, 0.01 × 3, 0.03 × 2, and 0.04 × 1 raised to the one before.
    assert stats.holm([0.01, 0.04, 0.03, 0.005]) == pytest.approx([0.03, 0.06, 0.06, 0.02])
    assert stats.holm([0.6, 0.7]) == [1.0, 1.0]


def test_mann_whitney_on_samples_that_do_not_overlap():
    # Two of the 70 ways to split eight ranks in half are this extreme.
    assert stats.mann_whitney([1, 2, 3, 4], [5, 6, 7, 8]) == pytest.approx((1, 2 / 70))
    assert stats.mann_whitney([5, 6, 7, 8], [1, 2, 3, 4])[0] == 0


def test_rounding_noise_is_a_tie():
    assert stats.mann_whitney([0.1 + 0.2] * 30, [0.3] * 30) == (0.5, 1.0)
    assert stats.estimate([0.1 + 0.2, 0.3]).margin == 0
    assert stats.ranks([0.1 + 0.2, 0.3, 0.1]) == [2.5, 2.5, 1]
    assert stats.wilcoxon([0.1 + 0.2] * 9, [0.3] * 9) == 1
    assert stats.friedman([[0.1 + 0.2, 0.3, 0.3]] * 9) == 1


def test_wilcoxon_when_one_side_always_wins():
    assert stats.wilcoxon([1, 2, 3, 4, 5], [2, 3, 4, 5, 6]) == pytest.approx(2 / 2**5)


def test_friedman_when_every_instance_ranks_alike():
    # Each of the other three rows has the first one's order by a chance of 1 in 6.
    assert stats.friedman([[1, 2, 3]] * 4) == pytest.approx(1 / 6**3)
    assert stats.friedman([[1, 2]] * 4) is None


def test_friedman_does_not_call_a_small_table_significant():
    # The statistic is 6. Chi-square gives 0.0498, and 90 of the 1,296 tables are as extreme.
    assert stats.friedman([[1, 2, 3]] * 2 + [[1, 3, 2]] * 2) == pytest.approx(90 / 1296)


@pytest.mark.parametrize("seed", range(4))
def test_p_values_with_ties_are_those_of_trying_every_arrangement(seed):
    rng = np.random.default_rng(seed)
    table = rankdata(rng.integers(3, size=(3, 4)) + np.arange(4) // 2, axis=1)
    spreads = (np.array(list(product(*map(permutations, table)))).sum(axis=1) ** 2).sum(axis=1)
    assert stats.friedman(table.tolist()) == pytest.approx(np.mean(spreads >= spreads[0]))

    first, second = rng.integers(3, size=7).tolist(), rng.integers(1, 4, size=4).tolist()
    off_centre = np.abs(np.sum(list(combinations(rankdata(first + second), 7)), axis=1) - 7 * 6)
    assert stats.mann_whitney(first, second)[1] == pytest.approx(np.mean(off_centre >= off_centre[0]))

    # With 14 pairs and ties, SciPy would approximate.
    steps = rng.choice([-2, -1, 1, 2, 3], size=14)
    sizes = rankdata(abs(steps))
    sums = np.abs(np.array(list(product([-1, 1], repeat=14))) @ sizes)
    p_value = stats.wilcoxon((10 + steps).tolist(), (10 - steps).tolist())
    assert p_value == pytest.approx(np.mean(sums >= abs(np.sign(steps) @ sizes)))


def test_a_table_too_large_to_count_is_sampled():
    # Two rows of ten, each with one lowest value: both have it in one column by a chance of 1 in 10.
    assert stats.friedman([[0] + [1] * 9] * 2) == pytest.approx(0.1, abs=0.003)
