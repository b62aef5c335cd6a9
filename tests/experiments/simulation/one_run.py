"""One run of a plan, event by event as the clock goes on. It shares no code with the simulation."""

import math
from collections import defaultdict
from dataclasses import dataclass, field
from itertools import pairwise


@dataclass(eq=False)
class Event:
    planned_s: float
    earliest_s: float
    after: list = field(default_factory=list)  # Pairs of an event and the seconds since it.
    holds: list = field(default_factory=list)
    closed: list = field(default_factory=list)  # Open intervals in which it may not happen.
    time_s: float = math.inf


@dataclass(eq=False)
class Hold:
    vehicle: str
    planned: tuple
    begin: Event
    end: tuple = (Event(math.inf, math.inf), 0)  # An event that never happens.

    def turn(self):
        """Of two that come at once, one that does not stay is first."""
        begin_s, tie_s = self.planned
        return round(begin_s, 6), self.planned_end_s > begin_s + 1e-6, round(tie_s, 6)

    @property
    def planned_end_s(self):
        return self.end[0].planned_s + self.end[1]

    def has_left_before(self, other):
        """In the plan. An AGV does not count on any other departure from a buffer."""
        turn_s = other.planned[0]
        return self.end[0].planned_s < turn_s - 1e-6 or self.planned_end_s < turn_s + 1e-6


def when(event, plus_s):
    return event.time_s + plus_s


