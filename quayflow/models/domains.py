"""The variables' domains: the lanes that each leg may use, and how long things can take.

Every big-M is one of these figures. None of them assumes a quickest path unless a known plan shows that a
longer one cannot pay, so they hold when a rule forces a detour.
"""

import math
from collections import defaultdict
from typing import NamedTuple

import numpy as np
from scipy.optimize import linear_sum_assignment

from quayflow.instances.fleet import Profile
from quayflow.instances.instance import Instance
from quayflow.instances.layout import Station
from quayflow.instances.network import network_of
from quayflow.instances.resources import Ends
from quayflow.plans.past import Past
from quayflow.plans.run import PROVED_WITHIN

# The leg that leads to each kind of stop, in the order in which a job has them.
LEG_TO = {"charge": "to_charger", "pickup": "empty", "dropoff": "loaded"}

# Room for rounding where a known plan sits exactly on a limit that was derived from it.
_ROOM = 1e-9


class Cutoff(NamedTuple):
    """What a plan keeps to if it is no worse than a known one.

    `spare_kws` is the most energy, in kW·s, that it spends on detours, dearer modes and waits.
    """

    makespan_s: float = math.inf
    spare_kws: float = math.inf


class RuleWait(NamedTuple):
    """How long users' rules can keep the whole fleet standing, and whether that is more than a guess."""

    seconds: float = 0.0
    is_certain: bool = True


class LegDomain(NamedTuple):
    """The lanes that a leg may use, each with its time in each profile, and a time that no path exceeds.

    The leg to a charger has no fixed `destination`.
    """

    profiles: tuple[Profile, ...]
    lane_s: dict[Ends, tuple[float, ...]]
    destination: str | None
    longest_s: float


class Domains:
    """`is_complete` says that some best plan ends by `horizon_s`, so that the model's bounds are true."""

    def __init__(
        self,
        instance: Instance,
        cutoff: Cutoff | None = None,
        rule_wait: RuleWait | None = None,
        past: Past | None = None,
    ) -> None:
        self.instance, self.network = instance, network_of(instance)
        self.cutoff, self.past = cutoff or Cutoff(), past
        self.leg_names = leg_names(instance)
        network, empty, loaded = self.network, _Costs(instance, False), _Costs(instance, True)
        self.site_of = {network.node_ids[node]: site for site, node in enumerate(network.site_node.tolist())}
        free_at = {*network.dropoff_site.tolist(), *network.start_site.tolist()}
        chargers, pickups = set(network.charger_site.tolist()), set(network.pickup_site.tolist())
        # The two legs round a charge are one walk to the pickup, so both measure their detours against it.
        towards = {
            "to_charger": {site: self._leg(empty, free_at, site, False) for site in pickups if chargers},
            "empty": {site: self._leg(empty, free_at | chargers, site) for site in pickups},
        }
        self.legs: dict[tuple[str, str], LegDomain] = {}
        for job, pickup, dropoff in zip(
            instance.job_by_id, network.pickup_site.tolist(), network.dropoff_site.tolist(), strict=True
        ):
            self.legs.update({(job, leg): towards[leg][pickup] for leg in self.leg_names[:-1]})
            self.legs[job, "loaded"] = self._leg(loaded, {pickup}, dropoff)
        self.horizon_s, self.is_complete = self._horizon(rule_wait or RuleWait())

    def _leg(self, costs: "_Costs", origins: set[int], site: int, ends_there: bool = True) -> LegDomain:
        network, spare_kws = self.network, self.cutoff.spare_kws + _ROOM
        to_go_kws, destination = costs.to_site_kws[site], network.site_node[site]
        reached = {int(network.site_node[origin]) for origin in origins}
        direct_kws = max((to_go_kws[node] for node in reached if to_go_kws[node] < math.inf), default=0.0)
        pending, lane_s = sorted(reached), {}
        slowest_exit_s: dict[int, float] = defaultdict(float)
        while pending:
            if (node := pending.pop()) == destination and ends_there:
                continue
            for lane in range(network.first_lane[node], network.first_lane[node + 1]):
                head = int(network.lane_head[lane])
                onward_kws = costs.lane_kws[lane] + to_go_kws[head]
                if onward_kws < math.inf and onward_kws - to_go_kws[node] <= spare_kws:
                    lane_s[network.lanes[lane].ends] = costs.lane_s[lane]
                    slowest_exit_s[node] = max(slowest_exit_s[node], *costs.lane_s[lane])
                    if head not in reached:
                        reached.add(head)
                        pending.append(head)
        # A simple path leaves each node at most once.
        least_kw = min(profile.power_kw for profile in costs.profiles)
        longest_s = min(sum(slowest_exit_s.values()), _lasts_s(float(direct_kws) + spare_kws, least_kw))
        return LegDomain(
            costs.profiles, lane_s, network.node_ids[destination] if ends_there else None, longest_s
        )

    def _horizon(self, rule_wait: RuleWait) -> tuple[float, bool]:
        instance, handlings = self.instance, self.instance.handlings.values()
        charge_s = max((_longest_charge_s(instance, each) for each in instance.chargers), default=0.0)
        trips_s = [
            charge_s
            + sum(handling.duration_s for handling in both)
            + sum(self.legs[job, leg].longest_s for leg in self.leg_names)
            for job, both in instance.handlings.items()
        ]
        # An AGV that never pauses is done when its longest jobs would be.
        busy_s = sum(sorted(trips_s)[-instance.most_jobs_per_vehicle :])
        busy_s += max((dropoff.tail_s for _, dropoff in handlings), default=0.0)
        last_due_s = max((dropoff.due_s + dropoff.tail_s for _, dropoff in handlings), default=0.0)
        # Within the checker's tolerance, a known plan may pull a plug sooner than the model can.
        room_s = _ROOM + PROVED_WITHIN * self.cutoff.makespan_s if plugs(instance) else _ROOM
        certain_s = min(self.cutoff.makespan_s + room_s, last_due_s)
        if not can_pause(instance):
            return min(certain_s, busy_s), True
        if not plugs(instance):
            certain_s = min(certain_s, busy_s + _lasts_s(self.cutoff.spare_kws, instance.fleet.idle_kw))
        # After the last release and closure, a moment at which nothing moves, is handled or gains charge can
        # be cut out of a plan at no cost. So some best plan is no longer than doing everything in turn.
        headway_s = max((node.headway_s or 0.0 for node in instance.layout.nodes), default=0.0)
        in_turn_s = sum(leg.longest_s + headway_s for leg in self.legs.values()) + charge_s * len(trips_s)
        in_turn_s += sum(each.lead_s + each.hold_s for both in handlings for each in both) + rule_wait.seconds
        opens_s = [to_s for resource in self.network.resources.all for _, to_s in resource.closed]
        opens_s.append(self.past.until_s if self.past else 0.0)
        in_turn_s += max([*opens_s, *(pickup.release_s for pickup, _ in handlings)], default=0.0)
        if rule_wait.is_certain:
            return min(certain_s, in_turn_s), True
        return (certain_s, True) if certain_s < math.inf else (in_turn_s, False)


