"""Refrigerated containers need an AGV with a power socket.

On `small` with two AGVs, QC1 → Y3 and then Y3 → QC1 need no empty drive, and with QC2 → Y2 all three take
204 kW·s. If C2 and C3 must share AGV1, it drives 6 s empty between them, so the optimum rises to 208.2 kW·s.
"""

import pyomo.environ as pyo

import quayflow as qf


class Reefers(qf.Constraint):
    def __init__(self, jobs, vehicles):
        self.jobs, self.vehicles = jobs, vehicles

    def add_to(self, model, instance):
        @model.Constraint(self.jobs)
        def powered(model, job):
            return pyo.quicksum(model.assignment.serves[job, k] for k in self.vehicles) == 1


constraints = [Reefers(jobs=["C2", "C3"], vehicles=["AGV1"])]
