"""From an instance and what has happened since, to the instance as it is now known."""

import logging
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import replace
from typing import Any

from quayflow.errors import InputError, located
from quayflow.formats.events.clearing import Clearing
from quayflow.formats.events.names import lanes_named, named, vehicle_named
from quayflow.formats.events.times import Times
from quayflow.formats.options import brief
from quayflow.instances.instance import Instance
from quayflow.instances.layout import Period
from quayflow.instances.record import LARGEST
from quayflow.instances.resources import Ends
from quayflow.instances.time_zero import When, until_s_of
from quayflow.plans.plan import Plan
from quayflow.plans.violation import TOLERANCE_S

Events = Mapping[Any, Any] | Iterable[str] | str

# An AGV may still set off at its `until_s`, so that of one that drops out lies just before.
_JUST_BEFORE_S = 0.001


def with_events(
    instance: Instance,
    *,
    stop: Events = (),
    close_lane: Events = (),
    drop_agv: Events = (),
    ready: Events = (),
    keep: Plan | None = None,
    until: When | None = None,
) -> Instance:
    """The instance as it is now known. Closures add to those that it has.

    Each kind of event is a mapping, such as `stop={"QC2": "23:50-00:05"}`, or texts as for its flag.
    An event with no start, such as `stop={"QC2": "15min"}`, begins at `until`, or as soon after as what has
    begun in the plan `keep` allows. The times that were used go to the logger `quayflow`.
    """
    events = {"stop": stop, "close_lane": close_lane, "drop_agv": drop_agv, "ready": ready}
    changed, notices = applied(instance, events | {"keep": keep, "until": until})
    for notice in notices:
        logging.getLogger("quayflow").warning("%s", notice)
    return changed


def applied(instance: Instance, keywords: Mapping[str, Any]) -> tuple[Instance, list[str]]:
    """The instance after `with_events`' keywords, and a notice for each event."""
    keep = keywords.get("keep")
    if not isinstance(keep, Plan | None):
        raise InputError("keep should be a Plan, such as read_plan(path) gives")
    known = _Known(instance, keep, until_s_of(instance.time_zero, keep, keywords.get("until")))
    for apply in known.stop, known.close_lane, known.drop_agv, known.ready:
        flag = f"--{apply.__name__.replace('_', '-')}"
        for name, when in _each(flag, keywords.get(apply.__name__, ())):
            with located(f"{flag} {brief(name if when is None else f'{name}={when}')}"):
                apply(name, when)
    return known.instance() if known.notices else instance, known.notices


def _each(flag: str, events: Events) -> Iterator[tuple[str, object]]:
    if isinstance(events, Mapping):
        for key, given in events.items():
            name = ">".join(map(str, key)) if isinstance(key, tuple) else str(key)
            yield from ((name, when) for when in (given if isinstance(given, list) else [given]))
        return
    for text in events if isinstance(events, Iterable) and not isinstance(events, str) else [events]:
        if not isinstance(text, str):
            raise InputError(f"{flag}: should be a mapping from names to times, or texts such as NAME=TIME")
        name, equals, when = text.rpartition("=")
        yield (name.strip(), when.strip()) if equals else (text.strip(), None)


