"""A job list's release and due columns, as seconds from the start of the work."""

import re
from collections.abc import Callable
from itertools import pairwise

from quayflow.errors import InputError, located
from quayflow.formats.tables.moments import DAY_S, Moment, date_order, moment, stamp
from quayflow.formats.tables.roles import SECONDS, heading
from quayflow.formats.tables.table import Table
from quayflow.instances.record import LARGEST

Times = list[float | None]

_ROLES = ("release", "due")
# A spreadsheet shows a date that has lost its format as days since 1900. These are the years 2000 to 2099.
_SERIAL_DAYS = (36_526, 73_050)
_CLOCK_DIGITS = re.compile(r"([01]\d|2[0-3])[0-5]\d([0-5]\d)?")
_MINUTES_FIRST = re.compile(r"(?<![:a-z])(mm?|min|分)[:：](ss?|sec|秒)", re.IGNORECASE)
_MINUTES_AND_SECONDS = re.compile(r"(\d{1,6}):([0-5]\d(?:\.\d+)?)")
_MIDNIGHT = re.compile(r"[ T]0?0:00(:00)?$")


def time_windows(table: Table) -> tuple[Times, Times]:
    if not any(map(table.has, _ROLES)):
        return [None] * len(table.rows), [None] * len(table.rows)
    for role in filter(table.has, _ROLES):
        _join_date_and_time(table, role)
    days = table.cells(table.candidates["date"][0][0]) if table.has("date") else []
    order = table.reading.use("dates") or date_order({*table.texts("release"), *table.texts("due"), *days})
    columns = [table.values(role, _reader(table, role, order)) for role in _ROLES]
    if days and any(each and each.form == "a clock time" for column in columns for each in column):
        _add_dates(table, columns, order)
    form = _common_form(table, columns)
    table.raise_problems()
    releases, dues = ([each and each.seconds for each in column] for column in columns)
    if form == "seconds":
        _refuse_numbers_in_doubt(table, releases + dues)
    elif form:
        given = [due for due in dues if due is not None]
        if form == "a date" and given and not any(due % DAY_S for due in given):
            table.reading.warn("the due dates have no time of day, so each means 00:00, the start of its day")
        releases, dues = _from_zero(table, form, order, releases, dues)
    for row, (release_s, due_s) in enumerate(zip(releases, dues, strict=True)):
        if due_s is not None and due_s < (release_s or 0):
            table.fault(row, f"the job is due {(release_s or 0) - due_s:g} s before it can start")
        elif max(release_s or 0, due_s or 0) > LARGEST:
            table.fault(row, f"a time is more than {LARGEST:,} s after the start of the work")
    return releases, dues


def _join_date_and_time(table: Table, role: str) -> None:
    """Such as "Due date" beside "Due time"."""
    surest = table.candidates[role][0]
    by_ending = {heading(table.header[index]).key[-4:]: index for index in surest}
    if len(surest) == 2 and by_ending.keys() == {"date", "time"}:
        date, time = by_ending["date"], by_ending["time"]
        pairs = zip(table.cells(date), table.cells(time), strict=True)
        texts = [day if day == clock else f"{_MIDNIGHT.sub('', day)} {clock}".strip() for day, clock in pairs]
        table.join(role, date, time, texts)


def _has_unit(table: Table) -> bool:
    return any(
        heading(table.header[table.column(role)]).unit in SECONDS for role in _ROLES if table.has(role)
    )


def _reader(table: Table, role: str, order: str | None) -> Callable[[str], Moment]:
    number = table.quantity_reader(role, SECONDS, *_ROLES)
    has_unit = _has_unit(table)
    in_minutes = table.has(role) and _MINUTES_FIRST.search(table.header[table.column(role)])

    def read(text: str) -> Moment:
        if in_minutes and (parts := _MINUTES_AND_SECONDS.fullmatch(text)):
            return Moment("seconds", 60 * int(parts[1]) + float(parts[2]))
        if not has_unit and (found := stamp(text)):
            return found
        if not text.isdigit() and (found := moment(text, order)):
            return found
        if not any(map(str.isdigit, text)) or ":" in text or "/" in text:
            raise InputError("is not a number of seconds, a clock time or a date")
        seconds = number(text)
        if seconds < 0:
            raise InputError("should not be negative")
        return Moment("seconds", seconds)

    return read


