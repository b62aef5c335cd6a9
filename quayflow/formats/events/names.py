"""What an event happens to, however its name is typed."""

import re
from collections.abc import Collection

from quayflow.errors import InputError, suggestion
from quayflow.formats.job_lists.names import name_parts
from quayflow.formats.options import some
from quayflow.instances.instance import Instance
from quayflow.instances.layout import Layout
from quayflow.instances.resources import Ends

_BETWEEN = re.compile(r"(?P<both><-*>|[↔⇄⇅])|(?P<one>-*>|→|\bto\b|:)|[-–—,/ ]")


def named(what: str, text: str, known: Collection[str]) -> str:
    """An exact name wins. Otherwise case, spacing and leading zeros may differ, if only one fits."""
    fitting = _fitting(text, known)
    if not fitting:
        raise InputError(f"there is no {what} {text!r}{suggestion(text, known)}")
    if len(fitting) > 1:
        raise InputError(f"{text!r} could be any of {some(fitting)}")
    return fitting[0]


def vehicle_named(instance: Instance, text: str) -> str:
    name = f"AGV{text}" if text.isdigit() else text
    if not (fitting := _fitting(name, instance.vehicle_ids)):
        raise InputError(f"there is no AGV {text!r}; the fleet has AGV1 to {instance.vehicle_ids[-1]}")
    return fitting[0]


def lanes_named(layout: Layout, text: str) -> list[Ends]:
    """`3>32` is one direction, and `3-32` the road with both. A zone stands for its lanes."""
    zones = {zone.id: list(zone.lanes) for zone in layout.zones}
    if text in zones:
        return zones[text]
    # A node's id may have a hyphen too, so each place is tried.
    readings = [
        (a, b, bool(found["one"]))
        for found in _BETWEEN.finditer(text[:200])
        for a in _nodes(layout, text[: found.start()])
        for b in _nodes(layout, text[found.end() :])
    ]
    # The hyphen of an arrow is no road.
    readings = [each for each in readings if each[2]] or readings
    choices = {
        lanes: None
        for a, b, is_one_way in readings
        if (lanes := tuple(e for e in [(a, b), (b, a)][: 2 - is_one_way] if e in layout.lane_by_ends))
    }
    if len(choices) > 1:
        raise InputError(f"it could be any of the lanes {some(['→'.join(each[0]) for each in choices])}")
    if choices:
        return list(*choices)
    if zone := _fitting(text, zones):
        return zones[named("zone", text, zone)]
    if readings:
        a, b, _ = readings[0]
        near = [lane.name for lane in layout.lanes if a in lane.ends]
        raise InputError(f"there is no lane {a}→{b}; node {a} has {some(near) or 'no lanes'}")
    ends = [part for part in re.split(r"\s*(?:<?-*>|\bto\b|[-–—,/:→↔⇄⇅ ])\s*", text) if part]
    for end in ends if len(ends) == 2 else ():
        if not _nodes(layout, end):
            raise InputError(f"there is no node {end!r}{suggestion(end, layout.node_by_id)}")
    raise InputError(f"should name two nodes, as in 3-32 or '3>32', or a zone{suggestion(text, zones)}")


def _nodes(layout: Layout, text: str) -> list[str]:
    """A station's name stands for its node."""
    text, stations = text.strip(), layout.station_by_id
    return _fitting(text, layout.node_by_id) or [stations[name].node for name in _fitting(text, stations)]


def _fitting(text: str, known: Collection[str]) -> list[str]:
    if text in known:
        return [text]
    parts = name_parts(text)
    return [name for name in known if parts and name_parts(name) == parts]
