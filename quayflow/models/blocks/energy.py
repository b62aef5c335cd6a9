"""Energy: of each job, of each AGV and of the whole plan."""

import pyomo.environ as pyo

from quayflow.models.domains import LEGS, Domains


def add_energy(model: pyo.ConcreteModel, domains: Domains) -> None:
    fleet, timing, drive_s = domains.instance.fleet, model.timing, model.flow.drive_s

    @model.Expression(model.jobs)
    def job_energy_kwh(model: pyo.ConcreteModel, job: str) -> object:
        """The job's two legs, with their waits."""
        kws = fleet.empty_kw * drive_s[job, "empty"] + fleet.loaded_kw * drive_s[job, "loaded"]
        if domains.instance.rules.waiting and fleet.idle_kw:
            kws += fleet.idle_kw * sum(
                timing.wait_before_s[job, leg] + timing.wait_after_s[job, leg] for leg in LEGS
            )
        return kws / 3600

    model.energy_kwh = pyo.Expression(expr=sum(model.job_energy_kwh.values()))


def add_vehicle_energy(model: pyo.ConcreteModel, domains: Domains) -> None:
    """share[j, k] = job_energy[j] · serves[j, k], made linear. In kW·s, a solver's tolerance is harmless."""
    instance, fleet, serves = domains.instance, domains.instance.fleet, model.assignment.serves
    block = model.energy = pyo.Block()
    block.share_kws = pyo.Var(model.jobs, model.vehicles, domain=pyo.NonNegativeReals)
    least_kws = dict(zip(model.jobs, (fleet.loaded_kw * domains.network.loaded_s).tolist(), strict=True))

    @block.Constraint(model.jobs)
    def shared_out(block: pyo.Block, job: str) -> object:
        return sum(block.share_kws[job, k] for k in model.vehicles) == 3600 * model.job_energy_kwh[job]

    @block.Constraint(model.jobs, model.vehicles)
    def share_at_most(block: pyo.Block, job: str, k: str) -> object:
        most_kws = (
            fleet.empty_kw * domains.legs[job, "empty"].longest_s
            + fleet.loaded_kw * domains.legs[job, "loaded"].longest_s
            + fleet.idle_kw * domains.horizon_s * instance.rules.waiting
        )
        return block.share_kws[job, k] <= most_kws * serves[job, k]

    @block.Constraint(model.jobs, model.vehicles)
    def share_at_least(block: pyo.Block, job: str, k: str) -> object:
        return block.share_kws[job, k] >= least_kws[job] * serves[job, k]

    @model.Expression(model.vehicles)
    def vehicle_energy_kwh(model: pyo.ConcreteModel, k: str) -> object:
        return sum(block.share_kws[job, k] for job in model.jobs) / 3600
