"""A job list's release, due and target columns, as seconds from the start of the work."""

import re
from collections.abc import Callable

from quayflow.errors import InputError
from quayflow.formats.job_lists.time_zero import Times, from_zero
from quayflow.formats.tables.moments import Form, Moment, date_order, moment, stamp
from quayflow.formats.tables.numbers import duration_s
from quayflow.formats.tables.table import Table
from quayflow.formats.tables.units import MINUTES_FIRST, SECONDS, heading
from quayflow.instances.record import LARGEST
from quayflow.instances.time_zero import DAY_S

_ROLES = ("release", "due", "target")
# A spreadsheet shows a date that has lost its format as days since 1900. These are the years 2000 to 2099.
_SERIAL_DAYS = (36_526, 73_050)
_CLOCK_DIGITS = re.compile(r"([01]\d|2[0-3])[0-5]\d([0-5]\d)?")
_CLOCK_UNIT = re.compile("h?h[:.]?mm(:?ss)?")
_DOTTED_CLOCK = re.compile(r"([01]?\d|2[0-3])(?:[.,]([0-5]\d?))?")
_CLOCK = re.compile(r"\d\d?:\d\d.{0,10}")
_UNLIKE_A_COUNT = re.compile(r"\d+:\d\d|\d{3,}:.*")
_MIDNIGHT = re.compile(r"[ T]0?0:00(:00)?$")


def time_windows(table: Table) -> list[Times]:
    """Each row's release, due time and target."""
    if not any(map(table.has, _ROLES)):
        return [[None] * len(table.rows)] * len(_ROLES)
    for role in filter(table.has, _ROLES):
        _join_date_and_time(table, role)
    days = table.cells(table.candidates["date"][0][0]) if table.has("date") else []
    order = table.reading.use("dates") or date_order(set(days).union(*map(table.texts, _ROLES)))
    columns = [table.values(role, _reader(table, role, order)) for role in _ROLES]
    if days and any(each and each.form == "a clock time" for column in columns for each in column):
        _add_dates(table, columns, order)
    form = _common_form(table, columns)
    table.raise_problems()
    times = [[each and each.seconds for each in column] for column in columns]
    if form == "seconds":
        _refuse_numbers_in_doubt(table, [time for column in times for time in column])
    elif form:
        given = [due for due in times[1] if due is not None]
        if form == "a date" and given and not any(due % DAY_S for due in given):
            table.reading.warn("the due dates have no time of day, so each means 00:00, the start of its day")
        times = from_zero(table, form, order, times)
    for row, (release_s, due_s, target_s) in enumerate(zip(*times, strict=True)):
        if due_s is not None and due_s < (release_s or 0):
            table.fault(row, f"the job is due {(release_s or 0) - due_s:g} s before it can start")
        elif target_s is not None and target_s < 0:
            table.fault(row, f"the job's target is {-target_s:g} s before the work starts")
        elif max(release_s or 0, due_s or 0, target_s or 0) > LARGEST:
            table.fault(row, f"a time is more than {LARGEST:,} s after the start of the work")
    return times


def _join_date_and_time(table: Table, role: str) -> None:
    """Such as "Due date" beside "Due time", or the two under one merged heading."""
    surest = table.candidates[role][0]
    by_ending = {heading(table.header[index]).key[-4:]: index for index in surest}
    date, time = surest[0], surest[0] + 1
    if len(surest) == 2 and by_ending.keys() == {"date", "time"}:
        date, time = by_ending["date"], by_ending["time"]
    elif (
        len(surest) > 1
        or table.header[time : time + 1] != [""]
        or not any(map(_CLOCK.fullmatch, table.cells(time)))
    ):
        return
    pairs = zip(table.cells(date), table.cells(time), strict=True)
    texts = [day if day == clock else f"{_MIDNIGHT.sub('', day)} {clock}".strip() for day, clock in pairs]
    table.header[time] = " + ".join(filter(None, (table.header[date], table.header[time])))
    table.join(role, date, time, texts)


def _has_unit(table: Table) -> bool:
    return any(table.unit(role, SECONDS) in SECONDS for role in _ROLES)


