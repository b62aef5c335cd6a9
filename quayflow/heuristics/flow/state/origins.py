"""What the past of a kept plan leaves each AGV with.

The routes still begin at time 0, and each one's first `kept` trips never move. A container on board is the
next trip, with its pickup done.
"""

import numpy as np

from quayflow.heuristics.flow.state.problem_data import ProblemData
from quayflow.heuristics.flow.state.records import NONE
from quayflow.instances.instance import Instance
from quayflow.plans.past import Past, Standpoint


def with_origins(data: ProblemData, instance: Instance, past: Past, change_price: float) -> ProblemData:
    """What each AGV has done and must do. It changes the arrays of `data` in place.

    `instance` may be the past's own with looser rules.
    """
    data.rules["per_change"] = change_price * data.rules["per_user_cost"]
    data.trips["home"] = [past.planned_agv.get(job.id, NONE) for job in instance.jobs]
    may_take = list(data.may_take)
    for agv, (origin, own) in enumerate(zip(data.origins, past.standpoints, strict=True)):
        origin["kept"], origin["owes"] = len(own.done), own.owes_a_job
        origin["is_plugged"] = is_plugged = own.is_plugged and not own.is_solid
        origin["may_charge"] = (
            own.carried is None and own.has_charged == is_plugged and has_begun(instance, own)
        )
        origin["set_off_s"] = np.inf if own.set_off_s is None else own.set_off_s
        origin["owed_kws"] = _owed_kws(past.instance, own)
        if own.stood_s and not instance.rules.waiting:
            data.until_s[agv] = -1.0
        if own.carried is not None:
            origin["carried"], data.trips["eligibility"][own.carried] = own.carried, len(may_take)
            may_take.append(np.arange(len(data.origins)) == agv)
    return data._replace(may_take=np.array(may_take))


def has_begun(instance: Instance, own: Standpoint) -> bool:
    """Without starts, an AGV neither drives nor charges before its first pickup."""
    return bool(own.steps or instance.fleet.starts)


def _owed_kws(instance: Instance, own: Standpoint) -> float:
    """What the AGV's next trip has drawn so far."""
    fleet, is_loaded = instance.fleet, False
    total_kws = fleet.idle_kw * own.stood_s
    for step in own.trip_so_far:
        power_kw = {"wait": fleet.idle_kw, "drive": fleet.profiles[is_loaded, step.mode].power_kw}
        total_kws += power_kw.get(step.action, 0.0) * (step.end_s - step.start_s)
        if step.action == "pickup":
            total_kws, is_loaded = (
                total_kws + 3600 * instance.handlings[step.job or ""].pickup.extra_kwh,
                True,
            )
    return total_kws