class _Known:
    def __init__(self, instance: Instance, kept: Plan | None, now_s: float | None) -> None:
        self._before, self._at, self._times = instance, instance.clock, Times(instance.time_zero, now_s)
        self._kept = kept or Plan(())
        self._clearing = Clearing(instance, self._kept, now_s or 0.0)
        self._stations = instance.layout.station_by_id.copy()
        self._lanes = instance.layout.lane_by_ends.copy()
        self._gone: set[Ends] = set()
        self._jobs = instance.job_by_id.copy()
        self._until_s = instance.fleet.until_s
        self.notices: list[str] = []

    def instance(self) -> Instance:
        before, lanes, stations = self._before, tuple(self._lanes.values()), tuple(self._stations.values())
        return replace(
            before,
            layout=replace(before.layout, lanes=lanes, stations=stations),
            fleet=replace(before.fleet, until_s=self._until_s),
            jobs=tuple(self._jobs.values()),
        )

    def stop(self, text: str, when: object) -> None:
        name = named("station", text, self._stations)
        clear_s = self._clearing.of_station(name)
        if period := self._closure(name, when, clear_s):
            if period[1] == LARGEST and period[0] <= clear_s and (left := self._clearing.left_at(name)):
                raise InputError(
                    f"it would never open again, but has {left} move{'s' * (left > 1)} left; "
                    "give the stop an end, or the moves another station"
                )
            self._stations[name] = _closed(self._stations[name], period)

    def close_lane(self, text: str, when: object) -> None:
        lanes = lanes_named(self._before.layout, text)
        name = f"lane {' and '.join(self._lanes[ends].name for ends in lanes)}"
        clear_s = self._clearing.of_lanes(lanes)
        if period := self._closure(name, when, clear_s):
            if period[1] == LARGEST and period[0] <= clear_s:
                self._gone.update(lanes)
                if jobs := self._clearing.cut_off_by(self._gone):
                    raise InputError(
                        f"it would never open again, but {len(jobs)} of the moves left, such as {jobs[0]}, "
                        "would have no other way; give the closure an end"
                    )
            self._lanes |= {ends: _closed(self._lanes[ends], period) for ends in lanes}

    def _closure(self, name: str, when: object, clear_s: float) -> Period | None:
        period, at = self._times.period(when), self._at
        from_s = clear_s if period.from_s is None else period.from_s
        to_s = period.end_s(from_s)
        if to_s <= max(0.0, from_s):
            why = f"it is not clear before {at(from_s)}" if period.from_s is None else "that is before time 0"
            self.notices.append(f"{name} does not close: {why}")
            return None
        from_s = max(0.0, from_s)
        is_put_off = period.from_s is None and from_s > self._times.now_s
        begins = f"from {at(from_s)}{', when it is clear,' * is_put_off}"
        self.notices.append(f"closed {name} {begins} {'for good' if to_s == LARGEST else f'to {at(to_s)}'}")
        if self._kept.vehicles and max(from_s, self._times.now_s) < min(clear_s, to_s):
            self.notices.append(
                f"{name} is not clear before {at(clear_s)}; write now for the period's start to wait for that"
            )
        return from_s, to_s

    def drop_agv(self, text: str, when: object) -> None:
        instance = self._before
        name, out_s = vehicle_named(instance, text), self._times.time_s(when)
        number = instance.vehicle_ids.index(name)
        own = dict(zip(self._kept.places_in_fleet(instance), self._kept.vehicles, strict=True)).get(number)
        begun_s = [step.start_s for step in (own.steps if own else ()) if step.start_s < out_s - TOLERANCE_S]
        last_s = max(0.0, round(out_s - _JUST_BEFORE_S, 6), *begun_s)
        ends_s = list(self._until_s or [None] * instance.fleet.size)
        ends_s[number] = last_s if (own_s := ends_s[number]) is None else min(own_s, last_s)
        self._until_s = tuple(ends_s)
        self.notices.append(f"{name} sets off for no move {'from' if out_s else 'after'} {self._at(out_s)}")

    def ready(self, text: str, when: object) -> None:
        name = named("job", text, self._jobs)
        if when in (None, ""):
            raise InputError(f"needs a time, as in {brief(name)}=00:10, or {brief(name)}=+10min from now")
        release_s = self._times.time_s(when)
        self._jobs[name] = replace(self._jobs[name], release_s=release_s)
        self.notices.append(f"{name} is ready at {self._at(release_s)}")


def _closed(place: Any, period: Period) -> Any:
    """A period that it has already is not listed twice."""
    return replace(place, closed=tuple(dict.fromkeys((*(place.closed or ()), period))))
