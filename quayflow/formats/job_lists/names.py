"""From what a cell calls a station to the station's id."""

import re
import unicodedata
from collections import defaultdict
from collections.abc import Mapping
from functools import cached_property
from typing import Protocol

from quayflow.errors import InputError
from quayflow.formats.options import Reading, some
from quayflow.formats.tables.table import UnknownName

# What cranes and blocks are called, for layouts that give no kinds.
_CALLED = {
    "quay": re.compile("qc|q|sts|crane|quay|quaycrane|岸桥|桥吊"),
    "yard": re.compile("y|yb|b|block|yard|yardblock|箱区|堆场"),
}


class Named(Protocol):
    """A station, or the draft of one."""

    @property
    def id(self) -> str: ...
    @property
    def kind(self) -> str: ...


def name_parts(name: str) -> tuple[str, ...]:
    """Words and numbers, so that `qc 05` and `QC5` agree, and `A1-11` and `A11-1` do not."""
    folded = unicodedata.normalize("NFKC", name).casefold()
    folded = re.sub(r"^(?:no\.?\s*)?(\d+)(?:[.,]0|\s*[号號])?$", r"\1", folded)
    return tuple(part.lstrip("0") or "0" for part in re.findall(r"\d+|[^\d\s_'#-]+", folded))


def kind_of(station: Named) -> str:
    """Its own kind, or else the one that its name suggests."""
    if station.kind != "other":
        return station.kind
    words = "".join(part for part in name_parts(station.id) if not part.isdigit())
    return next((kind for kind, pattern in _CALLED.items() if pattern.fullmatch(words)), "other")


class StationNames:
    """An exact name wins. Otherwise case, spacing and leading zeros may differ, if only one station fits."""

    def __init__(self, stations: Mapping[str, Named], reading: Reading) -> None:
        self._stations, self._reading = stations, reading
        self.respelt: list[str] = []

    @cached_property
    def _by_parts(self) -> dict[tuple[str, ...], list[Named]]:
        index = defaultdict(list)
        for station in self._stations.values():
            index[name_parts(station.id)].append(station)
        return index

    @cached_property
    def _by_number(self) -> dict[tuple[str, ...], list[Named]]:
        index: dict[tuple[str, ...], list[Named]] = defaultdict(list)
        for parts, stations in self._by_parts.items():
            numbers = [part for part in parts if part.isdigit()]
            for station in stations:
                index[kind_of(station), *numbers].append(station)
        return index

    def knows(self, text: str) -> bool:
        return text in self._stations or name_parts(text) in self._by_parts

    def any_station(self, text: str) -> str:
        if text in self._stations:
            return text
        if (name := self._reading.other_names.get(text, "")) in self._stations:
            return name
        return self._only(text, self._by_parts.get(name_parts(text), []))

    def of_kind(self, kind: str, text: str) -> str:
        """A crane or a block, which may be a bare number."""
        exact, parts = self._stations.get(text), name_parts(text)
        is_number = len(parts) == 1 and parts[0].isdigit()
        if is_number and not (exact and exact.kind in (kind, "other")) and (kind, *parts) in self._by_number:
            return self._only(text, self._by_number[kind, *parts])
        station = self._stations[self.any_station(text)]
        if station.kind not in (kind, "other"):
            raise InputError(f"is a {station.kind} station, not a {kind} station")
        return station.id

    def _only(self, text: str, fitting: list[Named]) -> str:
        if not fitting:
            raise UnknownName("station", text, self._stations, self._reading.name_advice.get(text))
        if len(fitting) > 1:
            raise InputError(f"could be any of the stations {some([station.id for station in fitting])}")
        self.respelt.append(f"{text!r} as {fitting[0].id}")
        return fitting[0].id
