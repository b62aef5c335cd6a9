"""`exact` where the cranes' queues bind, beside an interval model on CP-SAT."""

from dataclasses import replace

import quayflow as qf

RULES = "queues,cycles,starts,waiting,junctions,zones"
IDLE_KW = 0.1


def crane_instance(jobs: int, agvs: int, cranes: int, seed: int, objective: str = "energy") -> qf.Instance:
    instance = qf.generate(jobs, agvs, seed=seed, layout=f"ring-{cranes}", rules=RULES, objective=objective)
    return replace(instance, fleet=replace(instance.fleet, idle_kw=IDLE_KW))
