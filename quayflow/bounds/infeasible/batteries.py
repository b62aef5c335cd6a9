"""Jobs that no battery lasts for, and chargers that no AGV can use."""

from collections.abc import Iterator

import numpy as np

from quayflow.bounds.charging import SPARE_KWS, Charging, usable_kws
from quayflow.bounds.drives import least_drives, least_loaded, power_kw
from quayflow.bounds.driving import least_to_reach
from quayflow.bounds.infeasible.reason import Reason, first_few, listed
from quayflow.bounds.outset import Outset
from quayflow.instances.instance import Instance
from quayflow.instances.network import network_of
from quayflow.rounding import kwh


def flat_on_the_way(outset: Outset) -> Iterator[Reason]:
    instance, left_kws = outset.instance, usable_kws(outset)[1]
    notes = [
        f"{instance.vehicle_ids[agv]} carries job {instance.jobs[outset.carried[agv]].id}, but its battery "
        f"is {kwh((SPARE_KWS - left_kws[agv]) / 3600, 0.0)} short of the drop-off."
        for agv in np.flatnonzero(outset.carries & (left_kws < 0))
    ]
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
