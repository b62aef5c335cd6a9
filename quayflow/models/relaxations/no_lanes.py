"""The model without lanes: a leg has only a driving time, which is at least that of its quickest path.

This takes the place of the `flow` block. It is for fleets with one mode and no chargers.
"""

import pyomo.environ as pyo

from quayflow.models.blocks.flow import free_at
from quayflow.models.domains import Domains


def add_driving_times(model: pyo.ConcreteModel, domains: Domains) -> None:
    instance, network, block = domains.instance, domains.network, pyo.Block()
    model.flow = block
    block.drive_s = pyo.Var(model.legs, bounds=lambda _, *leg: (0, domains.legs[leg].longest_s))
    number = {job: n for n, job in enumerate(model.jobs)}

    @block.Constraint(model.legs)
    def at_least_quickest(block: pyo.Block, job: str, leg: str) -> object:
        # A drive that cannot be made at all takes longer than the leg has room for.
        too_long_s = domains.legs[job, leg].longest_s + 1
        if leg == "loaded":
            return block.drive_s[job, leg] >= min(float(network.loaded_s[number[job]]), too_long_s)
        to_go_s = network.empty.to_site_s[network.pickup_site[number[job]]].clip(max=too_long_s).tolist()
        origins = free_at(model, instance, job).items()
        return block.drive_s[job, leg] >= sum(to_go_s[network.node_index[node]] * at for node, at in origins)

    @block.Expression(model.legs)
    def drive_kws(block: pyo.Block, job: str, leg: str) -> object:
        return domains.legs[job, leg].profiles[0].power_kw * block.drive_s[job, leg]
