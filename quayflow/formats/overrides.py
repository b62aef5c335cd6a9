"""The fields of the fleet and the rules that flags and keywords set."""

from collections.abc import Callable, Sequence
from dataclasses import fields
from typing import Any

from quayflow.errors import InputError, located
from quayflow.formats.native.instance_file import as_layout
from quayflow.formats.options import Reading
from quayflow.formats.tables.periods import since_zero_s
from quayflow.instances import limits
from quayflow.instances.fleet import Fleet
from quayflow.instances.instance import Rules
from quayflow.instances.layout import Layout

Fields = dict[str, Any]

_FOR_EACH_AGV = {"starts": "--starts", "until_s": "--until-s", "start_kwh": "--start-kwh"}


def take_fields(options: Fields) -> tuple[Fields, Fields]:
    """Take the fields of the fleet, and those of the rules, out of `read`'s keywords."""
    fleet, rules = (
        {each.name: value for each in fields(record) if (value := options.pop(each.name, None)) is not None}
        for record in (Fleet, Rules)
    )
    return fleet, rules


def override(content: Fields, fleet: Fields, rules: Fields, reading: Reading) -> None:
    stated = content["fleet"] if isinstance(content.get("fleet"), dict) else {}
    if "starts" in fleet and "layout" in content:
        content["layout"] = as_layout(content["layout"])
        fleet["starts"] = _start_nodes(content["layout"], fleet["starts"])
        if len(fleet["starts"]) > 1 or not ("size" in stated or reading.options.default_agvs):
            fleet.setdefault("size", len(fleet["starts"]))
    if "size" not in fleet | stated and reading.options.default_agvs:
        listed = [len(_values(fleet[name])) for name in _FOR_EACH_AGV if name in fleet]
        fleet["size"] = next((count for count in listed if count > 1), reading.options.default_agvs)
    for name, flag in _FOR_EACH_AGV.items():
        own = stated.get(name)
        if name not in fleet and isinstance(own, list) and fleet.get("size", len(own)) != len(own):
            raise InputError(
                f"fleet.{name} {'places' if name == 'starts' else 'lists'} {len(own)} AGVs, "
                f"but --agvs asks for {fleet['size']}; give one for each with {flag}, "
                f"or take fleet.{name} out of the file"
            )

    def time_s(text: str) -> float | None:
        with located(repr(text)):
            return (
                None
                if text.casefold() in ("", "-", "none", "null")
                else max(0.0, since_zero_s(text, reading))
            )

    size = fleet.get("size", stated.get("size"))
    for name, parse in ("starts", str), ("until_s", time_s), ("start_kwh", str):
        if name in fleet:
            with located(_FOR_EACH_AGV[name]):
                fleet[name] = _for_each_agv(fleet[name], size, parse)
    if isinstance(rules.get("finish_by_s"), str):
        with located("--finish-by-s"):
            rules["finish_by_s"] = time_s(rules["finish_by_s"])
    for key, given in ("fleet", fleet), ("rules", rules):
        if given and isinstance(content.setdefault(key, {}), dict):
            content[key] |= given


def _values(given: Any) -> Any:
    return (
        given.split(",") if isinstance(given, str) else [given] if isinstance(given, int | float) else given
    )


def _for_each_agv(given: Any, size: object, parse: Callable[[str], object]) -> object:
    """One value serves for all."""
    values = _values(given)
    if not isinstance(values, Sequence):
        return values
    parsed = [parse(value.strip()) if isinstance(value, str) else value for value in values]
    return parsed * min(size, limits.AGVS) if len(parsed) == 1 and isinstance(size, int) else parsed


def _start_nodes(layout: Layout, places: Sequence[str] | str) -> list[str]:
    """A station's name stands for its node."""
    names = [name.strip() for name in places.split(",")] if isinstance(places, str) else places
    stations = layout.station_by_id
    return [stations[n].node if n in stations and n not in layout.node_by_id else n for n in names]
