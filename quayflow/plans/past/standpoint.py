"""Where the past leaves one AGV, and how a further route joins on."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property

from quayflow.plans.plan import Step
from quayflow.plans.routes import Leg, Route, Stop, halt
from quayflow.plans.violation import TOLERANCE_S

_NO_WAIT_S = 1e-9


@dataclass(frozen=True)
class Standpoint:
    """After its `steps`, the AGV is at `node`. That is None if it has no start and has not yet been anywhere.

    `stops` and `leg` are the same steps as a route: the stops made, and the leg that it is on.
    `energy_kwh` is what they drew, and `level_kwh` what they left in the battery.
    If it `is_plugged`, its last step is a charge that may end at any time from `until_s` on.
    The steps leave out a wait at their end, since the AGV waits only if it goes on.
    """

    steps: tuple[Step, ...]
    stops: tuple[Stop, ...]
    leg: Leg
    node: str | None
    energy_kwh: float
    level_kwh: float
    until_s: float
    is_solid: bool
    is_plugged: bool

    @property
    def since_s(self) -> float:
        return self.steps[-1].end_s if self.steps else 0.0

    @property
    def free_s(self) -> float:
        """When it can first do something new."""
        return self.since_s if self.since_s >= self.until_s - TOLERANCE_S else self.until_s

    @property
    def stood_s(self) -> float:
        return self.free_s - self.since_s

    @cached_property
    def done(self) -> tuple[int, ...]:
        """The jobs whose drop-off has begun."""
        return tuple(stop.job for stop in self.stops if stop.action == "dropoff")

    @cached_property
    def carried(self) -> int | None:
        """The job whose pickup has begun, but not its drop-off."""
        handled = [stop for stop in self.stops if stop.action in ("pickup", "dropoff")]
        return handled[-1].job if handled and handled[-1].action == "pickup" else None

    @cached_property
    def trip_so_far(self) -> tuple[Step, ...]:
        """Its steps since its last drop-off."""
        ends = [index + 1 for index, step in enumerate(self.steps) if step.action == "dropoff"]
        return self.steps[max(ends, default=0) :]

    @property
    def set_off_s(self) -> float | None:
        return next((step.start_s for step in self.trip_so_far if step.action != "wait"), None)

    @property
    def owes_a_job(self) -> bool:
        """Whether it must make another drop-off. Only a solid AGV may end its work with a drive."""
        return any(
            step.action != "wait" and not (self.is_solid and step.action == "drive")
            for step in self.trip_so_far
        )

    @property
    def has_charged(self) -> bool:
        """Whether it has had the one charge that may come before its next pickup."""
        return any(step.action == "charge" for step in self.trip_so_far)

    @property
    def is_moving(self) -> bool:
        """If so, and if it is not solid, it drives on in the same mode with no wait, or ends its leg here."""
        return bool(self.leg.path) and not self.stood_s

    def continued(self, ahead: Route) -> list[Stop]:
        """The whole route. `ahead` begins at `node` and `free_s`."""
        leg = self.leg
        if not ahead:
            return [*self.stops, halt(leg)] if leg.path else [*self.stops]
        first, *rest = ahead
        new, stops = first.leg, [*self.stops]
        if self.is_plugged and first.action == "charge":
            return [*stops[:-1], stops[-1]._replace(charge_s=stops[-1].charge_s + first.charge_s), *rest]
        wait_s = self.stood_s + new.wait_before_s
        if leg.path and len(new.path) < 2:
            leg = leg._replace(wait_after_s=wait_s + new.wait_after_s)
        elif leg.path and wait_s < _NO_WAIT_S and new.mode == leg.mode:
            leg = leg._replace(path=leg.path + new.path[1:], wait_after_s=new.wait_after_s)
        else:
            stops += [halt(leg)] * bool(leg.path)
            leg = new._replace(wait_before_s=wait_s)
        return [*stops, first._replace(leg=leg), *rest]

    def steps_ahead(self, steps: Sequence[Step]) -> list[Step]:
        """The rest of some steps that have this past, at their own times. The first may begin at `free_s`."""
        ahead = []
        for step in steps:
            if step.start_s >= self.until_s - TOLERANCE_S:
                ahead.append(step)
            elif step.action == ("charge" if self.is_plugged else "wait") and step.end_s > self.free_s:
                ahead.append(replace(step, start_s=self.free_s))
            elif step.action == "drive" and step.end_s > self.free_s + TOLERANCE_S:
                path = (step.path or ())[len(self.leg.path) - 1 :]
                ahead.append(Step("drive", self.free_s, step.end_s, None, path, step.mode))
        return ahead