def _reader(table: Table, role: str, order: str | None) -> Callable[[str], Moment]:
    unit, has_unit = table.unit(role, SECONDS) or "", _has_unit(table)
    # A due time with no unit beside a release in minutes is hardly in seconds.
    others = [table.unit(each, SECONDS) or "" for each in _ROLES if not unit]
    other = next((each for each in others if SECONDS.get(each, 1) != 1), None)
    number = table.quantity_reader(role, SECONDS, *_ROLES)
    in_minutes = MINUTES_FIRST.search(f"{unit} {table.title(role)}")
    is_clock = _CLOCK_UNIT.fullmatch(unit)
    is_a_count = SECONDS.get(unit) in (1, 60) and heading(table.title(role)).unit == unit

    def read(text: str) -> Moment:
        if in_minutes and ":" in text and text[0].isdigit() and not re.search("[-/ ]", text):
            return Moment("seconds", duration_s(text, "mm:ss", role))
        if is_clock and not (unit.isalpha() and text.isdigit()) and (dotted := _DOTTED_CLOCK.fullmatch(text)):
            text = f"{dotted[1]}:{dotted[2] or '':0<2}"
        elif is_clock and text.isdigit():
            text = ":".join(re.findall("..", text.zfill(6 if unit.endswith("s") else 4)))
        elif is_a_count and ":" in text and _UNLIKE_A_COUNT.fullmatch(text):
            raise InputError(f"could be a clock time; say --unit {role}=hh:mm, or else --unit {role}=mm:ss")
        if not has_unit and (found := stamp(text)):
            return found
        if not text.isdigit():
            if found := moment(text, order):
                return found
            if not any(map(str.isdigit, text)) or ":" in text or "/" in text:
                raise InputError("is not a number of seconds, a clock time or a date")
        if other and text[-1].isdigit():
            raise InputError(
                f"has no unit, but another time is in {other}; say --unit {role}={other} or --unit {role}=s"
            )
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

    days, (releases, *ends) = table.values("date", read), columns
    overnight: dict[str, None] = {}
    for column in ends:
        for row, (day, release, end) in enumerate(zip(days, releases, column, strict=True)):
            # From 23:50 to 00:20 is half an hour. From 09:00 to 08:00 is more likely a slip.
            is_timed = day and release and end and release.form == end.form == "a clock time"
            if is_timed and release and end and release.seconds - end.seconds > DAY_S / 2:
                column[row] = end._replace(seconds=end.seconds + DAY_S)
                overnight[table.place(row)] = None
    table.reading.warn_of("read due times after midnight as on the next day", overnight)
    for column in columns:
        for row, (day, time) in enumerate(zip(days, column, strict=True)):
            if day and time and time.form == "a clock time":
                column[row] = Moment("a date", day.seconds // DAY_S * DAY_S + time.seconds)


def _common_form(table: Table, columns: list[list[Moment | None]]) -> Form | None:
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
            f"write it as {':'.join(re.findall('..', padded))}, "
            f"or say {_flags(table, 'hhmmss'[: len(padded)])}, "
            f"or else {_flags(table, 's')}"
        )
    dotted = next((text for text in texts if text[-3:-2] in (".", ",")), None)
    given = [time for time in times if time is not None]
    if dotted and max(given) >= 1 and all(map(_DOTTED_CLOCK.fullmatch, texts)):
        raise InputError(
            f"the time {dotted} could be seconds or a clock time; say {_flags(table, 'hh.mm')}, "
            f"or else {_flags(table, 's')}"
        )
    if 0 < max(given) < 1:
        raise InputError(
            f"the time {max(given)} could be seconds or a spreadsheet's time of day; "
            f"format the cells as times, or say {_flags(table, 's')}"
        )
    is_in_range = _SERIAL_DAYS[0] <= min(given) <= max(given) <= min(min(given) + 31, _SERIAL_DAYS[1])
    if is_in_range and any(time % 1 for time in given):
        raise InputError(
            f"the time {given[0]} could be seconds or a spreadsheet's date; "
            f"format the cells as dates, or say {_flags(table, 's')}"
        )


def _flags(table: Table, unit: str) -> str:
    return " ".join(f"--unit {role}={unit}" for role in _ROLES if table.has(role))
