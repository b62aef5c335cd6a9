"""The time on the clock at which the work starts, and the clock times that follow from it."""

import re
from contextlib import suppress
from datetime import date, datetime, time, timedelta
from numbers import Real
from typing import Annotated

from pydantic import BeforeValidator

from quayflow.errors import InputError, located
from quayflow.instances.record import LARGEST
from quayflow.rounding import number, seconds

# Stands in for the day of a time zero that has none.
NO_DAY = date.min
DAY_S = 86_400
# A clock time so long before the work has passed. An earlier one is tomorrow's.
_JUST_PAST_S = 4 * 3600
_CLOCK = re.compile(r"(\d\d?):([0-5]\d)(?::([0-5]\d(?:\.\d+)?))?\s*(?:([ap])\.?m\.?)?\s*(?:\+(\d{1,4})d)?")

When = float | str | datetime | time | timedelta


class NotATime(InputError):
    def __init__(self) -> None:
        super().__init__("should be seconds, a clock time or a date, such as 1200, 06:20 or 2025-03-14 06:20")


def as_datetime(time_zero: str) -> datetime:
    if re.fullmatch(r"\d\d?:[\d:.]+", time_zero):
        return datetime.combine(NO_DAY, time.fromisoformat(re.sub(r"^\d:", r"0\g<0>", time_zero)))
    return datetime.fromisoformat(time_zero)


def as_text(when: datetime) -> str:
    text = when.isoformat(" ", "auto" if when.second or when.microsecond else "minutes")
    return text.removeprefix(f"{NO_DAY} ")


def checked(given: object) -> str:
    try:
        return as_text(as_datetime(str(given)))
    except ValueError:
        raise InputError("should be a clock time or a date, such as 06:00 or 2025-03-14 06:00") from None


TimeZero = Annotated[str, BeforeValidator(checked)]


def since_midnight_s(time_zero: str) -> float:
    zero = as_datetime(time_zero)
    return timedelta(0, zero.second, zero.microsecond, minutes=zero.minute, hours=zero.hour).total_seconds()


def clock_time(time_zero: str, time_s: float, unlike: float | None = None) -> str:
    """To the second: `06:12:30`, or `00:12:30 +1d` on the day after time zero.

    It has the decimals that tell it apart from `unlike`.
    """
    zero_s = since_midnight_s(time_zero)
    whole, point, decimals = number(
        zero_s + time_s, None if unlike is None else zero_s + unlike, 0
    ).partition(".")
    if not (whole + decimals).isdigit():  # Only a broken plan has a time before midnight, or an absurd one.
        return seconds(time_s, unlike)
    days, second = divmod(int(whole), DAY_S)
    text = f"{second // 3600:02}:{second // 60 % 60:02}:{second % 60:02}{point}{decimals}"
    return f"{text} +{days}d" if days else text


def ahead_s(clock_s: float, zero_s: float) -> float:
    """From time zero to a clock time with no day. Both count from a midnight."""
    return (clock_s - zero_s + _JUST_PAST_S) % DAY_S - _JUST_PAST_S


def seconds_at(time_zero: str | None, when: object) -> float:
    """The seconds since time 0, from seconds, a clock time or a date. It reads what `clock_time` writes."""
    given = _from_text(when.strip()) if isinstance(when, str) else when
    if isinstance(given, timedelta):
        given = given.total_seconds()
    if isinstance(given, time):
        given = since_midnight_s(given.replace(tzinfo=None).isoformat()), None
    if isinstance(given, Real) and not isinstance(given, bool):
        time_s = float(given)
    elif not isinstance(given, datetime) and (given is when or not isinstance(given, tuple)):
        raise NotATime
    elif time_zero is None:
        raise InputError(
            "is a time on the clock, so say when the work starts with --time-zero, or give seconds"
        )
    elif isinstance(given, datetime):
        time_s = _since_s(as_datetime(time_zero), given)
    else:
        (clock_s, days), zero_s = given, since_midnight_s(time_zero)
        time_s = round(ahead_s(clock_s, zero_s) if days is None else days * DAY_S + clock_s - zero_s, 6)
    if not abs(time_s) <= LARGEST:
        raise InputError(f"should be at most {LARGEST:,} s from time 0")
    return time_s


def until_s_of(time_zero: str | None, keep: object, until: When | None) -> float | None:
    """The time until which a plan is kept, or None if none is."""
    if keep is not None and until is None:
        raise InputError("--keep needs --until TIME, the time from which to plan again")
    if until is None:
        return None
    if keep is None:
        raise InputError("--until needs --keep PLAN, the plan that holds until then")
    with located(f"--until {str(until)[:80]!r}"):
        if (until_s := seconds_at(time_zero, until)) < 0:
            raise InputError(f"is before the work starts{f', at {time_zero}' if time_zero else ''}")
    return until_s


def _from_text(text: str) -> float | datetime | tuple[float, int | None] | None:
    """A clock time is its seconds since midnight, and its day if it names one."""
    if (clock := _CLOCK.fullmatch(text.lower())) and int(clock[1]) <= (12 if clock[4] else 24):
        hours = int(clock[1]) % 12 + 12 * (clock[4] == "p") if clock[4] else int(clock[1])
        return 3600 * hours + 60 * int(clock[2]) + float(clock[3] or 0), int(clock[5]) if clock[5] else None
    with suppress(ValueError):
        return datetime.fromisoformat(text) if ":" in text else float(text.removesuffix("s"))
    return None


def _since_s(zero: datetime, when: datetime) -> float:
    """A date with no time zone is in that of time zero."""
    if zero.date() == NO_DAY or (when.tzinfo and not zero.tzinfo):
        lacking = "date" if zero.date() == NO_DAY else "time zone"
        raise InputError(f"has a {lacking}, but time 0 (--time-zero) has none")
    return (when.replace(tzinfo=when.tzinfo or zero.tzinfo) - zero).total_seconds()
