"""What a job list says of each move besides its ends and its times."""

import re
from collections.abc import Iterable
from typing import Any

from quayflow.errors import InputError
from quayflow.formats.options import brief
from quayflow.formats.tables.table import Table
from quayflow.formats.tables.units import KILOWATT_HOURS, SECONDS, heading
from quayflow.instances.layout import Layout
from quayflow.instances.record import LARGEST

_PREFIXED = re.compile(r"(.*[^\W\d]|.*[\w.][-_/# ]+|#)(\d{1,9})")
_VEHICLE = re.compile(r"(?:agv|vehicle|v)?[-_ #]*0*([1-9]\d{0,5})(?:\.0)?")
_QUANTITY = re.compile("(move|box|container)?(qty|quantity|count)|moves|boxes|containers|数量|箱量|箱数")
_STATUS = re.compile(".*(status|state)|状态")
_CALLED_OFF = re.compile(
    "cancel|delete|void|abort|hold|suspend|done|complete|finish|取消|完成|作废", re.IGNORECASE
)


def own_fields(table: Table) -> list[list[Any]]:
    """Each row's `pickup_handling_s`, `dropoff_handling_s`, `crane_s`, `extra_kwh` and `vehicles`."""
    times = [table.numbers(role, SECONDS) for role in ("pickup-handling", "dropoff-handling", "crane-time")]
    return [*times, table.numbers("extra-energy", KILOWATT_HOURS), table.values("vehicles", _vehicles)]


def _vehicles(text: str) -> tuple[str, ...] | None:
    if text.casefold() in ("any", "all", "*"):
        return None
    names = re.split(
        r"[\s,;|/]+", re.sub(r"(?<=[a-z])\s+(?=\d)|[\[\]()'\"]", "", text.casefold()).strip(" ,;")
    )
    found = [_VEHICLE.fullmatch(name) for name in names]
    if not all(found):
        raise InputError("should name AGVs by their numbers, such as AGV1; AGV3")
    return tuple(dict.fromkeys(f"AGV{each[1]}" for each in found if each))


def sequences_in(table: Table, layout: Layout, moves: Iterable[tuple[str, str]]) -> list[int | None]:
    """Whole numbers, which may follow a prefix that is the same all through a crane's queue: QC1_0002."""
    whole = table.whole_reader("sequence", -LARGEST)

    def parse(text: str) -> tuple[str, int]:
        try:
            return "", whole(text)
        except InputError:
            if found := _PREFIXED.fullmatch(text):
                return heading(found[1]).key, int(found[2])
            raise

    numbered = table.values("sequence", parse)
    first_at: dict[str, int] = {}
    for row, (each, move) in enumerate(zip(numbered, moves, strict=True)):
        for end in move if each else ():
            if end and layout.station_by_id[end].kind == "quay":
                first = first_at.setdefault(end, row)
                if numbered[first][0] != each[0]:
                    texts = (repr(brief(table.texts("sequence")[index])) for index in (row, first))
                    table.fault(
                        row,
                        f"the order of {' and '.join(texts)} at {end} is unclear; "
                        "number its queue right through, or plan without by --column sequence=",
                    )
    return [each and each[1] for each in numbered]


def warn_of_other_moves(table: Table) -> None:
    """Rows that stand for more than one move, or for none."""
    for index in table.ignored():
        name, cells = table.header[index], table.cells(index)
        if _QUANTITY.fullmatch(heading(name).key) and set(cells) - {"", "1", "1.0"}:
            table.reading.warn(f"each row is one container, whatever {name!r} says; give each its own row")
        elif _STATUS.fullmatch(heading(name).key):
            rows = [
                f"{table.place(row)} ({text})" for row, text in enumerate(cells) if _CALLED_OFF.match(text)
            ]
            table.reading.warn_of(
                f"each row is planned, whatever {name!r} says; delete those that are off", rows
            )