def _add_dates(table: Table, columns: list[list[Moment | None]], order: str | None) -> None:
    def read(text: str) -> Moment:
        found = stamp(text) or moment(text, order)
        if found is None or found.form != "a date":
            raise InputError("is not a date; leave the column out with --column date=")
        return found

    days, (releases, dues) = table.values("date", read), columns
    overnight = []
    for row, (day, release, due) in enumerate(zip(days, releases, dues, strict=True)):
        # From 23:50 to 00:20 is half an hour. From 09:00 to 08:00 is more likely a slip, and stays an error.
        if not (day and release and due and release.form == due.form == "a clock time"):
            continue
        if release.seconds - due.seconds > DAY_S / 2:
            dues[row] = due._replace(seconds=due.seconds + DAY_S)
            overnight.append(table.place(row))
    table.reading.warn_of("read due times after midnight as on the next day", overnight)
    for column in columns:
        for row, (day, time) in enumerate(zip(days, column, strict=True)):
            if day and time and time.form == "a clock time":
                column[row] = Moment("a date", day.seconds // DAY_S * DAY_S + time.seconds)


def _common_form(table: Table, columns: list[list[Moment | None]]) -> str | None:
    form = next((each.form for column in columns for each in column if each), None)
    for role, column in zip(_ROLES, columns, strict=True):
        for row, (each, text) in enumerate(zip(column, table.texts(role), strict=True)):
            if each and each.form != form:
                table.fault(row, f"the {role} {text!r} is {each.form}, but the first time is {form}")
    return form


def _refuse_numbers_in_doubt(table: Table, times: Times) -> None:
    if _has_unit(table):
        return
    texts = [text for role in _ROLES for text in table.texts(role) if text[:1].isdigit()]
    padded = next((text for text in texts if text.startswith("0")), None)
    if padded and all(map(_CLOCK_DIGITS.fullmatch, texts)):
        raise InputError(
            f"the time {padded} could be seconds or a clock time; "
            f"write it as {':'.join(re.findall('..', padded))}, or put [s] in the heading"
        )
    given = [time for time in times if time is not None]
    is_in_range = _SERIAL_DAYS[0] <= min(given) <= max(given) <= min(min(given) + 31, _SERIAL_DAYS[1])
    if is_in_range and any(time % 1 for time in given):
        raise InputError(
            f"the time {given[0]} could be seconds or a spreadsheet's date; "
            "format the cells as dates, or put [s] in the heading"
        )


def _from_zero(
    table: Table, form: str, order: str | None, releases: Times, dues: Times
) -> tuple[Times, Times]:
    """Clock times before time 0 are on the next day. A dated release before it has already happened."""
    is_clock = form == "a clock time"
    if stated := table.reading.use("time_zero"):
        with located(f"--time-zero {stated!r}"):
            zero = stamp(stated) or moment(stated, order)
            if zero is None or zero.form != form:
                raise InputError(f"should be {form}, like the times in the file")
        zero_s, source = zero.seconds, stated
    else:
        zero_s, row = _earliest_release(releases, dues, is_clock)
        source = f"the earliest release, {table.texts('release')[row]} (--time-zero sets another)"
    wraps = is_clock and stated and any(time is not None and time < zero_s for time in releases + dues)
    table.reading.warn(f"time 0 is {source}" + ("; earlier clock times are on the next day" if wraps else ""))

    def since_zero(time: float) -> float:
        # A count from 1970 keeps microseconds and no more.
        return round(time - zero_s + (DAY_S if wraps and time < zero_s else 0), 6)

    return (
        [None if time is None else max(0.0, since_zero(time)) for time in releases],
        [None if time is None else since_zero(time) for time in dues],
    )


def _earliest_release(releases: Times, dues: Times, is_clock: bool) -> tuple[float, int]:
    given = [(time, row) for row, time in enumerate(releases) if time is not None]
    if not given:
        raise InputError("the due times need the time at which the work starts; give it with --time-zero")
    times = sorted({time for time in releases + dues if time is not None})
    if is_clock and times[-1] < DAY_S and any(b - a > DAY_S / 2 for a, b in pairwise(times)):
        raise InputError("the clock times may run past midnight; say when the work starts with --time-zero")
    return min(given)
