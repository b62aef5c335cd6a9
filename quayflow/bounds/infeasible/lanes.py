"""Dead ends, islands, and jobs that too few AGVs can get to."""

from collections.abc import Iterator

import numpy as np
from scipy.sparse import csr_array
from scipy.sparse.csgraph import breadth_first_order, connected_components

from quayflow.bounds.empty_moves import empty_moves, fewest_working
from quayflow.bounds.infeasible.reason import Reason, job_names, listed
from quayflow.bounds.infeasible.room import too_few_agvs
from quayflow.bounds.outset import Flags, Outset
from quayflow.bounds.transport import bottleneck
from quayflow.instances.instance import Instance
from quayflow.instances.network import network_of


def lanes_forbid(instance: Instance) -> Iterator[Reason]:
    """If there is no reason, the instance's `empty_moves` exist."""
    network = network_of(instance)
    leads = np.isfinite(network.empty.travel_s)
    can_take = np.ones((instance.fleet.size, 1), np.bool_)
    if not leads.all():
        onward = _from_job_to_job(instance, leads)
        if instance.fleet.starts:
            can_take = _reached_from_starts(instance, onward)
            if len(stranded := np.flatnonzero(~can_take.any(axis=0))):
                note = f"No AGV can drive from its start to the pickup of {job_names(instance, stranded)}."
                yield Reason("one-way lanes", (note,))
        yield from _islands(instance, onward)
    if empty_moves(instance) is None:
        yield Reason("transport bound", (_dead_end(instance, leads),))
    if not can_take.all():
        yield from too_few_agvs(Outset(instance), can_take)


def _from_job_to_job(instance: Instance, leads: Flags) -> csr_array:
    """A graph with two nodes for each site: an AGV that is free there, and then one that picks up there."""
    network, sites = network_of(instance), len(leads)
    sources = np.unique(np.concatenate([network.dropoff_site, network.start_site]))
    pickups = np.unique(network.pickup_site)
    rows, columns = leads[np.ix_(sources, pickups)].nonzero()
    tails = np.concatenate([sources[rows], sites + network.pickup_site])
    heads = np.concatenate([sites + pickups[columns], network.dropoff_site])
    return csr_array((np.ones(len(tails)), (tails, heads)), shape=(2 * sites, 2 * sites))


def _reached_from_starts(instance: Instance, onward: csr_array) -> Flags:
    """`[AGV, job]`"""
    network = network_of(instance)
    starts, of_agv = np.unique(network.start_site, return_inverse=True)
    pickups = len(network.site_node) + network.pickup_site
    reached = [np.isin(pickups, breadth_first_order(onward, s, return_predecessors=False)) for s in starts]
    return np.array(reached)[of_agv]


def _islands(instance: Instance, onward: csr_array) -> Iterator[Reason]:
    network, most = network_of(instance), instance.most_jobs_per_vehicle
    island = connected_components(onward, connection="weak")[1][network.dropoff_site]
    _, firsts, jobs = np.unique(island, return_index=True, return_counts=True)
    if (needed := (-(-jobs // most)).sum()) > instance.fleet.size:
        parts = listed(f"{jobs[k]} around {instance.jobs[firsts[k]].pickup}" for k in firsts.argsort())
        notes = [
            f"The jobs lie in {len(jobs)} networks that no AGV can drive between: {parts}.",
            f"That needs {needed} AGVs, and the fleet has {instance.fleet.size}.",
        ]
        if len(jobs) <= instance.fleet.size:
            notes[1] += f" Even balance gives an AGV at most {most} jobs: --balance none lifts that limit."
        yield Reason("separate networks", tuple(notes))


def _dead_end(instance: Instance, leads: Flags) -> str:
    """Each drop-off needs a pickup after it or ends a route. Each pickup needs a drop-off or a start."""
    network, agvs = network_of(instance), instance.fleet.size
    dropoffs, row = np.unique(network.dropoff_site, return_inverse=True)
    pickups, column = np.unique(network.pickup_site, return_inverse=True)
    leads = leads[np.ix_(dropoffs, pickups)]
    fleet = f"the fleet has {agvs} AGV{'s' * (agvs > 1)}"
    if len(stuck := np.flatnonzero(~leads[row].any(axis=1))) > agvs:
        return (
            f"No lane leads on to a pickup from {listed(instance.jobs[job].dropoff for job in stuck)}, where "
            f"{job_names(instance, stuck)} end. Each of them must be an AGV's last job, but {fleet}."
        )
    starts, at_start = np.unique(network.start_site, return_counts=True)
    from_starts = np.isfinite(network.empty.travel_s[np.ix_(starts, pickups)])
    if not len(starts):
        from_starts, at_start = np.ones((1, len(pickups)), np.bool_), np.array([agvs])
    # The last row stands for the ends of the routes, which any source may serve.
    sources = np.vstack([leads, from_starts])
    allowed = np.vstack([sources.T, np.ones(len(sources), np.bool_)])
    supply = np.concatenate([np.bincount(row), at_start])
    starved = bottleneck(allowed, np.append(np.bincount(column), agvs), supply)[:-1]
    if not len(jobs := np.flatnonzero(starved[column])):
        cut_off = listed(network.node_ids[n] for n in network.site_node[starts[~from_starts.any(axis=1)]])
        note = f"Even balance puts {fewest_working(instance)} AGVs to work, but too few can drive to a job."
        return note + f" No lane leads to a pickup from {cut_off}." * bool(cut_off)
    arrivals = supply[allowed[:-1][starved].any(axis=0)].sum()
    return (
        f"{len(jobs)} jobs begin at {listed(instance.jobs[job].pickup for job in jobs)}: "
        f"{job_names(instance, jobs)}. Lanes lead there from only {arrivals} of the drop-offs and starts."
    )
