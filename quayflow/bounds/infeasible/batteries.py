"""Jobs that no battery lasts for, and chargers that no AGV can use."""

from collections.abc import Iterator

import numpy as np

from quayflow.bounds.charging import SPARE_KWS, Charging, usable_kws
from quayflow.bounds.drives import least_drives, least_loaded, power_kw, scaled
from quayflow.bounds.driving import least_to_reach
from quayflow.bounds.earliest import Earliest
from quayflow.bounds.energy import standing_kw
from quayflow.bounds.infeasible.reason import Reason, first_few, listed
from quayflow.bounds.outset import Outset
from quayflow.instances.fleet import Profile
from quayflow.instances.instance import Instance
from quayflow.instances.network import network_of
from quayflow.rounding import kwh


def flat_on_the_way(earliest: Earliest) -> Iterator[Reason]:
    """After a past, an AGV that cannot charge before its next drop-off must last until then."""
    instance, outset, notes = earliest.instance, earliest.outset, []
    if not outset.past:
        return
    fleet, network, left = instance.fleet, network_of(instance), outset.jobs
    # It draws at least this whenever it is not handled, and the rest of its power while it drives.
    base_kw = standing_kw(instance, may_charge=False)

    def rest_kw(profile: Profile) -> float:
        return profile.power_kw - base_kw

    to_kws, loaded_kws = outset.approaches(rest_kw, fleet.idle_kw), outset.deliveries(rest_kw, fleet.idle_kw)
    jobs_kws = (least_loaded(instance, rest_kw) + network.extra_kws)[left]
    unhindered_kws = outset.deliveries(power_kw, fleet.idle_kw)
    levels_kws = usable_kws(outset)[1] + unhindered_kws
    for agv, own in enumerate(outset.standpoints):
        may_charge = not own.has_charged and np.isfinite(to_kws[agv, network.charger_site]).any()
        if own.carried is not None:
            jobs, kws, handled_s = np.array([own.carried]), loaded_kws[[agv]], np.zeros(1)
        elif outset.owes_a_pickup[agv] and not (may_charge or outset.is_plugged_in(own)):
            jobs, handled_s = left, network.pickup_handling_s[left]
            kws = to_kws[agv, network.pickup_site[left]] + jobs_kws
        else:
            continue
        kws = kws + scaled(earliest.dropoff_s[jobs] - handled_s - outset.free_s[agv], base_kw)
        least_kws = max(kws.min(), unhindered_kws[agv])
        if levels_kws[agv] < least_kws < np.inf:
            job, short_kwh = jobs[kws.argmin()], (least_kws - levels_kws[agv] + SPARE_KWS) / 3600
            notes.append(
                f"{instance.vehicle_ids[agv]} cannot charge before its next drop-off. At best that is of job "
                f"{instance.jobs[job].id}, at {instance.clock(earliest.dropoff_s[job])}, and its battery is "
                f"{kwh(short_kwh, 0.0)} short of that."
            )
    if notes:
        yield first_few("battery's range", notes)


class Range:
    """How far the batteries reach. `drawn_kws` is the least that a battery lacks when each job begins."""

    def __init__(self, instance: Instance) -> None:
        self.instance, network = instance, network_of(instance)
        self.full_kws, first_kws = usable_kws(Outset(instance))
        self.jobs_kws = least_loaded(instance, power_kw) + network.extra_kws
        empty_kws, chargers = least_drives(instance, False, power_kw), network.charger_site
        free_kws = np.full(len(network.site_node), np.inf)
        np.minimum.at(free_kws, network.start_site, (self.full_kws - first_kws)[: len(network.start_site)])
        # With no starts, any job can be an AGV's first.
        as_first_kws = np.inf if instance.fleet.starts else self.full_kws - first_kws.max()
        self.is_reached = np.zeros(len(chargers), np.bool_)
        np.minimum.at(free_kws, network.dropoff_site, as_first_kws + self.jobs_kws)
        while True:
            self.drawn_kws = np.minimum(
                least_to_reach(instance, empty_kws, self.jobs_kws, free_kws), as_first_kws
            )
            np.minimum.at(free_kws, network.dropoff_site, self.drawn_kws + self.jobs_kws)
            reached = (free_kws[:, None] + empty_kws[:, chargers]).min(axis=0) <= self.full_kws
            if np.array_equal(reached, self.is_reached):
                break
            self.is_reached, free_kws[chargers[reached]] = reached, 0.0
        onward_kws = empty_kws[np.ix_(chargers, network.pickup_site)] + self.jobs_kws
        self.leads_on = onward_kws.min(axis=1) <= self.full_kws

    @property
    def notes(self) -> tuple[str, ...]:
        """The chargers that are out of reach."""
        ids = np.array([charger.id for charger in self.instance.chargers])
        return tuple(
            f"The charger {listed(ids[unusable].tolist())} is out of reach: {cause}."
            for unusable, cause in (
                (~self.is_reached, "no AGV can get there on its battery"),
                (self.is_reached & ~self.leads_on, "no AGV can get from there to a job and do it"),
            )
            if unusable.any()
        )

    def jobs_too_long(self) -> Iterator[Reason]:
        notes = []
        for job in np.flatnonzero(self.drawn_kws + self.jobs_kws > self.full_kws):
            name, pickup = self.instance.jobs[job].id, self.instance.jobs[job].pickup
            most_kws, limit = self.full_kws, "a full battery holds"
            if self.jobs_kws[job] <= self.full_kws:
                most_kws, limit = most_kws - self.drawn_kws[job], f"no AGV can get to {pickup} with more than"
            needs_kwh, most_kwh = self.jobs_kws[job] / 3600, max(0.0, most_kws - SPARE_KWS) / 3600
            notes.append(
                f"Job {name} takes at least {kwh(needs_kwh, most_kwh)}, but {limit} "
                f"{kwh(most_kwh, needs_kwh)} above the reserve."
            )
        if notes:
            reason = first_few("battery's range", notes)
            yield reason._replace(notes=reason.notes + self.notes)

    def nowhere_to_charge(self, charging: Charging) -> Iterator[Reason]:
        if charging.visits and not (self.is_reached & self.leads_on).any():
            note = f"The work needs at least {charging.visits} charge{'s' * (charging.visits > 1)}"
            notes = (f"{note}.", *self.notes) if self.notes else (f"{note}, but the layout has no charger.",)
            yield Reason("battery's range", notes)
