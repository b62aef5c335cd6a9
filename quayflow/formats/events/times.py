"""When an event happens, as a planner says it."""

import re
from contextlib import suppress
from datetime import timedelta
from typing import NamedTuple

from quayflow.errors import InputError
from quayflow.formats.tables.units import SECONDS
from quayflow.instances.record import LARGEST
from quayflow.instances.time_zero import NotATime, seconds_at

_PART = re.compile(r"(\d+(?:[.,]\d+)?)\s*([^\W\d_]+)\s*")
_LENGTHS = SECONDS | {"m": 60}
_BETWEEN = re.compile(r"\.\.|[-–—~至]|\b(?:to|until|till)\b|(?P<length>\+|\bfor\b)")
_LONGEST = 100
_PERIODS = (
    "should be a period, such as 23:50-00:05, 600-900, 23:50+15min or 23:50-; from now, 15min or -00:05"
)


class Period(NamedTuple):
    """With no `from_s` it begins now, as soon as it can. With neither `to_s` nor `length_s` it never ends."""

    from_s: float | None = None
    to_s: float | None = None
    length_s: float | None = None

    def end_s(self, from_s: float) -> float:
        if self.length_s is not None:
            return min(from_s + self.length_s, LARGEST)
        return LARGEST if self.to_s is None else self.to_s


class Times:
    """Reads times and periods on an instance's clock. `now_s` is the time from which it is planned again."""

    def __init__(self, time_zero: str | None, now_s: float | None) -> None:
        self._time_zero, self._now_s = time_zero, now_s

    @property
    def now_s(self) -> float:
        if self._now_s is None:
            raise InputError("counts from now, so give --keep PLAN and --until TIME, or else its own time")
        return self._now_s

    def time_s(self, given: object) -> float:
        """Also `now`, or a length from now: `+10min`."""
        try:
            time_s = self._start_s(given)
        except NotATime:
            raise InputError("should be a time, such as 00:10 or 2400, or from now +10min") from None
        return self.now_s if time_s is None else max(0.0, time_s)

    def period(self, given: object) -> Period:
        if given is None:
            return Period()
        if isinstance(given, timedelta):
            return self._between(None, given)
        if isinstance(given, tuple) and len(given) == 2:
            return self._between(*given)
        if not isinstance(given, str) or len(given) > _LONGEST:
            raise InputError(_PERIODS)
        text = given.strip().removeprefix("from ")
        if _is_now(text):
            return Period()
        if length := _length(text):
            return self._between(None, length)
        # Dates have hyphens too, so each place is tried.
        for found in _BETWEEN.finditer(text):
            first, second = text[: found.start()], text[found.end() :].strip()
            with suppress(NotATime):
                if not found["length"]:
                    return self._between(first, second or None)
                if (length := _length(second)) is not None and not re.fullmatch(r"\dd", second):
                    return self._between(first, length)
        raise InputError(_PERIODS)

    def _between(self, first: object, second: object) -> Period:
        from_s = self._start_s(first)
        if isinstance(second, timedelta):
            period = Period(from_s, length_s=second.total_seconds())
        else:
            period = Period(from_s, None if second is None else self._at_s(second))
        begins_s = self.now_s if from_s is None else from_s
        if period.end_s(begins_s) <= begins_s:
            raise InputError("should end after it begins" if from_s is not None else "should end after now")
        return period

    def _start_s(self, given: object) -> float | None:
        return None if given is None or (isinstance(given, str) and _is_now(given)) else self._at_s(given)

    def _at_s(self, given: object) -> float:
        later = re.fullmatch(r"\s*(?:(?:now\s*)?\+|in )(.*)", given) if isinstance(given, str) else None
        if later and (length := _length(later[1])) is not None:
            return min(self.now_s + length.total_seconds(), LARGEST)
        return seconds_at(self._time_zero, given)


def _is_now(text: str) -> bool:
    return text.strip().casefold() in ("", "now")


def _length(text: str) -> timedelta | None:
    """Such as `15min`, `90 s` or `1h30min`."""
    parts = _PART.findall(text := text.strip().casefold())
    if not parts or _PART.sub("", text) or any(unit not in _LENGTHS for _, unit in parts):
        return None
    total_s = sum(float(count.replace(",", ".")) * _LENGTHS[unit] for count, unit in parts)
    return timedelta(seconds=min(total_s, LARGEST))
