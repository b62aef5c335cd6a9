"""Tables of lanes. Distance matrices and the edges of graphs come here as such tables too."""

import re
from collections import defaultdict
from collections.abc import Sequence
from typing import Any

from quayflow.errors import InputError
from quayflow.formats.layouts.directions import Way, loads_in, ways_in
from quayflow.formats.layouts.draft import SHORTEST_M, Draft
from quayflow.formats.layouts.positions import WIDEST_M
from quayflow.formats.tables.numbers import is_number, is_zero
from quayflow.formats.tables.periods import closures
from quayflow.formats.tables.table import Table
from quayflow.formats.tables.units import METRES, METRES_PER_SECOND
from quayflow.instances import limits
from quayflow.instances.layout import Node
from quayflow.instances.resources import Ends

_ABOVE_ZERO = 1e-12
_NO_WAY = re.compile("inf(inity)?|∞", re.IGNORECASE)
_OPENSTREETMAP = re.compile(r"\b(osmid|osm_id|osmnx|highway|crs)\b", re.IGNORECASE)
_FASTEST_AGV_MPS = 8
_MOST_PLACES_COMPARED = 300


def add_lanes(draft: Draft, table: Table, usual: Sequence[Way] | None = None) -> None:
    """`usual` is the way of each row where no column says: a graph or a matrix knows, and a list does not."""
    with table.reading_rows(lambda role, text: role == "length" and is_number(text)):
        limits.require_at_most(limits.LANES + limits.NODES, len(table.rows), "lanes")
        tails, heads = (table.values(role, str, required=True) for role in ("from", "to"))
        ends: list[Ends] = list(zip(tails, heads, strict=True))
        texts = table.texts("length")
        is_matrix = any(a == b and is_zero(text) for (a, b), text in zip(ends, texts, strict=True) if text)
        lengths, ways = _lengths(table, is_matrix), ways_in(draft, table)
        figures = table.whole_numbers("capacity", 1), _speeds(draft, table), loads_in(table), closures(table)
        table.raise_problems()
        names = dict.fromkeys(name for pair in ends for name in pair)
        limits.require_at_most(limits.NODES, len(names), "nodes")
        draft.nodes.update({name: Node(name) for name in names if name not in draft.nodes})
        spelt: dict[str, str] = {}
        for name in draft.nodes:
            if (other := spelt.setdefault(name.casefold().replace(" ", ""), name)) != name:
                draft.remark("these count as different nodes", f"{other!r} and {name!r}")
        if is_matrix:
            _settle_matrix(draft, ends, lengths)
        usual = usual or [_usual_way(table, ends, ways, is_matrix)] * len(ends)
        # Where both directions have a row that says two-way, as in OpenStreetMap, each keeps its own figures.
        two_way = {pair for pair, way in zip(ends, ways, strict=True) if way in ("both", "single-track")}
        for row, ((a, b), length_m, *rest) in enumerate(zip(ends, lengths, *figures, strict=True)):
            if length_m == float("inf") or (a == b and length_m == 0):
                continue
            try:
                _add_road(
                    draft,
                    a,
                    b,
                    ways[row] or usual[row],
                    bool(ways[row]) and (b, a) in two_way,
                    length_m,
                    *rest,
                )
            except InputError as error:
                table.fault(row, str(error))


def _add_road(
    draft: Draft, a: str, b: str, way: Way, has_twin: bool, length_m: float | None, *figures: Any
) -> None:
    capacity, speed, only, closed = figures
    name = f"{a}→{b}"
    if speed == 0 or closed is True:
        draft.remark("left out closed lanes" if closed is True else "left out lanes with a speed of 0", name)
        flag = "closed" if closed is True else "speed"
        draft.advise_on_reach(f"Lanes such as {name} are closed; --column {flag}= leaves that column out.")
        return
    if length_m is None:
        draft.remark("took the straight line for lanes without a length", name)
    is_two_way = way in ("both", "single-track")
    lanes = [(a, b), (b, a)] if is_two_way and not has_twin else [(b, a) if way == "backward" else (a, b)]
    for ends in lanes:
        draft.add_lane(*ends, length_m, capacity, speed, only, closed)
    if way == "single-track":
        draft.add_single_track(a, b)
    elif is_two_way and capacity:
        draft.remark(
            "a capacity counts for each direction alone, so AGVs may meet head on, "
            "unless a column Single-track says yes for",
            name,
        )


