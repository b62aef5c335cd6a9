"""A lower bound on the lateness. The k-th job to end is at best the one with the k-th target."""

import numpy as np

from quayflow.bounds.earliest import Earliest
from quayflow.bounds.workload import completions
from quayflow.instances.network import Floats


def lateness_bound(earliest: Earliest) -> float:
    done_s, target_s = earliest.done_s, earliest.target_s
    aimed = np.isfinite(target_s)
    if not aimed.any():
        return 0.0
    is_done, is_left = ~earliest.is_open[earliest.jobs :], earliest.outset.is_left
    by_stations = _late_s(done_s[is_done], target_s[is_done]) + sum(
        max(_late_s(ends_s, np.sort(target_s[jobs])), _late_s(done_s[jobs], target_s[jobs]))
        for jobs, ends_s in completions(earliest)
    )
    if not (aimed := aimed & is_left).any():
        return by_stations
    shared_s = np.sort(earliest.work_s[aimed]).cumsum() / np.count_nonzero(earliest.outset.room)
    ends_s = np.maximum(earliest.pickup_s[aimed].min() + shared_s, np.sort(done_s[aimed]))
    by_fleet = _late_s(done_s[~is_left], target_s[~is_left]) + _late_s(ends_s, np.sort(target_s[aimed]))
    return max(by_stations, by_fleet)


def _late_s(ends_s: Floats, target_s: Floats) -> float:
    return float(np.maximum(0.0, ends_s - target_s).sum())