class _Costs:
    """With or without a load: each lane's time in each profile, and its energy in the cheapest."""

    def __init__(self, instance: Instance, loaded: bool) -> None:
        network = network_of(instance)
        self.profiles = tuple(each for each in instance.fleet.profiles.values() if each.loaded == loaded)
        self.lane_s = list(
            zip(*(network.drives(each).lane_s.tolist() for each in self.profiles), strict=True)
        )
        self.lane_kws = [
            min(each.power_kw * s for each, s in zip(self.profiles, times_s, strict=True))
            if times_s[0] < math.inf
            else math.inf
            for times_s in self.lane_s
        ]
        self.to_site_kws = network.towards_sites(np.array(self.lane_kws))[0]


def leg_names(instance: Instance) -> tuple[str, ...]:
    """The legs of each job. Where there are chargers, the empty leg is the part after any charge."""
    return tuple(leg for action, leg in LEG_TO.items() if action != "charge" or instance.chargers)


def plugs(instance: Instance) -> list[Station]:
    """The chargers at which an AGV stays for as long as it likes."""
    return [charger for charger in instance.chargers if charger.charge_kw]


def can_pause(instance: Instance) -> bool:
    """Whether orders, paths, modes and chargers leave the times open."""
    return instance.rules.waiting or bool(plugs(instance))


def model_size(instance: Instance) -> int:
    """About how many binary variables the model has before its density block."""
    jobs, modes = len(instance.jobs), 1 + len(instance.fleet.modes or ())
    lanes = len(leg_names(instance)) * len(instance.layout.lanes)
    return jobs * (jobs + 2 * instance.fleet.size + modes * lanes + len(instance.chargers))


def empty_drive_s(instance: Instance) -> np.ndarray:
    """`[a, b]`: the quickest drive, in any mode, from job a's drop-off to job b's pickup."""
    network = network_of(instance)
    return network.least_s(False)[np.ix_(network.dropoff_site, network.pickup_site)]


def least_driving_kwh(instance: Instance) -> float:
    """No order of the jobs takes less energy on the cheapest drives: each comes after a job or a start.

    The instance must have a plan.
    """
    network = network_of(instance)
    empty_kws = network.least_kws(False)[:, network.pickup_site]
    from_starts_kws = empty_kws[network.start_site]
    if not instance.fleet.starts:
        from_starts_kws = np.zeros((min(instance.fleet.size, len(instance.jobs)), len(instance.jobs)))
    moves_kws = np.vstack([empty_kws[network.dropoff_site], from_starts_kws])
    moves_kws = moves_kws[linear_sum_assignment(moves_kws)]
    loaded_kws = network.least_kws(True)[network.pickup_site, network.dropoff_site]
    return float(moves_kws.sum() + loaded_kws.sum() + network.extra_kws.sum()) / 3600


def _longest_charge_s(instance: Instance, charger: Station) -> float:
    """A swap, or the time after which a plugged battery gains no more."""
    usable_kwh = (instance.fleet.battery_kwh or 0.0) - (instance.fleet.reserve_kwh or 0.0)
    return 3600 * usable_kwh / charger.charge_kw if charger.charge_kw else charger.swap_s or 0.0


def _lasts_s(energy_kws: float, power_kw: float) -> float:
    return energy_kws / power_kw + _ROOM if power_kw else math.inf
