"""The time on the clock at which the work starts, and the clock times that follow from it."""

import re
from datetime import date, datetime, time, timedelta
from typing import Annotated

from pydantic import BeforeValidator

from quayflow.errors import InputError
from quayflow.rounding import number, seconds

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
    days, second = divmod(int(whole), 86_400)
    text = f"{second // 3600:02}:{second // 60 % 60:02}:{second % 60:02}{point}{decimals}"
    return f"{text} +{days}d" if days else text
