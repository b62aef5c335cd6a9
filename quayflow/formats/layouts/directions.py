"""Which way a row of a table of lanes may be driven, and by whom."""

from typing import Literal

from quayflow.errors import InputError
from quayflow.formats.layouts.draft import Draft
from quayflow.formats.tables.table import Table
from quayflow.formats.tables.units import heading
from quayflow.formats.tables.words import word_of, yes_or_no

Way = Literal["forward", "backward", "both", "single-track"]
Load = Literal["loaded", "empty"]

_WORDS: dict[Way, str] = {
    "forward": "oneway forward unidirectional ft -> --> → > 单向",
    "backward": "reverse reversed backward backwards tf <- <-- ← < 反向",
    "both": "twoway both bothways bidirectional <-> <--> ↔ <> 双向",
    "single-track": "singletrack singlelane alternating 单车道",
}
_WAYS = {word: way for way, words in _WORDS.items() for word in words.split()}
_LOADS: dict[str, Load | None] = dict.fromkeys(("loaded", "laden", "full", "重载", "重车"), "loaded")
_LOADS |= dict.fromkeys(("empty", "unloaded", "unladen", "空载", "空车"), "empty")
_LOADS |= dict.fromkeys(("both", "any", "all", "no"))


def ways_in(draft: Draft, table: Table) -> list[Way | None]:
    """None where the table does not say."""
    ways: list[Way | None] = [None] * len(table.rows)
    for role in filter(table.has, ("two-way", "one-way")):
        for row, way in enumerate(_ways_by(table, role)):
            if way and ways[row] and (way == "forward") != (ways[row] == "forward") and way != "backward":
                table.fault(row, f"{table.title('two-way')!r} and {table.title(role)!r} disagree")
            ways[row] = way or ways[row]
    for row, is_shared in enumerate(table.values("single-track", _answer)):
        if is_shared and ways[row] in ("forward", "backward"):
            draft.remark("a single track that is one-way is an ordinary lane", table.place(row))
        elif is_shared:
            ways[row] = "single-track"
    return ways


def way_of(text: str, role: str | None) -> Way | None:
    """Yes and no count only under a `role`, one-way or two-way."""
    if way := "backward" if text == "-1" else _WAYS.get(word_of(text)):
        return way
    if role and (answer := yes_or_no(text)) is not None:
        return "both" if answer == (role == "two-way") else "forward"
    return None


def _ways_by(table: Table, role: str) -> list[Way | None]:
    # Under "direction", a 1 could mean one way as well as yes.
    takes_yes = heading(table.title(role)).key not in ("direction", "方向")
    takes_yes |= bool(table.reading.options.columns.get(role))

    def parse(text: str) -> Way:
        if way := way_of(text, role if takes_yes else None):
            return way
        name = table.title(role)
        raise InputError(
            "should be one-way or two-way, or else yes or no"
            + (
                ""
                if takes_yes
                else f"; --column 'two-way={name}' or --column 'one-way={name}' says what yes means"
            )
        )

    return table.values(role, parse)


def _answer(text: str) -> bool:
    if (answer := yes_or_no(text)) is None:
        raise InputError("should be yes or no")
    return answer


def loads_in(table: Table) -> list[Load | None]:
    """Under a heading such as "Empty only", a cell says yes or no."""
    if len(table.candidates.get("only", [[]])[0]) > 1:
        raise InputError(
            "give the lanes' load restrictions in one column Only, with the cells loaded and empty"
        )
    key = heading(table.title("only")).key
    headed = _LOADS.get(key.replace("only", "").removeprefix("for"))
    return table.values("only", (lambda text: headed if _answer(text) else None) if headed else load_of)


def load_of(text: str) -> Load | None:
    if (word := word_of(text).replace("only", "")) not in _LOADS:
        raise InputError("should be loaded, empty or both")
    return _LOADS[word]