def _lengths(table: Table, is_matrix: bool) -> list[Any]:
    read = table.bounded_reader("length", METRES, 0 if is_matrix else _ABOVE_ZERO)
    lengths = table.values(
        "length", lambda text: float("inf") if is_matrix and _NO_WAY.fullmatch(text) else read(text)
    )
    given = sorted(length for length in lengths if length and length < float("inf"))
    if (
        given
        and table.is_unitless("length", METRES)
        and (given[-1] < 1 or given[len(given) // 2] > WIDEST_M / 4)
    ):
        table.reading.warn(
            f"the lengths have no unit, so they are {given[0]:,g} to {given[-1]:,g} m; "
            f"--unit length={'km' if given[-1] < 1 else 'mm'} or another unit changes that"
        )
    return [float("inf") if is_matrix and length is None else length for length in lengths]


def _speeds(draft: Draft, table: Table) -> list[Any]:
    default, is_unitless = None, False
    if (
        table.has("speed")
        and table.title("speed") == "maxspeed"
        and not table.unit("speed", METRES_PER_SECOND)
    ):
        if any(map(_OPENSTREETMAP.search, [*table.notes, *table.header])):
            default = "km/h"
            table.reading.warn(
                "read maxspeed in km/h, as OpenStreetMap gives it; --unit speed=m/s changes that"
            )
        elif any(re.search(r"\d\W*$", text) for text in table.texts("speed")):
            raise InputError(
                "maxspeed could be in km/h, as in OpenStreetMap; say --unit speed=km/h or --unit speed=m/s"
            )
    else:
        is_unitless = table.is_unitless("speed", METRES_PER_SECOND)
    read = table.bounded_reader("speed", METRES_PER_SECOND, default=default)

    def lowest(text: str) -> float:
        if not re.search(r"^\[.*\d.*\]$|\d\D*[;|]", text):
            return read(text)
        draft.remark("took the lowest of several speeds", text)
        return min(
            read(each.strip(" '\""))
            for each in re.split(r"[;|,]" if "[" in text else "[;|]", text.strip("[]"))
        )

    speeds = table.values("speed", lowest)
    if is_unitless and (fastest := max(filter(None, speeds), default=0)) > _FASTEST_AGV_MPS:
        table.reading.warn(
            f"the speeds have no unit, so they are up to {fastest:,g} m/s; "
            "--unit speed=km/h or another unit changes that"
        )
    return speeds


def _usual_way(table: Table, ends: list[Ends], ways: list[Way | None], is_matrix: bool) -> Way:
    reading, pairs = table.reading, {(a, b) for a, b in ends if a != b}
    if all(ways):
        return "forward"
    if stated := reading.use("lanes"):
        return "both" if stated == "two-way" else "forward"
    if table.has("one-way") and not table.has("two-way") and "both" not in ways:
        reading.warn(
            f"rows with nothing under {table.title('one-way')!r} are two-way; --lanes one-way changes that"
        )
        return "both"
    places = len({name for pair in pairs for name in pair})
    if any(ways) or any((b, a) in pairs for a, b in pairs):
        return "forward"
    if is_matrix and 2 * len(pairs) == places * (places - 1):
        reading.warn("each pair has one distance, so it holds both ways; --lanes one-way changes that")
        return "both"
    advice = "each row is one direction, and none leads back; --lanes two-way makes each a two-way road"
    reading.warn(advice)
    reading.reach_advice.append(f"In the table of lanes, {advice}.")
    return "forward"


def _settle_matrix(draft: Draft, ends: list[Ends], lengths: list[float]) -> None:
    """A 0 joins two names of one place if both are equally far from the rest. Any other 0 is no lane."""
    onward: dict[str, dict[str, float]] = defaultdict(dict)
    for (a, b), length_m in zip(ends, lengths, strict=True):
        onward[a][b] = length_m
    for row, (a, b) in enumerate(ends):
        if a != b and lengths[row] == 0:
            shared = (onward[a].keys() & onward[b].keys()) - {a, b}
            is_one_place = not onward[b].get(a) and all(onward[a][c] == onward[b][c] for c in shared)
            is_one_place &= not shared or any(onward[a][c] for c in shared)
            lengths[row] = SHORTEST_M if is_one_place else float("inf")
            what = (
                f"gave {SHORTEST_M} m to names of one place"
                if is_one_place
                else "read a distance of 0 as no lane"
            )
            draft.remark(what, f"{a}→{b}")
    if len(onward) <= _MOST_PLACES_COMPARED:
        _remark_on_short_cuts(draft, ends, lengths)


def _remark_on_short_cuts(draft: Draft, ends: list[Ends], lengths: list[float]) -> None:
    import numpy as np

    number = {name: index for index, name in enumerate(dict.fromkeys(name for pair in ends for name in pair))}
    cells = tuple(np.array([(number[a], number[b]) for a, b in ends]).T)
    least = np.full((len(number), len(number)), np.inf)
    least[cells] = lengths
    for via in range(len(number)):
        np.minimum(least, least[:, via, None] + least[via], out=least)
    for row in np.flatnonzero(
        np.isfinite(lengths) & (least[cells] < np.array(lengths) * (1 - 1e-9))
    ).tolist():
        draft.remark(
            "AGVs take a shorter way through other places than the matrix gives for", "→".join(ends[row])
        )
