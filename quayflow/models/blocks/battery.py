"""Where and for how long AGVs charge, and what their batteries hold. Energy is in kW·s here."""

import pyomo.environ as pyo

from quayflow.models.domains import Domains, plugs


def add_charging(model: pyo.ConcreteModel, domains: Domains) -> None:
    """The choices, which the `flow` and `timing` blocks then read."""
    instance, block = domains.instance, pyo.Block()
    model.battery = block
    block.chargers = pyo.Set(initialize=[charger.id for charger in instance.chargers])
    block.plugs = pyo.Set(initialize=[charger.id for charger in plugs(instance)])
    block.charges = pyo.Var(model.jobs, block.chargers, domain=pyo.Binary)
    block.goes_direct = pyo.Var(model.jobs, domain=pyo.Binary)
    block.plugged_s = pyo.Var(model.jobs, block.plugs, bounds=(0, domains.horizon_s))
    # A charge of no length takes no place at the charger.
    block.plugs_in = pyo.Var(model.jobs, block.plugs, domain=pyo.Binary)

    @block.Constraint(model.jobs)
    def one_charge(block: pyo.Block, job: str) -> object:
        """goes_direct[j] + Σ_c charges[j, c] = 1"""
        return block.goes_direct[job] + sum(block.charges[job, charger] for charger in block.chargers) == 1

    @block.Constraint(model.jobs, block.plugs)
    def plugs_in_there(block: pyo.Block, job: str, plug: str) -> object:
        return block.plugs_in[job, plug] <= block.charges[job, plug]

    @block.Constraint(model.jobs, block.plugs)
    def plugged_for(block: pyo.Block, job: str, plug: str) -> object:
        return block.plugged_s[job, plug] <= domains.horizon_s * block.plugs_in[job, plug]

    @block.Expression(model.jobs, block.chargers)
    def stay_s(block: pyo.Block, job: str, charger: str) -> object:
        swap_s = instance.station(charger).swap_s
        return block.plugged_s[job, charger] if swap_s is None else swap_s * block.charges[job, charger]

    @block.Expression(model.jobs)
    def charge_s(block: pyo.Block, job: str) -> object:
        return sum(block.stay_s[job, charger] for charger in block.chargers)


def add_levels(model: pyo.ConcreteModel, domains: Domains) -> None:
    """Levels count from the reserve, and are what the battery holds at least.

    A level falls only between charges, so it is enough to look before each charge and after each drop-off.
    """
    instance, fleet, block, order = domains.instance, domains.instance.fleet, model.battery, model.sequencing
    reserve_kwh = fleet.reserve_kwh or 0.0
    full_kws = 3600 * ((fleet.battery_kwh or 0.0) - reserve_kwh)
    first_kws = {k: 3600 * (fleet.first_level_kwh(n) - reserve_kwh) for n, k in enumerate(model.vehicles)}
    for name in "free_kws", "gained_kws", "left_kws":
        block.add_component(name, pyo.Var(model.jobs, bounds=(0, full_kws)))

    def first_level_kws(job: str) -> object:
        return sum(first_kws[k] * order.leads[job, k] for k in model.vehicles)

    @block.Constraint(model.jobs)
    def starts_with(block: pyo.Block, job: str) -> object:
        """free[j] ≤ the first level of the AGV that j leads."""
        return block.free_kws[job] <= first_level_kws(job) + full_kws * (1 - order.opens[job])

    @block.Constraint(order.pairs)
    def carries_over(block: pyo.Block, a: str, b: str) -> object:
        """free[b] ≤ left[a] if b follows a."""
        return block.free_kws[b] <= block.left_kws[a] + full_kws * (1 - order.follows[a, b])

    @block.Constraint(model.jobs)
    def gains(block: pyo.Block, job: str) -> object:
        """A swap gives up to a full battery, and a plug its power × the time."""
        return block.gained_kws[job] <= sum(
            each.charge_kw * block.plugged_s[job, each.id]
            if each.charge_kw
            else full_kws * block.charges[job, each.id]
            for each in instance.chargers
        )

    @block.Constraint(model.jobs if instance.chargers else [])
    def reaches_charger(block: pyo.Block, job: str) -> object:
        return block.free_kws[job] >= model.energy.leg_kws[job, "to_charger"]

    @block.Constraint(model.jobs if instance.chargers else [])
    def up_to_full(block: pyo.Block, job: str) -> object:
        on_arrival_kws = block.free_kws[job] - model.energy.leg_kws[job, "to_charger"]
        return on_arrival_kws + block.gained_kws[job] <= full_kws

    @block.Constraint(model.jobs)
    def draws(block: pyo.Block, job: str) -> object:
        """left[j] = free[j] + gained[j] − the job's energy"""
        drawn_kws = 3600 * model.job_energy_kwh[job]
        return block.left_kws[job] == block.free_kws[job] + block.gained_kws[job] - drawn_kws

    # These are implied by the rest, but the linear relaxation does not see them through the big-Ms.
    @block.Constraint(model.jobs)
    def gains_if_charging(block: pyo.Block, job: str) -> object:
        return block.gained_kws[job] <= full_kws * (1 - block.goes_direct[job])

    if model.jobs:
        supplied_kws = sum(first_level_kws(job) + block.gained_kws[job] for job in model.jobs)
        block.supply = pyo.Constraint(expr=3600 * model.energy_kwh <= supplied_kws)
