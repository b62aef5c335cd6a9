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
    by_stations = sum(
        max(_late_s(ends_s, np.sort(target_s[jobs])), _late_s(done_s[jobs], target_s[jobs]))
        for jobs, ends_s in completions(earliest)
    )
    shared_s = np.sort(earliest.work_s[aimed]).cumsum() / earliest.instance.fleet.size
    ends_s = np.maximum(earliest.pickup_s[aimed].min() + shared_s, np.sort(done_s[aimed]))
    return max(by_stations, _late_s(ends_s, np.sort(target_s[aimed])))


def _late_s(ends_s: Floats, target_s: Floats) -> float:
    return float(np.maximum(0.0, ends_s - target_s).sum())
