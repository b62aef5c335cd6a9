"""A table of moves: from one station to another, or a move type with a crane and a block."""

import logging
from functools import partial

from quayflow.errors import InputError
from quayflow.formats.job_lists.names import StationNames
from quayflow.formats.job_lists.windows import time_windows
from quayflow.formats.job_lists.work import own_fields, sequences_in, warn_of_other_moves
from quayflow.formats.options import brief, some
from quayflow.formats.sheets.sheet import UNCALCULATED
from quayflow.formats.tables.table import Table
from quayflow.formats.tables.units import heading
from quayflow.instances import limits
from quayflow.instances.instance import Job
from quayflow.instances.layout import Layout

_FIELDS = ("id", "pickup", "dropoff")
_IMPORTS = "import imports imp im i di d dis disc disch dsch discharge discharging unload unloading inbound"
_EXPORTS = "export exports exp ex e lo l ld load loading outbound"
_MOVE_TYPES = dict.fromkeys([*_IMPORTS.split(), "进", "进口", "进口箱", "卸", "卸船"], "import")
_MOVE_TYPES |= dict.fromkeys([*_EXPORTS.split(), "出", "出口", "出口箱", "装", "装船"], "export")


def jobs_in(table: Table, layout: Layout) -> tuple[Job, ...]:
    names = StationNames(layout.station_by_id, table.reading)

    def is_value(role: str, text: str) -> bool:
        return heading(text).key in _MOVE_TYPES if role == "type" else names.knows(text)

    with table.reading_rows(is_value):
        limits.require_at_most(limits.JOBS, len(table.rows), "jobs")
        rows = _rows_by_heading(table)
        pickups, dropoffs = _by_type(table, names) if _is_by_type(table, names) else _by_ends(table, names)
        ids = _ids(table)
        sequences = sequences_in(table, layout, zip(pickups, dropoffs, strict=True))
        own = own_fields(table)
        releases, dues, targets = time_windows(table)
        warn_of_other_moves(table)
        if names.respelt:
            table.reading.warn(f"read {some(dict.fromkeys(names.respelt), 4)}", logging.INFO)
    return tuple(map(Job, ids, pickups, dropoffs, releases, dues, sequences, *own, targets, rows))


def _rows_by_heading(table: Table) -> list[dict[str, str] | None]:
    """The rows as they stand. A column that is headed as a field of the job would only repeat it."""
    columns: dict[str, list[str]] = {}
    for index, title in enumerate(table.header):
        is_field = title in _FIELDS and table.reading.options.columns.get(title, title) == title
        if not is_field and (title or any(table.cells(index))):
            name = title if title and title not in columns else f"{title} #{index + 1}".strip()
            columns[name] = ["" if text == UNCALCULATED else text for text in table.cells(index)]
    rows = zip(*columns.values(), strict=True)
    return [dict(zip(columns, row, strict=True)) for row in rows] or [None] * len(table.rows)


def _is_by_type(table: Table, names: StationNames) -> bool:
    chosen = table.reading.options.columns
    if not table.has("type", "crane", "block"):
        return False
    if any(map(chosen.get, ("type", "crane", "block"))) or not table.has("pickup", "dropoff"):
        return True
    # An origin and a destination that name no station are the container's ports.
    ends = (
        text for role in ("pickup", "dropoff") for i in table.candidates[role][0] for text in table.cells(i)
    )
    return not any(map(chosen.get, ("pickup", "dropoff"))) and not any(map(names.knows, ends))


def _by_ends(table: Table, names: StationNames) -> tuple[list[str], list[str]]:
    return (
        table.values("pickup", names.any_station, required=True),
        table.values("dropoff", names.any_station, required=True),
    )


def _by_type(table: Table, names: StationNames) -> tuple[list[str], list[str]]:
    stated = {text.casefold(): way for text, way in table.reading.use("move_types").items()}

    def way_of(text: str) -> str | None:
        return stated.get(text.casefold()) or _MOVE_TYPES.get(heading(text).key)

    # "Type" often holds the container's size, such as 40HC, and another column the way that it goes.
    columns = [index for group in table.candidates["type"] for index in group]
    with_ways = [index for index in columns if any(map(way_of, set(table.cells(index))))]
    if len(with_ways) == 1:
        table.used["type"] = with_ways[0]

    def is_import(text: str) -> bool:
        way = way_of(text)
        if way is None:
            raise InputError(
                f"could be an import or an export; say which, as in --move-type '{brief(text)}=import'"
            )
        return way == "import"

    moves = list(
        zip(
            table.values("type", is_import, required=True),
            table.values("crane", partial(names.of_kind, "quay"), required=True),
            table.values("block", partial(names.of_kind, "yard"), required=True),
            strict=True,
        )
    )
    return (
        [crane if inbound else block for inbound, crane, block in moves],
        [block if inbound else crane for inbound, crane, block in moves],
    )


def _ids(table: Table) -> list[str]:
    """The surest column that names each row once. The choice changes no figure, so it need not stop us."""
    columns = [i for group in table.candidates.get("id", ()) for i in group if i not in table.used.values()]
    if not columns:
        table.reading.warn(
            "it has no id column, so the jobs are C1, C2, … in the order of the rows", logging.INFO
        )
        return [f"C{number}" for number in range(1, len(table.rows) + 1)]
    for column in columns:
        ids = table.cells(column)
        if all(ids) and len(set(ids)) == len(ids):
            table.used["id"] = column
            return table.values("id", str, required=True)
    table.used["id"] = columns[0]
    ids = table.values("id", str, required=True)
    table.require_distinct("id", ids, "; --column id= numbers the jobs instead")
    return ids
