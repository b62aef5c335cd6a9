"""A broken rule."""

from dataclasses import dataclass

from quayflow.rounding import number

TOLERANCE_S = 1e-6
TOLERANCE_KWH = 1e-8


@dataclass(frozen=True)
class Violation:
    """`rule` is a short fixed word for programs, and `message` a sentence for people.

    `clock` is `time_s` on the clock, if the instance has a time zero.
    """

    rule: str
    message: str
    vehicle: str | None = None
    job: str | None = None
    lane: tuple[str, str] | None = None
    time_s: float | None = None
    clock: str | None = None

    def __str__(self) -> str:
        time = None if self.time_s is None else f"{number(self.time_s, decimals=3)} s"
        places = [
            self.vehicle,
            self.job and f"job {self.job}",
            time and (f"at {self.clock} ({time})" if self.clock else f"at {time}"),
        ]
        place = ", ".join(filter(None, places))
        return f"{place}: {self.message}" if place else self.message
