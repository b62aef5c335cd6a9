"""No AGV may be on a lane while it is closed: `lanes[].closed`, written as a rule with a binary of its own.

On `small`, QC1 → Y1 takes 26 s and is on lane 3→12 from 3 s to 23 s. With that lane closed for the first
30 s, the AGV takes 5→10 and 38 s, so the optimum rises from 52 to 76 kW·s. If it may wait, it waits instead.
"""

import pyomo.environ as pyo

import quayflow as qf


class ClosedLane(qf.Constraint):
    def __init__(self, lane, from_s, to_s):
        self.lane, self.from_s, self.to_s = lane, from_s, to_s
        self.longest_wait_s = to_s  # Nobody has a reason to wait once the lane is open.

    def add_to(self, model, instance):
        drive_s = instance.fleet.drive_s(instance.layout.lane_by_ends[self.lane])
        model.is_early = pyo.Var(model.legs, domain=pyo.Binary)
        model.closed = pyo.ConstraintList()
        for leg in model.legs:
            uses, enter_s = model.flow.uses[leg, self.lane], model.timing.enter_s[leg, self.lane]
            early = model.is_early[leg]
            model.closed.add(enter_s + drive_s <= self.from_s + (model.horizon_s + drive_s) * (1 - early))
            model.closed.add(enter_s >= self.to_s * (uses - early))


constraints = [ClosedLane(("3", "12"), from_s=0, to_s=30)]
