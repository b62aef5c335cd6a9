"""No AGV may use more energy than its budget. (Real batteries are `fleet.battery_kwh`.)

On `small` with two AGVs, QC1 → Y3, Y3 → QC1 and QC2 → Y2 take 76, 76 and 52 kW·s loaded. Joining the first
two needs no empty drive, but takes 152 kW·s from one AGV, and 0.04 kWh is 144. Joining the last two adds 6 s
empty, so the optimum rises from 204 to 208.2 kW·s.
"""

import pyomo.environ as pyo

import quayflow as qf


class Battery(qf.Constraint):
    longest_wait_s = 0  # Waiting never saves a battery.

    def __init__(self, kwh):
        self.kwh = kwh

    def add_to(self, model, instance):
        model.budget = pyo.Constraint(model.vehicles, rule=lambda m, k: m.vehicle_energy_kwh[k] <= self.kwh)


constraints = [Battery(kwh=0.04)]
