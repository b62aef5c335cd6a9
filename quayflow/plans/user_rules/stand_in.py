"""A model with the documented names and none of our rows. It makes a variable only when asked for it."""

from collections.abc import Callable, Iterator
from functools import cached_property
from typing import Any

import pyomo.core as pyo
from pyomo.core.base.var import IndexedVar, VarData

from quayflow.instances.instance import Instance
from quayflow.instances.network import network_of
from quayflow.plans.user_rules.linear import Column
from quayflow.plans.user_rules.rows import BINARY, Quantity

# The real model has these too, but they are its workings, and a plan gives them no value.
INTERNAL_NAMES = frozenset(
    {"pairs", "leads", "position", "vehicle_number", "offset_s", "free_s", "depart_s", "finish_s", "is_last"}
    | {"resource", "energy", "extra_cost", "balance", "one_vehicle", "release", "due", "queue"}
    | {"battery", "in_mode"}
)


class _Family(IndexedVar):
    """To `values()`, slices and sums it looks complete, where a sparse Pyomo variable would look empty."""

    asked: dict[int, VarData]

    def __getitem__(self, index: Any) -> Any:
        found = super().__getitem__(index)
        if isinstance(found, VarData):
            self.asked[id(found)] = found
        return found

    def __len__(self) -> int:
        return len(self.index_set())

    def __contains__(self, index: Any) -> bool:
        return index in self.index_set()

    def keys(self, sort: object = None) -> Iterator[Any]:
        return iter(self.index_set())

    def values(self, sort: object = None) -> Iterator[Any]:
        return (self[index] for index in self.keys())

    def items(self, sort: object = None) -> Iterator[Any]:
        return ((index, self[index]) for index in self.keys())


class _Model(pyo.ConcreteModel):
    horizon_was_read = False

    @property
    def horizon_s(self) -> pyo.Param:
        self.horizon_was_read = True
        return self.stand_in_horizon_s


class StandIn:
    """`model` is what a rule gets. `column` tells what one of its variables stands for."""

    def __init__(self, instance: Instance, horizon_s: float) -> None:
        self._instance, self._horizon_s = instance, horizon_s
        self._asked: dict[int, VarData] = {}
        self._meanings: dict[int, tuple[Quantity, Callable[..., tuple[Any, ...]]]] = {}
        self.model = model = _Model("quayflow")
        model.jobs = pyo.Set(initialize=list(instance.job_by_id))
        model.vehicles = pyo.Set(initialize=instance.vehicle_ids)
        legs = ("to_charger", "empty", "loaded") if instance.chargers else ("empty", "loaded")
        model.legs = pyo.Set(dimen=2, initialize=[(job, leg) for job in model.jobs for leg in legs])
        model.lanes = pyo.Set(dimen=2, initialize=list(instance.layout.lane_by_ends))
        model.stand_in_horizon_s = pyo.Param(initialize=horizon_s)
        for name in "assignment", "sequencing", "flow", "timing", "density":
            model.add_component(name, pyo.Block())
        self._add_variables()
        self._totals = model.energy_kwh, model.makespan_s, model.lateness_s
        model.objective = pyo.Objective(expr=instance.prices.total(*self._totals))
        self.components = dict(model.component_map())

    def column(self, variable: VarData) -> Column | None:
        """None for a variable of the user's own."""
        if (meaning := self._meanings.get(id(variable.parent_component()))) is None:
            return None
        quantity, place = meaning
        return Column(quantity, *place(variable.index()))

    def take_limits(self) -> Iterator[tuple[VarData, tuple[float | None, float | None]]]:
        """The variables that were fixed or bounded since the last call, with those limits. They are freed."""
        for variable in [*self._asked.values(), *self._totals]:
            usual = self._bounds(self._meanings[id(variable.parent_component())][0])
            if variable.fixed:
                yield variable, (variable.value, variable.value)
                variable.unfix()
            if (bounds := variable.bounds) != usual:
                lower, upper = (None if new == old else new for new, old in zip(bounds, usual, strict=True))
                yield variable, (lower, upper)
                variable.bounds = usual
        self._asked.clear()

    def _add_variables(self) -> None:
        model, timing = self.model, self.model.timing
        job = {name: number for number, name in enumerate(model.jobs)}
        agv = {name: number for number, name in enumerate(model.vehicles)}
        of_job = [model.jobs], lambda j: (job[j], False, -1)
        of_dropoff = [model.jobs], lambda j: (job[j], True, -1)
        of_pair = [model.jobs, model.jobs], lambda i: (job[i[0]], False, job[i[1]])
        of_agv = [model.vehicles], lambda k: (-1, False, agv[k])
        of_job_and_agv = [model.jobs, model.vehicles], lambda i: (job[i[0]], False, agv[i[1]])
        of_leg = [model.legs], lambda i: (job[i[0]], i[1] == "loaded", -1, i[1] == "to_charger")
        on_lane = (
            [model.legs, model.lanes],
            lambda i: (job[i[0]], i[1] == "loaded", self._lane_number[i[2:]], i[1] == "to_charger"),
        )
        of_plan: Any = [], lambda _: (-1, False, -1)
        for block, name, quantity, (sets, place) in (
            (model.assignment, "serves", Quantity.SERVES, of_job_and_agv),
            (model.sequencing, "follows", Quantity.FOLLOWS, of_pair),
            (model.sequencing, "opens", Quantity.OPENS, of_job),
            (model.flow, "uses", Quantity.USES, on_lane),
            (model.flow, "drive_s", Quantity.DRIVE_S, of_leg),
            (timing, "pickup_s", Quantity.START_S, of_job),
            (timing, "dropoff_s", Quantity.START_S, of_dropoff),
            (timing, "pickup_end_s", Quantity.END_S, of_job),
            (timing, "dropoff_end_s", Quantity.END_S, of_dropoff),
            (timing, "wait_before_s", Quantity.WAIT_BEFORE_S, of_leg),
            (timing, "wait_after_s", Quantity.WAIT_AFTER_S, of_leg),
            (timing, "enter_s", Quantity.ENTER_S, on_lane),
            (model, "job_energy_kwh", Quantity.JOB_ENERGY_KWH, of_job),
            (model, "vehicle_energy_kwh", Quantity.VEHICLE_ENERGY_KWH, of_agv),
            (model, "energy_kwh", Quantity.ENERGY_KWH, of_plan),
            (model, "makespan_s", Quantity.MAKESPAN_S, of_plan),
            (model, "lateness_s", Quantity.LATENESS_S, of_plan),
        ):
            domain = pyo.Binary if quantity in BINARY else pyo.Reals
            if sets:
                family = _Family(*sets, domain=domain, bounds=self._bounds(quantity), dense=False)
                family.asked = self._asked
            else:
                family = pyo.Var(bounds=self._bounds(quantity))
            block.add_component(name, family)
            self._meanings[id(family)] = quantity, place

    def _bounds(self, quantity: Quantity) -> tuple[float, float | None]:
        """Pyomo's big-M transformations read these."""
        if quantity in BINARY:
            return 0, 1
        return 0, self._horizon_s if quantity <= Quantity.ENTER_S or quantity == Quantity.MAKESPAN_S else None

    @cached_property
    def _lane_number(self) -> dict[tuple[str, str], int]:
        return {lane.ends: number for number, lane in enumerate(network_of(self._instance).lanes)}
