"""The optimum for two solid AGVs, by a search over their joint states. Nothing here comes from the model.

Each AGV has its own job. Lanes take whole seconds, handlings none, and the clearance is 1 s.
"""

import heapq
import math
from itertools import count, product
from typing import NamedTuple


class _Agv(NamedTuple):
    """It is at `node` after `left` seconds on `lane`. Its phase is 0, 1 (loaded) or 2 (done)."""

    node: str
    phase: int = 0
    left: int = 0
    lane: tuple = ()
    has_set_off: bool = False


def least_by_joint_states(instance, past=None):
    """In the objective's unit; infinite if there is no plan."""
    fleet, is_energy = instance.fleet, instance.rules.objective == "energy"
    until_s = [math.inf if each is None else each for each in fleet.until_s or [None, None]]
    due_s = [each.dropoff.due_s for each in instance.handlings.values()]
    zone_of = {ends: zone.id for zone in instance.layout.zones for ends in zone.lanes}
    # Later times are all alike.
    times_s = [*until_s, *due_s, *(b for lane in instance.layout.lanes for _, b in lane.closed or ())]
    last_s = 1 + max(each for each in (0, *times_s) if each < math.inf)

    def handled(k, own, now):
        job = instance.jobs[k]
        is_in_time = (own.has_set_off or now <= until_s[k], now <= due_s[k], False)[own.phase]
        if is_in_time and not own.left and own.node == (job.pickup, job.dropoff)[own.phase]:
            yield own._replace(phase=own.phase + 1, has_set_off=False)
        yield own

    def moves(k, own, now):
        """What it may do in the next second, with the energy of a lane that it enters."""
        yield own, 0.0
        sets_off = own.phase == 0 and (own.has_set_off or now <= until_s[k])
        for lane, profile in product(() if own.left else instance.layout.lanes, fleet.profiles.values()):
            takes = round(profile.drive_s(lane))
            is_open = not any(a < now + takes and now < b for a, b in lane.closed or ())
            if lane.from_node == own.node and profile.loaded == (own.phase == 1) and is_open:
                yield _Agv(lane.to_node, own.phase, takes, lane.ends, sets_off), profile.power_kw * takes

    def clash(before, after):
        a, b = after
        overtakes = any(before[k].left > after[1 - k].left for k in (0, 1) if not before[1 - k].left)
        return (
            a.left
            and b.left
            and (zone_of.get(a.lane, 0) == zone_of.get(b.lane, 1) or (a.lane == b.lane and overtakes))
        )

    def jumps_the_queue(agvs):
        """Whether the second job has been at a crane before the first, which has the lower number."""
        first, second = ((job.pickup, job.dropoff) for job in instance.jobs)
        awaited = set(first[agvs[0].phase :]) & set(second[: agvs[1].phase])
        return instance.jobs[0].sequence and any(instance.station(name).kind == "quay" for name in awaited)

    now, cost, agvs = 0, 0.0, tuple(map(_Agv, fleet.starts))
    if past:
        now = past.until_s
        cost, agvs = past.replay.energy_kwh if is_energy else now, tuple(_after(past, until_s))
    order, seen = count(), set()
    queue = [(cost, next(order), now, agvs)]
    while queue:
        cost, _, now, agvs = heapq.heappop(queue)
        a, b = agvs
        if (now, agvs) in seen or (a.node == b.node and not a.left and not b.left):
            continue
        seen.add((now, agvs))
        is_done = a.phase == b.phase == 2
        if is_done and not a.left and not b.left:
            return cost
        for after in product(*(handled(k, own, now) for k, own in enumerate(agvs))):
            if not jumps_the_queue(after):
                heapq.heappush(queue, (cost, next(order), now, after))
        for both in product(*(moves(k, own, now) for k, own in enumerate(agvs))):
            after, kws = zip(*both, strict=True)
            if not clash(agvs, after):
                after = tuple(
                    own._replace(left=max(0, own.left - 1), lane=own.lane * (own.left > 1)) for own in after
                )
                step = sum(kws) / 3600 if is_energy else not is_done
                heapq.heappush(queue, (cost + step, next(order), min(now + 1, last_s), after))
    return math.inf


def _after(past, until_s):
    for own, end_s in zip(past.standpoints, until_s, strict=True):
        phase, left = 2 * len(own.done) + (own.carried is not None), round(own.free_s - past.until_s)
        has_set_off = phase == 0 and own.set_off_s is not None and own.set_off_s <= end_s
        yield _Agv(own.node, phase, left, own.leg.path[-2:] * bool(left), has_set_off)
