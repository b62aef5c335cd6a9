"""How things stand where the open part of a plan begins: at time 0, or at the end of a kept past."""

from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from quayflow.bounds.drives import (
    Rate,
    continuations_s,
    least_drives,
    least_legs,
    least_loaded,
    scaled,
    seconds,
)
from quayflow.instances.instance import Instance
from quayflow.instances.network import Floats, network_of
from quayflow.plans.past import Past, Standpoint
from quayflow.plans.violation import TOLERANCE_S

Indices = NDArray[np.intp]
Flags = NDArray[np.bool_]

# A job has at most eight steps, and the checker forgives a little at both ends of each.
_TOLERANCES_PER_JOB = 20


class Outset:
    """`jobs` are the ones *left*: those whose pickup has not begun. The other arrays are over the AGVs.

    Each has `taken` some jobs, and may still have one `carried` (else −1). Its steps end at `since_s`, and it
    can do something new at `free_s`. A past that ends at time 0 is as good as none.
    """

    def __init__(self, instance: Instance, past: Past | None = None) -> None:
        self.instance, agvs = instance, instance.fleet.size
        self.margin_s = TOLERANCE_S * _TOLERANCES_PER_JOB * len(instance.jobs)
        self.past = past if past and past.until_s > TOLERANCE_S else None
        self.now_s = self.past.until_s if self.past else 0.0
        self.standpoints = self.past.standpoints if self.past else []
        self.is_left = np.ones(len(instance.jobs), np.bool_)
        self.taken, self.carried = np.zeros(agvs, np.intp), np.full(agvs, -1)
        self.since_s, self.free_s = np.zeros(agvs), np.zeros(agvs)
        self.owes_a_pickup = np.zeros(agvs, np.bool_)
        for agv, own in enumerate(self.standpoints):
            jobs = [stop.job for stop in own.stops if stop.action == "pickup"]
            self.is_left[jobs], self.taken[agv] = False, len(jobs)
            self.carried[agv] = -1 if own.carried is None else own.carried
            self.owes_a_pickup[agv] = own.owes_a_job and own.carried is None
            cut_s = self.now_s if self.is_plugged_in(own) else np.inf
            self.since_s[agv], self.free_s[agv] = min(own.since_s, cut_s), min(own.free_s, cut_s)
        self.jobs, self.carries = np.flatnonzero(self.is_left), self.carried >= 0

    def is_plugged_in(self, own: Standpoint) -> bool:
        """If so, it may stop charging at once, or go on until it is full."""
        charger = own.steps[-1].station if own.steps and not own.stood_s else None
        return bool(charger and self.instance.station(charger).charge_kw)

    @property
    def spent_kws(self) -> float:
        return 3600 * sum(own.energy_kwh for own in self.standpoints)

    def deliveries(self, rate: Rate = seconds, idle: float = 0.0) -> Floats:
        """The least that each AGV's loaded leg still takes, with `idle` for each second that it has stood."""
        least, agvs = np.zeros(len(self.carried)), np.flatnonzero(self.carries)
        if len(agvs):
            sites = network_of(self.instance).dropoff_site[self.carried[agvs]]
            legs = self._legs(agvs, True, rate)[np.arange(len(agvs)), sites]
            least[agvs] = legs + idle * (self.free_s - self.since_s)[agvs]
        return least

    def approaches(self, rate: Rate = seconds, idle: float = 0.0) -> Floats:
        """`[AGV, site]`: the same for the way to its next pickup after a past, if it has room."""
        network, table = network_of(self.instance), least_drives(self.instance, False, rate)
        least, agvs = table[network.dropoff_site[self.carried]], np.flatnonzero(~self.carries)
        legs = self._legs(agvs, False, rate)
        may_charge = np.array([not self.standpoints[agv].has_charged for agv in agvs], np.bool_)
        for site in network.charger_site:
            legs[may_charge] = np.minimum(legs, legs[:, site, None] + table[site])[may_charge]
        least[agvs] = legs + idle * (self.free_s - self.since_s)[agvs, None]
        least[self.room == 0] = np.inf
        return least

    @cached_property
    def ready_s(self) -> Floats:
        """When each AGV can first be empty and free."""
        dropoff_s = network_of(self.instance).dropoff_handling_s[self.carried] * self.carries
        return self.free_s + self.deliveries() + dropoff_s

    @cached_property
    def has_stopped(self) -> Flags:
        """For good, since it may not wait."""
        return (self.free_s > self.since_s) & (not self.instance.rules.waiting)

    @cached_property
    def time_for(self) -> Indices:
        """For how many of the jobs left each AGV can set off in time, if they are the shortest."""
        instance, network = self.instance, network_of(self.instance)
        most = np.where(self.has_stopped, 0, len(self.jobs))
        if "fleet.until_s" not in instance.operating_rules:
            return most
        until_s = np.array(instance.fleet.until_s, np.float64) + self.margin_s
        work_s = network.pickup_handling_s + least_loaded(instance) + network.dropoff_handling_s
        ends_s = np.sort(work_s[self.jobs]).cumsum()
        if not (self.past or instance.first_pickup_is_timed):
            ends_s -= network.pickup_handling_s.max()
        sets_off_s = self.ready_s.copy()
        for agv, own in enumerate(self.standpoints):
            if own.carried is None and own.set_off_s is not None:
                sets_off_s[agv] = own.set_off_s
        count = (1 + np.searchsorted(ends_s, until_s - self.ready_s, "right")) * (sets_off_s <= until_s)
        return np.where(np.isnan(until_s), most, np.minimum(most, count))

    @cached_property
    def room(self) -> Indices:
        """The most of the jobs left that each AGV can take."""
        return np.minimum(self.time_for, self.instance.most_jobs_per_vehicle - self.taken)

    @cached_property
    def share(self) -> Indices:
        """The fewest: what the others have no room for, or the one that it has set off for."""
        return np.asarray(np.maximum(len(self.jobs) - self.room.sum() + self.room, self.owes_a_pickup))

    @property
    def fewest_working(self) -> int:
        """How many AGVs must take one of the jobs left."""
        return int(np.searchsorted(np.sort(self.room)[::-1].cumsum(), len(self.jobs))) + bool(len(self.jobs))

    def _legs(self, agvs: Indices, loaded: bool, rate: Rate) -> Floats:
        """`[AGV, site]`: what is left of the leg that it is on, or the whole of its next."""
        instance, network = self.instance, network_of(self.instance)
        nodes = np.array([network.node_index.get(self.standpoints[k].node or "", 0) for k in agvs], np.int32)
        legs = least_legs(instance, loaded, rate, nodes)
        for row, agv in enumerate(agvs.tolist()):
            own = self.standpoints[agv]
            if own.node is None:
                legs[row] = 0.0
            elif agv in self._driving_on_s:
                profile = instance.fleet.profiles[loaded, own.leg.mode]
                legs[row] = scaled(self._driving_on_s[agv], rate(profile))
            elif not own.is_solid and (own.leg.path or not (own.steps or instance.fleet.starts)):
                # Its leg's one drive is over, or it has no start and has been waiting at its first pickup.
                legs[row, network.site_node != nodes[row]] = np.inf
        return legs

    @cached_property
    def _driving_on_s(self) -> dict[int, Floats]:
        profiles = self.instance.fleet.profiles
        return {
            agv: continuations_s(self.instance, own.leg.path, profiles[own.carried is not None, own.leg.mode])
            for agv, own in enumerate(self.standpoints)
            if own.is_moving and not own.is_solid
        }
