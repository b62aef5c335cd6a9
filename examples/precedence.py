"""One job must be finished before another is picked up.

On `small` with one AGV, C1 = QC1 → Y1 and then C2 = Y1 → QC2 take 26 + 32 s loaded, or 116 kW·s. With C2
first, the AGV also drives 58 s empty from QC2 back to QC1, so the optimum rises to 156.6 kW·s.
"""

import pyomo.environ as pyo

import quayflow as qf


class Precedence(qf.Constraint):
    def __init__(self, first, then):
        self.first, self.then = first, then

    def add_to(self, model, instance):
        timing = model.timing
        model.precedence = pyo.Constraint(expr=timing.dropoff_end_s[self.first] <= timing.pickup_s[self.then])


constraints = [Precedence(first="C2", then="C1")]
