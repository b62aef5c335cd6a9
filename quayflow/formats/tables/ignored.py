"""Columns that play no role, but look as if they were meant to change the plan."""

import re
from collections.abc import Iterable
from typing import NamedTuple

from quayflow.errors import InputError
from quayflow.formats.options import Reading, brief
from quayflow.formats.tables.units import heading


class _Sign(NamedTuple):
    """What a heading's key may hold. A likely one stops the run, and a possible one gets a warning."""

    role: str
    likely: str | None
    possible: str | None = None


_NOT_A_REFERENCE = r"(?!.*(id|no|nr|number|code|ref|by|status)$).*"
_JOBS = (
    _Sign("sequence", "seq(uence)?(no|nr|num|number|id)?$", "seq|order$|rank|顺序"),
    _Sign(
        "release",
        f"^{_NOT_A_REFERENCE}(release|ready|earliest|最早|就绪)",
        "eta$|arriv|^start|start$|^pick.*time|开始",
    ),
    _Sign(
        "due",
        "^due|due(time|date|by|at)?$|deadline|latest|截止|最[晚迟]",
        "^end|end$|finish|cutoff|^deliver|完成",
    ),
    _Sign("vehicles", None, "agv|vehicle|车"),
    _Sign("crane-time", None, "(crane|qc|processing|cycle).*(time|duration)|^cycle"),
    _Sign("pickup-handling", None, "handling|service|duration|作业时间"),
    _Sign("extra-energy", None, "energy|能耗"),
)
_LANES = (
    _Sign("speed", "speed|velocity|vmax|速", "^v$|traveltime|^time|duration"),
    _Sign("capacity", "capacity|容量", "^cap|^max.*(agv|vehicle)|^lanes$"),
    _Sign("two-way", "(one|two|both)way|bidir|direction|^dir$|[单双方]向", "^(flow|way|traffic|sense)$"),
    _Sign("length", "leng|dist|cost|长|距"),
    _Sign("single-track", None, "shared|single|passing"),
    _Sign("only", None, "load|empty|restrict|access"),
    _Sign("closed", None, "clos|block|lock|status|state|avail"),
)
_STATIONS = (
    _Sign("handling", "handling|service", "time|duration|dwell"),
    _Sign("cycle", "cycle", "perhour|movesper|rate|productiv"),
    _Sign("station-capacity", "capacity|容量", "^cap|slots|bays"),
    _Sign("headway", "headway"),
    _Sign("closed", None, "clos|break|status|avail"),
)
_SIGNS = {"jobs": _JOBS, "lanes": _LANES, "edges": _LANES, "stations": _STATIONS, "nodes": _STATIONS}
_WORDS_SUFFICE = ("two-way", "single-track", "only", "closed", "vehicles")
_NO_SUCH_RULE = re.compile("priority|predecessor|preced|dependson|^after|twin|tandem|^via|优先")


def question(kind: str, open_roles: Iterable[str], name: str, cells: list[str], reading: Reading) -> None:
    """Say how to use an ignored column that could play one of the roles that no column has."""
    key, has_digits = heading(name).key, any(re.search(r"\d", text) for text in set(cells))
    signs = [
        sign
        for sign in _SIGNS[kind]
        if sign.role in open_roles and (has_digits or (sign.role in _WORDS_SUFFICE and any(cells)))
    ]

    def advice(role: str) -> str:
        return (
            f"the column {brief(name)!r} could be the {role}; say --column '{role}={brief(name)}' to use it, "
            f"or --column {role}= to plan without"
        )

    if role := next((sign.role for sign in signs if sign.likely and re.search(sign.likely, key)), None):
        raise InputError(advice(role))
    if role := next((sign.role for sign in signs if sign.possible and re.search(sign.possible, key)), None):
        reading.warn(advice(role))
    elif kind == "stations" and "headway" in key:
        reading.warn(f"the plan does not follow the column {brief(name)!r}: give it in a table of nodes")
    elif kind == "jobs" and any(cells) and _NO_SUCH_RULE.search(key):
        reading.warn(f"the plan does not follow the column {brief(name)!r}: no built-in rule reads it")
