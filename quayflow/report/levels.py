"""Each AGV's battery over time, as the corners of a line. Any plan will do."""

from collections.abc import Iterator, Sequence

import numpy as np
from numpy.typing import NDArray

from quayflow.instances.instance import Instance
from quayflow.plans.plan import Plan, Step
from quayflow.plans.replay import Replay
from quayflow.report.spans import LATEST_S

Corner = tuple[float, float]


def battery_lines(replay: Replay, plan: Plan) -> dict[str, NDArray[np.float64]]:
    """Rows of a time and a level in kWh, in order of time. It is empty if the fleet has no batteries."""
    lines = {}
    for vehicle in plan.vehicles if replay.levels else ():
        corners = np.array([*_corners(replay.instance, vehicle.steps, replay.levels[vehicle.id])])
        corners = np.nan_to_num(corners).clip(-LATEST_S, LATEST_S)
        lines[vehicle.id] = corners[np.argsort(corners[:, 0], kind="stable")]
    return lines


def _corners(instance: Instance, steps: Sequence[Step], levels: list[Corner]) -> Iterator[Corner]:
    yield levels[0]
    for step, (_, before_kwh), (end_s, after_kwh) in zip(steps, levels, levels[1:], strict=False):
        charger = instance.layout.station_by_id.get(step.station or "") if step.action == "charge" else None
        if charger and charger.charge_kw:  # It may be full before the AGV leaves.
            yield min(end_s, step.start_s + 3600 * (after_kwh - before_kwh) / charger.charge_kw), after_kwh
        elif charger:  # The new battery counts only once the swap is over.
            yield end_s, before_kwh
        yield end_s, after_kwh
