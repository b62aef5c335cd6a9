"""The time on the clock at which the work starts, and the clock times that follow from it."""

import re
from datetime import date, datetime, time, timedelta
from typing import Annotated

from pydantic import BeforeValidator

from quayflow.errors import InputError

# Stands in for the day of a time zero that has none.
NO_DAY = date.min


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


def clock_time(time_zero: str, time_s: float) -> str:
    """To the second: `06:12:30`, or `00:12:30 +1d` on the day after time zero."""
    zero = as_datetime(time_zero)
    since_midnight = timedelta(0, zero.second, zero.microsecond, minutes=zero.minute, hours=zero.hour)
    days, second = divmod(round(since_midnight.total_seconds() + time_s), 86_400)
    return f"{second // 3600:02}:{second // 60 % 60:02}:{second % 60:02}" + (f" {days:+}d" if days else "")
