"""What the model must have room for: the lanes of each leg, and how long things can take.

Every big-M is one of these figures. None of them assumes a quickest path unless a known plan shows that a
longer one cannot pay, so they hold when a rule forces a detour.
"""

import math
from collections import defaultdict
from typing import NamedTuple

import numpy as np

from quayflow.instances.instance import Instance, Job
from quayflow.instances.network import network_of

Ends = tuple[str, str]
LEGS = ("empty", "loaded")

# Room for rounding where a known plan sits exactly on a limit that was derived from it.
_ROOM = 1e-9


class Cutoff(NamedTuple):
    """What a plan keeps to if it is no worse than a known one.

    `spare_kws` is the most energy, in kW·s, that it spends on detours and waits.
    """

    makespan_s: float = math.inf
    spare_kws: float = math.inf

    def spare_s(self, power_kw: float) -> float:
        return self.spare_kws / power_kw + _ROOM if power_kw else math.inf


class RuleWait(NamedTuple):
    """How long users' rules can keep the whole fleet standing, and whether that is more than a guess."""

    seconds: float = 0.0
    is_certain: bool = True


class LegDomain(NamedTuple):
    """The lanes that a leg may use, with their times, and a time that no path over them exceeds."""

    lane_s: dict[Ends, float]
    destination: str
    longest_s: float


class Domains:
    """`is_complete` says that some best plan ends by `horizon_s`, so that the model's bounds are true."""

    def __init__(
        self, instance: Instance, cutoff: Cutoff | None = None, rule_wait: RuleWait | None = None
    ) -> None:
        self.instance, self.network = instance, network_of(instance)
        self.cutoff = cutoff or Cutoff()
        network, fleet = self.network, instance.fleet
        free_at = {*network.dropoff_site.tolist(), *network.start_site.tolist()}
        empty = {site: self._leg(free_at, site, fleet.empty_kw) for site in set(network.pickup_site.tolist())}
        self.legs: dict[tuple[str, str], LegDomain] = {}
        for job, pickup, dropoff in zip(
            instance.jobs, network.pickup_site.tolist(), network.dropoff_site.tolist(), strict=True
        ):
            self.legs[job.id, "empty"] = empty[pickup]
            self.legs[job.id, "loaded"] = self._leg({pickup}, dropoff, fleet.loaded_kw)
        self.horizon_s, self.is_complete = self._horizon(rule_wait or RuleWait())

    def _leg(self, origins: set[int], site: int, power_kw: float) -> LegDomain:
        network = self.network
        to_go_s, spare_s = network.empty.to_site_s[site], self.cutoff.spare_s(power_kw)
        destination = network.site_node[site]
        reached = {int(network.site_node[origin]) for origin in origins}
        quickest_s = max((to_go_s[node] for node in reached if to_go_s[node] < math.inf), default=0.0)
        pending, lane_s = sorted(reached), {}
        slowest_exit_s: dict[int, float] = defaultdict(float)
        while pending:
            if (node := pending.pop()) == destination:
                continue
            for lane in range(network.first_lane[node], network.first_lane[node + 1]):
                head, drive_s = int(network.lane_head[lane]), float(network.empty.lane_s[lane])
                if to_go_s[head] < math.inf and drive_s + to_go_s[head] - to_go_s[node] <= spare_s:
                    lane_s[network.lanes[lane].ends] = drive_s
                    slowest_exit_s[node] = max(slowest_exit_s[node], drive_s)
                    if head not in reached:
                        reached.add(head)
                        pending.append(head)
        # A simple path leaves each node at most once.
        longest_s = min(sum(slowest_exit_s.values()), float(quickest_s) + spare_s)
        return LegDomain(lane_s, network.node_ids[destination], longest_s)

    def _horizon(self, rule_wait: RuleWait) -> tuple[float, bool]:
        instance, jobs = self.instance, self.instance.jobs
        # An AGV that never waits is done when its longest jobs would be.
        busy_s = sum(sorted(map(self._longest_trip_s, jobs))[-instance.most_jobs_per_vehicle :])
        last_due_s = max((math.inf if job.due_s is None else job.due_s for job in jobs), default=0.0)
        certain_s = min(self.cutoff.makespan_s + _ROOM, last_due_s)
        if not instance.rules.waiting:
            return min(certain_s, busy_s), True
        certain_s = min(certain_s, busy_s + self.cutoff.spare_s(instance.fleet.idle_kw))
        # After the last release, a moment at which nothing moves and nothing is held can be cut out of a plan
        # at no cost. So some best plan is no longer than one that does everything in turn.
        headway_s = max((node.headway_s or 0.0 for node in instance.layout.nodes), default=0.0)
        holds_s = [instance.station(name).hold_s for job in jobs for name in (job.pickup, job.dropoff)]
        in_turn_s = sum(leg.longest_s + headway_s for leg in self.legs.values()) + sum(holds_s)
        in_turn_s += max((job.release_s or 0.0 for job in jobs), default=0.0) + rule_wait.seconds
        if rule_wait.is_certain:
            return min(certain_s, in_turn_s), True
        return (certain_s, True) if certain_s < math.inf else (in_turn_s, False)

    def _longest_trip_s(self, job: Job) -> float:
        handling_s = sum(self.instance.station(name).handling_s for name in (job.pickup, job.dropoff))
        return handling_s + sum(self.legs[job.id, leg].longest_s for leg in LEGS)


def model_size(instance: Instance) -> int:
    """About how many binary variables the model has before its density block."""
    jobs = len(instance.jobs)
    return jobs * (jobs + 2 * instance.fleet.size + 2 * len(instance.layout.lanes))


def empty_drive_s(instance: Instance) -> np.ndarray:
    """`[a, b]`: the quickest drive from job a's drop-off to job b's pickup."""
    network = network_of(instance)
    return network.empty.travel_s[np.ix_(network.dropoff_site, network.pickup_site)]
