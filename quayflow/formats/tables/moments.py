"""Dates and clock times, as people write them."""

import re
import unicodedata
from collections.abc import Iterable
from contextlib import suppress
from datetime import UTC, datetime, time, timedelta, tzinfo
from typing import Literal, NamedTuple

from quayflow.errors import InputError, located
from quayflow.formats.options import Reading
from quayflow.instances.time_zero import DAY_S, NO_DAY, as_text

_MONTHS = ["jan", "feb", "mar", "apr", "may", "jun", "jul", "aug", "sep", "oct", "nov", "dec"]
_CLOCK = re.compile(
    r"(?:^|[\sT,]+)(?P<before>上午|下午)?\s*(?P<hours>\d{1,4}):(?P<minutes>[0-5]\d)"
    r"(?::(?P<seconds>[0-5]\d(?:[.,]\d+)?))?\s*(?:(?P<after>[ap])\.?m\.?)?"
    r"\s*(?P<zone>Z|UTC|GMT|[+-]\d\d(?::?\d\d)?)?$",
    re.IGNORECASE,
)
_YEAR_FIRST = re.compile(r"(\d{4})[-/.年]\s*(\d\d?)[-/.月]\s*(\d\d?)日?")
_YEAR_LAST = re.compile(r"(\d\d?)([-/.])(\d\d?)\2(\d{4}|\d\d)")
_MONTH_NAMED = re.compile(
    r"(?:[a-z]+,?\s+)??(?:(\d\d?)[-\s.]+([a-z]{3})[a-z]*|([a-z]{3})[a-z]*[-\s.]+(\d\d?))[-\s,.]+(\d{4}|\d\d)"
)
_DIGITS_ONLY = re.compile(r"(20\d{6})(\d{4}|\d{6})?", re.ASCII)
_UNIX_TIME = re.compile(r"[1-3]\d{9}(\.\d+)?", re.ASCII)
_LONGEST = 60

Form = Literal["seconds", "a clock time", "a date", "a date with a time zone"]


class Moment(NamedTuple):
    """Seconds from the start of the work, from midnight, or from 1970. Only those of one form compare."""

    form: Form
    seconds: float
    zone: tzinfo | None = None

    def as_time_zero(self) -> str:
        if self.form == "a clock time":
            return as_text(datetime.combine(NO_DAY, time()) + timedelta(seconds=self.seconds % DAY_S))
        zone = None if self.form == "a date" else self.zone or UTC
        offset = (zone.utcoffset(None) if zone else None) or timedelta()
        return as_text(datetime(1970, 1, 1, tzinfo=zone) + (timedelta(seconds=self.seconds) + offset))


def date_order(texts: Iterable[str]) -> str | None:
    """`day-first` or `month-first`, if the dates allow only one of them."""
    orders = set()
    for text in texts:
        if found := _YEAR_LAST.match(text):
            if int(found[1]) > 12 or found[2] == ".":
                orders.add("day-first")
            if int(found[3]) > 12:
                orders.add("month-first")
    return orders.pop() if len(orders) == 1 else None


def moment(text: str, order: str | None) -> Moment | None:
    """None if the text does not look like a date or a clock time."""
    if len(text) > _LONGEST:
        return None
    if text[4:5] == "-" and text[10:11] in ("", " ", "T"):
        with suppress(ValueError):
            return _dated(datetime.fromisoformat(text))
    text = unicodedata.normalize("NFKC", text).replace("日", "日 ").strip()
    clock = _CLOCK.search(text)
    day = text[: clock.start()] if clock else text
    if clock and not day:
        return Moment("a clock time", _clock_s(clock))
    parts = _year_month_day(day.lower(), order)
    if parts is None:
        return None
    year, month, day_of_month = parts
    year += 2000 if year < 100 else 0
    zone = re.sub("^[A-Za-z]+$", "Z", (clock and clock["zone"]) or "")
    try:
        midnight = datetime.fromisoformat(f"{year:04}-{month:02}-{day_of_month:02}T00:00{zone}")
        return _dated(midnight + timedelta(seconds=_clock_s(clock) if clock else 0))
    except (ValueError, OverflowError):
        raise InputError("is not a day of the calendar") from None


def time_zero(reading: Reading, order: str | None) -> Moment | None:
    """When the work starts, if the user says, or else the input."""
    stated = reading.use("time_zero")
    if not (stated := reading.settled_time_zero or stated):
        return None
    with located(f"--time-zero {stated!r}"):
        if zero := stamp(stated) or moment(stated, order):
            return zero
        raise InputError("should be a clock time or a date, such as 06:00 or 2025-03-14 06:00")


def stamp(text: str) -> Moment | None:
    """A date as databases write it, all in digits: 202403040800, or seconds from 1970."""
    if found := _DIGITS_ONLY.fullmatch(text):
        with suppress(ValueError):
            return _dated(datetime.fromisoformat(f"{found[1]}T{found[2] or '0000'}"))
    return Moment("a date with a time zone", float(text)) if _UNIX_TIME.fullmatch(text) else None


def _dated(when: datetime) -> Moment:
    if when.tzinfo:
        return Moment("a date with a time zone", when.timestamp(), when.tzinfo)
    return Moment("a date", when.replace(tzinfo=UTC).timestamp())


def _clock_s(clock: re.Match[str]) -> float:
    hours = int(clock["hours"])
    if half := clock["before"] or clock["after"]:
        hours = hours % 12 + 12 * (half in ("p", "P", "下午"))
    return 3600 * hours + 60 * int(clock["minutes"]) + float((clock["seconds"] or "0").replace(",", "."))


def _year_month_day(text: str, order: str | None) -> tuple[int, int, int] | None:
    if found := _YEAR_FIRST.fullmatch(text):
        return int(found[1]), int(found[2]), int(found[3])
    if found := _YEAR_LAST.fullmatch(text):
        first, second, year = int(found[1]), int(found[3]), int(found[4])
        if order is None and first != second:
            raise InputError(
                "could have the day or the month first; say --dates day-first or --dates month-first"
            )
        return (year, first, second) if order == "month-first" else (year, second, first)
    if (found := _MONTH_NAMED.fullmatch(text)) and (name := found[2] or found[3]) in _MONTHS:
        return int(found[5]), _MONTHS.index(name) + 1, int(found[1] or found[4])
    return None
