import numpy as np
import pytest

from quayflow.heuristics.two_stage.ranking import TASK_MASK, ranked


@pytest.mark.parametrize("tasks", [1, 7, 499, 500, 3000, 70_000])
def test_tasks_come_by_falling_key_and_ties_keep_their_order(tasks):
    rng = np.random.default_rng(tasks)
    spread = rng.random(tasks)
    tied_at_both_ends = np.clip(rng.uniform(-1, 2, tasks), 0, 1)
    alike_but_for_the_last_bits = 0.5 + rng.integers(0, 9, tasks) * 2.0**-24
    keys = np.array([spread, tied_at_both_ends, alike_but_for_the_last_bits, spread**40], np.float32)
    assert np.array_equal(ranked(keys) & TASK_MASK, np.argsort(-keys, kind="stable"))