class Run:
    """`factors[job][action]` are the handling's factor, and the cycle's or the crane's."""

    def __init__(self, instance, plan, factors):
        self.instance, self.factors = instance, dict(zip(instance.job_by_id, factors, strict=True))
        self.events, self.lanes, self.queues = [], [], defaultdict(list)
        self.handled, self.finishes, self.waits = {}, [], []
        for number, vehicle in enumerate(plan.vehicles):
            self.read(number, vehicle)
        for queue in self.queues.values():
            queue.sort(key=Hold.turn)
        for (job, station, start, _), (other, place, *end) in [
            (a, b) for a in self.handled.values() for b in self.handled.values()
        ]:
            is_queued = (
                station is place and station.kind == "quay" and None not in (job.sequence, other.sequence)
            )
            if is_queued and other.sequence < job.sequence:
                start.after.append(tuple(end))

    def event(self, planned_s, *after):
        self.events.append(Event(planned_s, planned_s, list(after)))
        return self.events[-1]

    def hold(self, what, capacity, vehicle, begin, tie_s=0.0):
        hold = Hold(vehicle.id, (begin.earliest_s, tie_s), begin)
        if capacity:
            self.queues[what, capacity].append(hold)
            begin.holds.append((hold, (what, capacity)))
        return hold

    def read(self, number, vehicle):
        instance, layout, fleet = self.instance, self.instance.layout, self.instance.fleet
        ready, is_loaded, is_first = (self.event(0), 0), False, True

        def stand(node, event, tie_s):
            capacity = instance.rules.solid and (layout.node_by_id[node].capacity or 1)
            return self.hold(("node", node), capacity, vehicle, event, tie_s)

        standing = stand(fleet.starts[number] if fleet.starts else layout.nodes[0].id, ready[0], 0)
        for step in vehicle.steps:
            clock_s = step.start_s
            for a, b in pairwise(step.path or ()):
                lane, node = layout.lane_by_ends[a, b], layout.node_by_id[b]
                drive_s = fleet.drive_s(lane, is_loaded, step.mode)
                enter = self.event(clock_s, ready)
                enter.closed = [(from_s - drive_s, to_s) for from_s, to_s in lane.closed or ()]
                arrive = self.event(clock_s := clock_s + drive_s, (enter, drive_s))
                limits = [(zone.id, zone.capacity) for zone in layout.zones if (a, b) in zone.lanes]
                for what, capacity in [*limits, (lane, lane.capacity)]:
                    self.hold(what, capacity, vehicle, enter, clock_s).end = arrive, 0
                if node.headway_s:
                    self.hold(("junction", b), 1, vehicle, arrive).end = arrive, node.headway_s
                if instance.rules.solid:
                    self.hold(("order", lane), 10**9, vehicle, enter, clock_s)
                    standing.end = enter, 3 if fleet.clearance_s is None else fleet.clearance_s
                    standing = stand(b, arrive, enter.earliest_s)
                self.lanes.append((enter, arrive, drive_s))
                self.waits.append((ready, enter))
                ready = arrive, 0
            if step.action in ("pickup", "dropoff", "charge"):
                start = self.event(clock_s, ready)
                self.waits.append((ready, start))
                is_timed = not is_first or instance.rules.waiting or fleet.starts
                ready = start, self.stop(vehicle, step, start, bool(is_timed))
                is_loaded, is_first = step.action == "pickup", False

    def stop(self, vehicle, step, start, is_timed):
        begin, lead_s = start, 0
        if step.action == "charge":
            station = self.instance.station(step.station)
            takes_s = holds_s = step.end_s - step.start_s
        else:
            job, is_pickup = self.instance.job_by_id[step.job], step.action == "pickup"
            station = self.instance.station(job.pickup if is_pickup else job.dropoff)
            of_handling, of_crane = self.factors[job.id][int(not is_pickup)]
            takes_s = (step.end_s - step.start_s) * of_handling
            holds_s, done_s = max(takes_s, (station.cycle_s or 0) * of_crane), takes_s
            if job.crane_s is not None and station.kind == "quay" and is_timed:
                lead_s = is_pickup * job.crane_s * of_crane
                holds_s = done_s = takes_s + job.crane_s * of_crane - lead_s
                if is_pickup:
                    begin = self.event(step.start_s - job.crane_s)
                    start.after.append((begin, lead_s))
            self.handled[job.id, step.action] = job, station, start, takes_s
            self.finishes += [] if is_pickup else [(start, done_s)]
        if is_timed:
            start.closed = [(from_s - holds_s, to_s + lead_s) for from_s, to_s in station.closed or ()]
            if lead_s + holds_s:
                self.hold(station, station.capacity, vehicle, begin).end = start, holds_s
        return takes_s

    def could_happen_s(self, event, now_s):
        time_s = max([now_s, event.earliest_s, *(when(*each) for each in event.after)])
        for hold, (what, capacity) in event.holds:
            ahead = (queue := self.queues[what, capacity])[: queue.index(hold)]
            if any(other.begin.time_s == math.inf for other in ahead):
                return math.inf
            ends_s = [when(*other.end) for other in ahead]
            if isinstance(what, tuple) and what[0] == "node":  # Only different AGVs count.
                last_s = {o.vehicle: when(*o.end) if o.has_left_before(hold) else math.inf for o in ahead}
                ends_s = [end_s for vehicle, end_s in last_s.items() if vehicle != hold.vehicle]
            time_s = max([time_s, *sorted(ends_s, reverse=True)[capacity - 1 : capacity]])
        while ends_s := [to_s for from_s, to_s in event.closed if from_s + 1e-6 < time_s < to_s - 1e-6]:
            time_s = max(ends_s)
        return time_s

    def play(self):
        """An AGV that is kept at the end of a lane is told to enter it later, and the run begins again."""
        for _ in range(100):
            waiting, now_s = list(self.events), 0.0
            for event in waiting:
                event.time_s = math.inf
            while waiting:
                ready = [event for event in waiting if all(each.time_s < math.inf for each, _ in event.after)]
                now_s, event = min(((self.could_happen_s(e, now_s), e) for e in ready), key=lambda e: e[0])
                assert now_s < math.inf, "deadlock"
                event.time_s = now_s
                waiting.remove(event)
            kept = [(enter, a.time_s - s) for enter, a, s in self.lanes if a.time_s - s > enter.time_s + 1e-7]
            if not kept:
                return self
            for enter, time_s in kept:
                enter.earliest_s = time_s
        return None

    @property
    def makespan_s(self):
        return max(when(*each) for each in self.finishes)

    @property
    def waited_s(self):
        return sum(event.time_s - when(*ready) for ready, event in self.waits)

    def end_s(self, job):
        return when(*self.handled[job, "dropoff"][2:])
