"""The AGVs: how many there are, how they drive, and what their batteries hold."""

from functools import cached_property
from typing import NamedTuple

from quayflow.errors import InputError
from quayflow.instances import limits
from quayflow.instances.layout import Lane
from quayflow.instances.record import Id, NonNegative, Positive, Whole, record, refuse, require_unique

CLEARANCE_S = 3.0


@record()
class Mode:
    """A further way to drive. By default it has `speed_mps` when loaded too, and the fleet's powers."""

    id: Id
    speed_mps: Positive
    loaded_speed_mps: Positive | None = None
    empty_kw: NonNegative | None = None
    loaded_kw: NonNegative | None = None


class Profile(NamedTuple):
    """How one leg is driven: with or without a container, in a mode or else with the fleet's own figures."""

    loaded: bool
    mode: str | None
    speed_mps: float
    power_kw: float

    def may_use(self, lane: Lane) -> bool:
        return lane.admits(self.loaded)

    def drive_s(self, lane: Lane) -> float:
        return lane.length_m / min(self.speed_mps, lane.max_speed_mps or self.speed_mps)


@record(slots=False)
class Fleet:
    """Identical AGVs. `starts` gives each one a node; without it, each begins at its first pickup."""

    size: Whole
    speed_mps: Positive = 5.0
    loaded_kw: NonNegative = 2.0
    empty_kw: NonNegative = 0.7
    idle_kw: NonNegative = 0.0
    starts: tuple[Id, ...] | None = None
    loaded_speed_mps: Positive | None = None
    modes: tuple[Mode, ...] | None = None
    until_s: tuple[NonNegative | None, ...] | None = None
    battery_kwh: Positive | None = None
    start_kwh: tuple[NonNegative, ...] | None = None
    reserve_kwh: NonNegative | None = None
    clearance_s: NonNegative | None = None

    def __post_init__(self) -> None:
        if self.size < 1:
            raise InputError(f"size is {self.size}, but a fleet needs at least one AGV")
        limits.require_at_most(limits.AGVS, self.size, "AGVs")
        for name, item in ("starts", "node"), ("until_s", "time or null"), ("start_kwh", "level"):
            if (items := getattr(self, name)) is not None and len(items) != self.size:
                raise InputError(
                    f"{name} needs one {item} for each of {self.size} AGVs, but has {len(items)}"
                )
        require_unique("mode id", (mode.id for mode in self.modes or ()))
        self._require_sound_battery()

    def _require_sound_battery(self) -> None:
        full_kwh, reserve_kwh = self.battery_kwh, self.reserve_kwh or 0.0
        if full_kwh is None:
            given = [name for name in ("start_kwh", "reserve_kwh") if getattr(self, name) is not None]
            refuse([f"{name} needs battery_kwh, the size of the battery" for name in given])
        elif reserve_kwh > full_kwh:
            raise InputError(f"reserve_kwh is {reserve_kwh:g}, but the battery holds {full_kwh:g} kWh")
        else:
            refuse(
                [
                    f"start_kwh of AGV{number} is {level_kwh:g}, but should lie between the reserve of "
                    f"{reserve_kwh:g} and the battery's {full_kwh:g} kWh"
                    for number, level_kwh in enumerate(self.start_kwh or (), 1)
                    if not reserve_kwh <= level_kwh <= full_kwh
                ]
            )

    @cached_property
    def profiles(self) -> dict[tuple[bool, str | None], Profile]:
        """Every way to drive, by whether the AGV is loaded and by its mode. The fleet's own come first."""
        profiles = {}
        ways: list[tuple[str | None, Fleet | Mode]] = [(None, self), *((m.id, m) for m in self.modes or ())]
        for mode, way in ways:
            empty_kw = self.empty_kw if way.empty_kw is None else way.empty_kw
            loaded_kw = self.loaded_kw if way.loaded_kw is None else way.loaded_kw
            profiles[False, mode] = Profile(False, mode, way.speed_mps, empty_kw)
            profiles[True, mode] = Profile(True, mode, way.loaded_speed_mps or way.speed_mps, loaded_kw)
        return profiles

    @property
    def clears_after_s(self) -> float:
        """How long a solid AGV still holds a node that it has left."""
        return CLEARANCE_S if self.clearance_s is None else self.clearance_s

    def drive_s(self, lane: Lane, loaded: bool = False, mode: str | None = None) -> float:
        return self.profiles[loaded, mode].drive_s(lane)

    def first_level_kwh(self, vehicle: int) -> float:
        """What the battery of the AGV with this number holds at time 0; infinite if it has none."""
        return self.start_kwh[vehicle] if self.start_kwh else self.battery_kwh or float("inf")
