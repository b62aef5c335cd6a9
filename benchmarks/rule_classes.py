"""Rules as a researcher would write them: as rows alone, or as `violation` alone."""

from dataclasses import dataclass
from itertools import pairwise

import pyomo.environ as pyo

import quayflow as qf

Pairs = list[tuple[str, str]]


@dataclass
class Reefers(qf.Constraint):
    """These jobs go on these AGVs."""

    jobs: list[str]
    vehicles: tuple[str, ...] = ("AGV1", "AGV2")

    def add_to(self, model, instance):
        serves = model.assignment.serves
        model.tied = pyo.Constraint(
            self.jobs, rule=lambda _, j: sum(serves[j, k] for k in self.vehicles) == 1
        )


@dataclass
class Apart(qf.Constraint):
    """The two jobs of each pair go on different AGVs."""

    pairs: Pairs

    def add_to(self, model, instance):
        serves = model.assignment.serves
        model.apart = pyo.Constraint(
            self.pairs, model.vehicles, rule=lambda _, a, b, k: self.relation(serves[a, k], serves[b, k])
        )

    @staticmethod
    def relation(first, second):
        return first + second <= 1


@dataclass
class Budget(qf.Constraint):
    """No AGV draws more than this."""

    kwh: float

    def add_to(self, model, instance):
        model.budget = pyo.Constraint(model.vehicles, rule=lambda m, k: m.vehicle_energy_kwh[k] <= self.kwh)


@dataclass
class Precedences(qf.Constraint):
    """The first job of each pair is dropped off `lag_s` before the second is picked up."""

    pairs: Pairs
    lag_s: float = 0.0

    def add_to(self, model, instance):
        end_s, start_s = model.timing.dropoff_end_s, model.timing.pickup_s
        model.before = pyo.Constraint(self.pairs, rule=lambda _, a, b: end_s[a] + self.lag_s <= start_s[b])


@dataclass
class Lateness(qf.Constraint):
    """Each second by which a job ends after its time costs `price` kWh."""

    due_s: dict[str, float]
    price: float = 1e-4

    def add_to(self, model, instance):
        model.late_s = pyo.Var(list(self.due_s), domain=pyo.NonNegativeReals)
        model.is_late = pyo.Constraint(
            list(self.due_s), rule=lambda m, j: m.late_s[j] >= m.timing.dropoff_end_s[j] - self.due_s[j]
        )

    def cost_in(self, model, instance):
        return self.price * sum(model.late_s.values())

    def late_s(self, plan):
        return sum(max(0.0, plan.dropoff_of(job).end_s - due_s) for job, due_s in self.due_s.items())


@dataclass
class QuaySide(qf.Constraint):
    """At most this many loaded AGVs drive along the quay side at once. The breach is in AGV-seconds."""

    most: int = 3

    def violation(self, plan, instance):
        nodes, lanes = instance.layout.node_by_id, instance.layout.lane_by_ends
        quay_y_m = max(node.y_m for node in nodes.values())
        changes = []
        for vehicle in plan.vehicles:
            is_loaded = False
            for step in vehicle.steps:
                is_loaded = step.action == "pickup" or (is_loaded and step.action != "dropoff")
                clock_s, path = step.start_s, step.path if is_loaded and step.path else ()
                for a, b in pairwise(path):
                    drive_s = instance.fleet.drive_s(lanes[a, b], loaded=True, mode=step.mode)
                    if nodes[a].y_m == nodes[b].y_m == quay_y_m:
                        changes += [(clock_s, 1), (clock_s + drive_s, -1)]
                    clock_s += drive_s
        excess_s, present, since_s = 0.0, 0, 0.0
        for time_s, change in sorted(changes):
            excess_s += max(0, present - self.most) * (time_s - since_s)
            present, since_s = present + change, time_s
        return excess_s


@dataclass
class Fixed(Reefers):
    """`Reefers`, by fixing the other AGVs' variables."""

    def add_to(self, model, instance):
        for job in self.jobs:
            for vehicle in set(model.vehicles) - set(self.vehicles):
                model.assignment.serves[job, vehicle].fix(0)


@dataclass
class InOneRow(Reefers):
    """`Reefers`, as one sum."""

    def add_to(self, model, instance):
        taken = sum(model.assignment.serves[j, k] for j in self.jobs for k in self.vehicles)
        model.all_tied = pyo.Constraint(expr=taken >= len(self.jobs))


class Together(Apart):
    """The two jobs of each pair go on one AGV."""

    @staticmethod
    def relation(first, second):
        return first == second


@dataclass
class Quota(qf.Constraint):
    """The weights of each AGV's jobs add up to at most `most`."""

    weights: dict[str, float]
    most: float

    def add_to(self, model, instance):
        serves = model.assignment.serves
        model.quota = pyo.Constraint(
            model.vehicles,
            rule=lambda _, k: sum(w * serves[j, k] for j, w in self.weights.items()) <= self.most,
        )


@dataclass
class Spread(qf.Constraint):
    """No two AGVs' energies differ by more than this."""

    kwh: float

    def add_to(self, model, instance):
        model.most, model.least = pyo.Var(), pyo.Var()
        model.spread = pyo.ConstraintList()
        for energy_kwh in model.vehicle_energy_kwh.values():
            model.spread.add(model.least <= energy_kwh)
            model.spread.add(energy_kwh <= model.most)
        model.spread.add(model.most - model.least <= self.kwh)


@dataclass
class Windows(qf.Constraint):
    """These jobs are picked up within these periods, which are given in minutes."""

    minutes: dict[str, tuple[float, float]]

    def add_to(self, model, instance):
        model.window = pyo.ConstraintList()
        for job, (opens, closes) in self.minutes.items():
            model.window.add(pyo.inequality(opens, model.timing.pickup_s[job] / 60, closes))


@dataclass
class Twins(qf.Constraint):
    """The second job of each pair comes directly after the first."""

    pairs: Pairs

    def add_to(self, model, instance):
        model.twins = pyo.Constraint(self.pairs, rule=lambda m, a, b: m.sequencing.follows[a, b] == 1)
