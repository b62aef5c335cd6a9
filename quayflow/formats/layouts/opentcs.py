"""openTCS plant models, from format 0.0.3 to 7.0.0. They count in mm and mm/s."""

import math
from collections import defaultdict
from dataclasses import replace
from xml.etree.ElementTree import Element

from quayflow.errors import InputError, located
from quayflow.formats.layouts.directions import Load, load_of
from quayflow.formats.layouts.draft import Draft
from quayflow.formats.options import Reading, brief
from quayflow.instances import limits
from quayflow.instances.layout import Zone
from quayflow.instances.record import require_known

Ends = tuple[str, str]

_NEWEST_FORMAT = 7
_DEFAULT_LENGTH_M = 0.001
_UNMODELLED = {"peripheralOperation": "peripheral operations", "vehicleEnvelope": "vehicle envelopes"}


def opentcs_draft(model: Element, reading: Reading) -> Draft:
    version = model.get("version", "")
    if (major := version.partition(".")[0][:9]).isdecimal() and int(major) > _NEWEST_FORMAT:
        reading.warn(f"format {brief(version)} is newer than those that we know; it was read as 7.0.0")
    points, paths = model.findall("{*}point"), model.findall("{*}path")
    limits.require_at_most(limits.NODES, len(points), "nodes")
    limits.require_at_most(limits.LANES, len(paths), "lanes")
    draft = Draft(reading)
    positions = [_position(point) for point in points]
    if not any(map(any, positions)):
        # A model that was only drawn has its places in the layout.
        drawn = [point.find("{*}pointLayout") for point in points]
        positions = [
            old if each is None else _position(each) for each, old in zip(drawn, positions, strict=True)
        ]
    for point, position in zip(points, positions, strict=True):
        draft.add_node(_text(point, "name"), *position)
    require_known(
        "point", draft.nodes, (("path", _text(path, "name"), end) for path in paths for end in _ends(path))
    )
    lanes_of = {_text(path, "name"): _add_path(draft, path) for path in paths}
    for location in model.iterfind("{*}location"):
        _add_location(draft, location)
    _add_blocks(draft, model.findall("{*}block"), lanes_of)
    for vehicle in model.iterfind("{*}vehicle"):
        draft.remark(
            "ignored the vehicles, since --agvs and --speed give the fleet", vehicle.get("name", "?")
        )
    if reading.options.solid:
        _one_vehicle_for_each_path(draft, lanes_of)
    else:
        reading.warn(
            "openTCS gives a point or a path to one vehicle at a time; here only its blocks limit AGVs, "
            "unless they are --solid"
        )
    return draft


def _one_vehicle_for_each_path(draft: Draft, lanes_of: dict[str, list[Ends]]) -> None:
    """Two paths between the same points are one road too: in openTCS, both would need both points."""
    for a, b in (ends for lanes in lanes_of.values() for ends in lanes):
        if (b, a) in draft.lanes:
            draft.add_single_track(a, b)
        else:
            draft.lanes[a, b] = replace(draft.lanes[a, b], capacity=1)


def _text(element: Element, attribute: str) -> str:
    if value := element.get(attribute):
        return value
    raise InputError(f"{_called(element)} has no {attribute}")


def _called(element: Element) -> str:
    name = element.get("name")
    return f"{element.tag} {brief(name)!r}" if name else f"a {element.tag}"


def _thousandths(element: Element, *spellings: str) -> float | None:
    for attribute in spellings:
        if (text := element.get(attribute)) is not None:
            try:
                value = float(text)
            except ValueError:
                value = math.nan
            if not math.isfinite(value):
                raise InputError(f"{_called(element)}: {attribute} should be a number, not {brief(text)!r}")
            return value / 1000
    return None


def _position(element: Element) -> tuple[float | None, float | None]:
    return _thousandths(element, "positionX", "xPosition"), _thousandths(element, "positionY", "yPosition")


def _ends(path: Element) -> Ends:
    return _text(path, "sourcePoint"), _text(path, "destinationPoint")


def _is_locked(element: Element) -> bool:
    return element.get("locked", "").strip().lower() in ("true", "1")


def _add_path(draft: Draft, path: Element) -> list[Ends]:
    """A speed of 0 forbids that direction."""
    name, (a, b) = _text(path, "name"), _ends(path)
    if _is_locked(path):
        draft.remark("left out locked paths", name)
        return []
    speeds = {
        (b, a): _thousandths(path, "maxReverseVelocity") or 0,
        (a, b): _thousandths(path, "maxVelocity"),
    }
    lanes = [ends for ends in dict.fromkeys([(a, b), (b, a)]) if speeds[ends] != 0]
    length_m = _thousandths(path, "length") or None
    if length_m == _DEFAULT_LENGTH_M and (draft.distance_m(a, b) or 0) > length_m:
        length_m = None
    if not lanes:
        draft.remark("left out paths with a speed of 0 both ways", name)
    elif length_m is None:
        draft.remark("took the straight line for paths with no length, or the default of 1 mm", name)
    for ends in lanes:
        draft.add_lane(*ends, length_m, speed=speeds[ends], only=_only(path))
    for tag, what in _UNMODELLED.items():
        if path.find(f"{{*}}{tag}") is not None:
            draft.remark(f"ignored {what}", name)
    return [ends for ends in lanes if ends in draft.lanes]


def _only(path: Element) -> Load | None:
    """openTCS has no field for it, so a path says it in a property."""
    for each in path.iterfind("{*}property"):
        if each.get("name", "").rpartition(":")[2].strip().lower() in ("only", "loadrestriction"):
            with located(f"{_called(path)}: the property {each.get('name')!r}"):
                return load_of(each.get("value", ""))
    return None


def _add_location(draft: Draft, location: Element) -> None:
    name = _text(location, "name")
    points = [_text(link, "point") for link in location.iterfind("{*}link")]
    require_known("point", draft.nodes, (("location", name, point) for point in points))
    if not points:
        draft.remark("locations with no link are not stations", name)
    elif _is_locked(location):
        draft.remark("left out locked locations", name)
    else:
        draft.add_station_at_one_of(name, points)


def _add_blocks(draft: Draft, blocks: list[Element], lanes_of: dict[str, list[Ends]]) -> None:
    lanes_into = defaultdict(list)
    for ends in draft.lanes:
        lanes_into[ends[1]].append(ends)
    for block in blocks:
        name = _text(block, "name")
        if (kind := block.get("type", "SINGLE_VEHICLE_ONLY")) != "SINGLE_VEHICLE_ONLY":
            draft.remark("ignored blocks that are not for a single vehicle", f"{name} ({kind})")
            continue
        lanes = []
        for member in (_text(each, "name") for each in block.iterfind("{*}member")):
            if member in lanes_of:
                lanes += lanes_of[member]
            elif member in draft.nodes:
                lanes += lanes_into[member]
                draft.remark("a zone holds only lanes, so it has the lanes into a block's points", member)
            else:
                draft.remark("ignored block members that are neither paths nor points", member)
        if lanes:
            draft.zones.append(Zone(name, tuple(dict.fromkeys(lanes))))
        else:
            draft.remark("left out blocks with no open lane", name)
