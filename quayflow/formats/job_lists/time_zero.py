"""From clock times and dates to seconds since the start of the work."""

from itertools import pairwise

from quayflow.errors import InputError
from quayflow.formats.options import Reading
from quayflow.formats.tables.moments import Form, Moment, moment, time_zero
from quayflow.formats.tables.table import Table
from quayflow.instances.time_zero import DAY_S

Times = list[float | None]

# Clock times have passed if they are at most so early, and the day's other times end long before them.
_EARLY_S, _EARLY_BEFORE_MIDNIGHT_S, _LONG_PAUSE_S = 6 * 3600, 2 * 3600, 8 * 3600


def from_zero(table: Table, form: Form, order: str | None, columns: list[Times]) -> list[Times]:
    """The first column has the releases. One that lies before time 0 has already happened."""
    reading, given = table.reading, {time for column in columns for time in column if time is not None}
    if zero := time_zero(reading, order):
        source = reading.options.time_zero
        if (zero.form, form) == ("a clock time", "a date") and (
            dated := _on_its_day(zero, columns[0], given)
        ):
            zero, source = dated, dated.as_time_zero()
        if zero.form != form:
            stated = reading.options.time_zero
            raise InputError(f"--time-zero {stated!r}: should be {form}, like the times in the file")
        zero_s = zero.seconds
        reading.settled_time_zero = zero.as_time_zero()
    else:
        zero_s, row = _earliest_release(reading, columns[0], given, form == "a clock time")
        text = table.texts("release")[row]
        zoned = moment(text, order) if form == "a date with a time zone" else None
        reading.settled_time_zero = Moment(form, zero_s, zoned.zone if zoned else None).as_time_zero()
        source = f"the earliest release, {text} (--time-zero sets another)"
    # A count from 1970 keeps microseconds and no more.
    since_s = {time: round(time - zero_s, 6) for time in given}
    if zero and form == "a clock time":
        since_s |= _round_the_clock({time for time in given if time < DAY_S}, zero_s)
    tomorrow = {time for time in given if time < zero_s and since_s[time] > 0}
    rows = sorted({row for column in columns for row, time in enumerate(column) if time in tomorrow})
    reading.warn(f"time 0 is {source}")
    reading.warn_of("earlier clock times are on the next day", [table.place(row) for row in rows])
    releases, *others = ([None if time is None else since_s[time] for time in column] for column in columns)
    overnight = {}
    for ends in others if form == "a clock time" else ():
        for row, (release_s, end_s) in enumerate(zip(releases, ends, strict=True)):
            if release_s and end_s is not None and release_s - end_s > DAY_S / 2:
                ends[row], overnight[row] = end_s + DAY_S, table.place(row)
    reading.warn_of("read due times after midnight as on the next day", overnight.values())
    early = [
        f"{table.place(row)} ({text})"
        for row, text in enumerate(table.texts("release"))
        if (releases[row] or 0) < 0
    ]
    reading.warn_of("jobs that are ready before time 0 are ready at once", early)
    return [[time and max(0.0, time) for time in releases], *others]


def _on_its_day(zero: Moment, releases: Times, times: set[float]) -> Moment | None:
    """The date of a time zero that has none, if just one day has the work's times in its 24 hours.

    Releases may also lie a few hours before it.
    """
    first_s, last_s = min(times), max(times)
    early_s = _EARLY_S if first_s in releases else 0
    zero_s = first_s + early_s - (first_s + early_s - zero.seconds) % DAY_S
    return Moment("a date", zero_s) if last_s < zero_s + DAY_S - early_s else None


def _round_the_clock(times: set[float], zero_s: float) -> dict[float, float]:
    """From 08:00, 07:55 is five minutes ago. From 22:00, 06:00 is tomorrow."""
    ahead_s = {time: round((time - zero_s) % DAY_S, 6) for time in times}
    for before_s, first_s in pairwise(sorted({0.0, *ahead_s.values()})):
        is_yesterday = DAY_S - first_s > zero_s
        most_s = (_EARLY_BEFORE_MIDNIGHT_S if zero_s else 0) if is_yesterday else _EARLY_S
        if first_s - before_s >= _LONG_PAUSE_S and DAY_S - first_s <= most_s:
            return {time: each - DAY_S * (each >= first_s) for time, each in ahead_s.items()}
    return ahead_s


def _earliest_release(
    reading: Reading, releases: Times, times: set[float], is_clock: bool
) -> tuple[float, int]:
    given = [(time, row) for row, time in enumerate(releases) if time is not None]
    if not given:
        reading.lacks_time_zero("the jobs have due times but no releases")
        raise InputError("the due times need the time at which the work starts; give it with --time-zero")
    if is_clock and max(times) < DAY_S and any(b - a > DAY_S / 2 for a, b in pairwise(sorted(times))):
        reading.lacks_time_zero("the clock times may run past midnight")
        raise InputError("the clock times may run past midnight; say when the work starts with --time-zero")
    return min(given)
