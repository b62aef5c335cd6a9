"""Single times and periods outside a job list, such as when a lane is closed."""

import re
from collections.abc import Callable

from quayflow.errors import InputError
from quayflow.formats.options import Reading
from quayflow.formats.tables.moments import moment, time_zero
from quayflow.formats.tables.table import Table
from quayflow.formats.tables.units import SECONDS
from quayflow.formats.tables.words import yes_or_no
from quayflow.instances.layout import Period
from quayflow.instances.record import LARGEST
from quayflow.instances.time_zero import ahead_s

Closure = tuple[Period, ...] | bool | None

_BETWEEN = re.compile(r"\s+(?:-|to|until)\s+|\s*(?:[–—~至]|\.\.)\s*")


def since_zero_s(text: str, reading: Reading, number: Callable[[str], float] = float) -> float:
    """Seconds, or a clock time or a date, which need a time zero. A time that has passed is below 0."""
    found = moment(text, reading.options.dates)
    if found is None:
        try:
            return number(text)
        except ValueError as error:
            raise InputError(str(error) if isinstance(error, InputError) else "is not a time") from None
    zero = time_zero(reading, reading.options.dates)
    if zero is None and (foreseen := reading.foreseen_time_zero()):
        zero = moment(foreseen, None)
    if zero is None:
        reading.lacks_time_zero(f"{text!r} is {found.form}")
        raise InputError(f"is {found.form}, so say when the work starts with --time-zero")
    if found.form == "a clock time" and zero.form in ("a clock time", "a date"):
        return ahead_s(found.seconds, zero.seconds)
    if found.form != zero.form:
        raise InputError(f"is {found.form}, but time 0 (--time-zero) is {zero.form}")
    return round(found.seconds - zero.seconds, 6)


def closures(table: Table) -> list[Closure]:
    """For each row: its closed periods, True if it is closed for good, or None."""
    reading = table.reading

    def time_s(role: str) -> Callable[[str], float]:
        number = table.quantity_reader(role, SECONDS)
        return lambda text: since_zero_s(text, reading, number)

    def listed(text: str) -> Closure:
        if (answer := yes_or_no(text, yes=("closed", "blocked", "locked"), no=("open",))) is not None:
            return answer or None
        if text.startswith(("[", "(")):
            pairs = [pair.split(",") for pair in re.findall(r"[\[(]([^\[\]()]+)[\])]", text)]
        else:
            parts = re.split(r"[;|\n]|,\s+|,(?=[^-]*-)(?<=\d\d,)(?=\d\d)", text)
            pairs = [
                _BETWEEN.split(part) if _BETWEEN.search(part) else part.split("-")
                for part in parts
                if part.strip()
            ]
        if any(len(pair) != 2 for pair in pairs):
            raise InputError("should be yes, no, or periods such as 600-900; 10:00-10:30")
        read = time_s("closed")
        return _periods([(read(a.strip()), read(b.strip())) for a, b in pairs])

    def is_shut(text: str) -> bool:
        if (answer := yes_or_no(text, yes=("open",), no=("closed", "blocked", "locked"))) is None:
            raise InputError("should be yes or no")
        return not answer

    found = table.values("closed", listed)
    ends = (table.values(role, time_s(role)) for role in ("closed-from", "closed-until"))
    for row, (shut, from_s, until_s) in enumerate(zip(table.values("open", is_shut), *ends, strict=True)):
        if shut or found[row] is True:
            found[row] = True
        elif from_s is not None or until_s is not None:
            try:
                found[row] = _periods(
                    [*(found[row] or ()), (from_s or 0, LARGEST if until_s is None else until_s)]
                )
            except InputError as error:
                table.fault(row, f"the closure {error}")
    return found


def _periods(pairs: list[Period]) -> Closure:
    if any(until_s <= from_s for from_s, until_s in pairs):
        raise InputError("should end after it begins")
    return tuple((max(0.0, from_s), until_s) for from_s, until_s in pairs if until_s > 0) or None
