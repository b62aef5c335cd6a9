"""Energy: of each leg, of each job, of each AGV and of the whole plan."""

import pyomo.environ as pyo

from quayflow.models.domains import Domains


def add_energy(model: pyo.ConcreteModel, domains: Domains) -> None:
    instance, timing = domains.instance, model.timing
    block = model.energy = pyo.Block()

    @block.Expression(model.legs)
    def leg_kws(block: pyo.Block, job: str, leg: str) -> object:
        """The drive, and the waits at its two ends."""
        kws = model.flow.drive_kws[job, leg]
        if instance.rules.waiting and instance.fleet.idle_kw:
            return kws + instance.fleet.idle_kw * (
                timing.wait_before_s[job, leg] + timing.wait_after_s[job, leg]
            )
        return kws

    @model.Expression(model.jobs)
    def job_energy_kwh(model: pyo.ConcreteModel, job: str) -> object:
        legs_kws = sum(block.leg_kws[job, leg] for leg in domains.leg_names)
        return legs_kws / 3600 + instance.handlings[job].pickup.extra_kwh

    model.energy_kwh = pyo.Expression(expr=sum(model.job_energy_kwh.values()))


def add_vehicle_energy(model: pyo.ConcreteModel, domains: Domains) -> None:
    """share[j, k] = job_energy[j] · serves[j, k], made linear. In kW·s, a solver's tolerance is harmless."""
    instance, network, serves, block = (
        domains.instance,
        domains.network,
        model.assignment.serves,
        model.energy,
    )
    block.share_kws = pyo.Var(model.jobs, model.vehicles, domain=pyo.NonNegativeReals)
    loaded_kws = network.least_kws(True)[network.pickup_site, network.dropoff_site]
    waiting_kws = instance.fleet.idle_kw * domains.horizon_s * instance.rules.waiting
    most_kws = dict(zip(model.jobs, (network.extra_kws + waiting_kws).tolist(), strict=True))
    for (job, _), room in domains.legs.items():
        most_kws[job] += max(profile.power_kw for profile in room.profiles) * room.longest_s
    least_kws = dict(zip(model.jobs, (loaded_kws + network.extra_kws).tolist(), strict=True))

    @block.Constraint(model.jobs)
    def shared_out(block: pyo.Block, job: str) -> object:
        return sum(block.share_kws[job, k] for k in model.vehicles) == 3600 * model.job_energy_kwh[job]

    @block.Constraint(model.jobs, model.vehicles)
    def share_at_most(block: pyo.Block, job: str, k: str) -> object:
        return block.share_kws[job, k] <= most_kws[job] * serves[job, k]

    @block.Constraint(model.jobs, model.vehicles)
    def share_at_least(block: pyo.Block, job: str, k: str) -> object:
        return block.share_kws[job, k] >= min(least_kws[job], most_kws[job]) * serves[job, k]

    @model.Expression(model.vehicles)
    def vehicle_energy_kwh(model: pyo.ConcreteModel, k: str) -> object:
        return sum(block.share_kws[job, k] for job in model.jobs) / 3600
