"""From a valid plan to its events: one wherever an AGV may have to wait, in a chain for each AGV."""

from collections import defaultdict
from itertools import pairwise
from typing import NamedTuple

from quayflow.experiments.simulation.durations import HANDLING, HOLD, LEAD, Durations
from quayflow.experiments.simulation.events import Closure, Events, Moment
from quayflow.experiments.simulation.turns import Visit, add_turns, keep_order
from quayflow.instances.instance import Instance
from quayflow.instances.queues import work_queues
from quayflow.instances.resources import Claim, Ends, Resources
from quayflow.plans.plan import Plan, Step


class Timing(NamedTuple):
    """When a step starts and ends. A wait has no timing of its own: the next step starts when it may."""

    start: int
    end: Moment


class Journeys:
    """`timings` has a list for each AGV, by step. `handlings` has them again, by job and action."""

    def __init__(self, instance: Instance, plan: Plan) -> None:
        self.instance, self.resources = instance, Resources(instance)
        self.events, self.durations = Events(), Durations(instance)
        self.handlings: dict[tuple[str, str], Timing] = {}
        self.visits: dict[int, list[Visit]] = defaultdict(list)
        self.entries: dict[Ends, list[Visit]] = defaultdict(list)
        # A solid AGV that the plan leaves out still stands at its start.
        journeys = [_Journey(self, number) for number in range(instance.fleet.size)]
        self.timings = [journeys[number].follow(each.steps) for number, each in enumerate(plan.vehicles)]
        for index, visits in self.visits.items():
            add_turns(self.events, self.resources.all[index], visits)
        for entries in self.entries.values():  # The node at a lane's end keeps the order of leaving it.
            keep_order(self.events, entries)
        self._add_work_queues()

    def _add_work_queues(self) -> None:
        events, jobs = self.events, self.instance.jobs
        for groups in work_queues(self.instance).values():
            for ahead, behind in pairwise(groups):
                ends = [self.handlings[jobs[job].id, action].end for job, action in ahead]
                if len(ends) > 1:
                    ends = [Moment(events.add(max(map(events.time_of, ends)), ends))]
                for job, action in behind:
                    events.wait_for(ends[0], self.handlings[jobs[job].id, action].start)


class _Journey:
    def __init__(self, journeys: Journeys, vehicle: int) -> None:
        self.journeys, self.vehicle = journeys, vehicle
        self.instance, self.events, self.resources = journeys.instance, journeys.events, journeys.resources
        self.ready = Moment(self.events.add(0.0))
        self.is_loaded, self.is_timed = False, self.instance.first_pickup_is_timed
        self.standing: Visit | None = None
        if self.instance.rules.solid and (starts := self.instance.fleet.starts):
            self.standing = self.visit(self.resources.of_node[starts[vehicle]], self.ready.event, None)

    def follow(self, steps: tuple[Step, ...]) -> list[Timing | None]:
        timings: list[Timing | None] = []
        for step in steps:
            if step.action == "wait":
                timings.append(None)
                continue
            start = self.events.add(step.start_s, [self.ready])
            {"drive": self.drive, "charge": self.charge}.get(step.action, self.handle)(step, start)
            timings.append(Timing(start, self.ready))
        return timings

    def drive(self, step: Step, start: int) -> None:
        profile = self.instance.fleet.profiles[self.is_loaded, step.mode]
        claims_of, lanes = self.resources.of_lanes(profile), self.instance.layout.lane_by_ends
        self.ready = Moment(start)
        for ends in pairwise(step.path or ()):
            drive_s = profile.drive_s(lanes[ends])
            if (claims := claims_of.get(ends, [])) or self.standing:
                self.enter(start if self.ready == Moment(start) else self.next_event(), ends, drive_s, claims)
            else:
                self.ready = self.ready.later_by(drive_s)

    def next_event(self) -> int:
        return self.events.add(self.events.time_of(self.ready), [self.ready])

    def enter(self, entry: int, ends: Ends, drive_s: float, claims: list[Claim]) -> None:
        self.ready = Moment(entry, drive_s)
        at_end = [claim for claim in claims if claim.from_s]
        if at_end or self.standing:
            arrival = self.next_event()
            self.events.departures[arrival], self.ready = entry, Moment(arrival)
            for claim in at_end:
                self.visit(claim.resource, arrival, Moment(arrival, claim.to_s - claim.from_s))
        if self.standing:
            self.journeys.entries[ends].append(Visit(self.vehicle, entry, self.ready))
            self.standing.end = Moment(entry, self.instance.fleet.clears_after_s)
            self.standing = self.visit(self.resources.of_node[ends[1]], self.ready.event, None)
        for claim in claims:
            if not claim.from_s:
                self.visit(claim.resource, entry, self.ready)
                self.avoid_closures(claim.resource, Moment(entry), Moment(entry, drive_s))

    def handle(self, step: Step, start: int) -> None:
        job, durations = step.job or "", self.journeys.durations
        self.ready = Moment(start)
        if self.is_timed:
            handling = self.instance.handlings[job].of(step.action)
            lead, self.ready, hold = (
                durations.after(start, job, step.action, p) for p in (LEAD, HANDLING, HOLD)
            )
            begin = start
            if handling.lead_s:  # The crane fetches the container, and holds it until the AGV has come.
                begin = self.events.add(step.start_s - handling.lead_s)
                self.events.wait_for(lead._replace(event=begin), start)
            self.use(handling.station.id, begin, lead, hold)
        self.journeys.handlings[job, step.action] = Timing(start, self.ready)
        self.is_loaded, self.is_timed = step.action == "pickup", True

    def charge(self, step: Step, start: int) -> None:
        self.ready = Moment(start, step.end_s - step.start_s)
        self.use(step.station or "", start, Moment(start), self.ready)

    def use(self, station: str, begin: int, lead: Moment, hold: Moment) -> None:
        if (resource := self.resources.of_station.get(station)) is not None:
            if lead.after_s or hold.after_s > 0:
                self.visit(resource, begin, hold)
            self.avoid_closures(resource, lead, hold)

    def visit(self, resource: int, begin: int, end: Moment | None) -> Visit:
        self.journeys.visits[resource].append(visit := Visit(self.vehicle, begin, end))
        return visit

    def avoid_closures(self, resource: int, lead: Moment, hold: Moment) -> None:
        start_s = self.events.planned_s[hold.event]
        periods = self.resources.all[resource].closed
        if ahead := sorted(period for period in periods if period[1] > start_s - lead.after_s):
            self.events.closures[hold.event] = Closure(ahead, lead, hold)
