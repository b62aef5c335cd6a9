import math

import pytest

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
    assert stats.ranks([0.1 + 0.2, 0.3, 0.1]) == [2.5, 2.5, 1]
    assert stats.wilcoxon([0.1 + 0.2] * 9, [0.3] * 9) == 1
    assert stats.friedman([[0.1 + 0.2, 0.3, 0.3]] * 9) == 1


def test_wilcoxon_when_one_side_always_wins():
    assert stats.wilcoxon([1, 2, 3, 4, 5], [2, 3, 4, 5, 6]) == pytest.approx(2 / 2**5)


def test_friedman_when_every_instance_ranks_alike():
    # The statistic is n(k − 1) = 8, and with two degrees of freedom p is exp(−8 / 2).
    assert stats.friedman([[1, 2, 3]] * 4) == pytest.approx(math.exp(-4))
    assert stats.friedman([[1, 2]] * 4) is None
