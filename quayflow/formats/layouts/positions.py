"""Coordinates in tables and graphs, as metres."""

import math
import re
from typing import Any

from quayflow.errors import InputError
from quayflow.formats.layouts.draft import Draft
from quayflow.formats.tables.table import Table
from quayflow.formats.tables.units import DEGREES, METRES, heading
from quayflow.instances.record import LARGEST

Position = tuple[Any, Any]

_UNITS = METRES | DEGREES
_LONGITUDE, _LATITUDE = re.compile("lon|lng|long|longitude|经度"), re.compile("lat|latitude|纬度")
_GEOGRAPHIC = re.compile(r"\bcrs\b.*(epsg:+(4326|4258|4269|4490)\b|crs84|longlat|latlong)", re.IGNORECASE)
_STRETCHED = re.compile(r"\bcrs\b.*epsg:+3857\b", re.IGNORECASE)
# A terminal spans more than half a metre, and less than half a degree or twenty kilometres.
_NARROWEST, WIDEST_M = 0.5, 20_000
# WGS 84
_EQUATOR_RADIUS_M, _ECCENTRICITY_SQUARED = 6_378_137.0, 6.69437999e-3


def positions_in(draft: Draft, table: Table, required: bool = False) -> list[Position]:
    if not table.has("x", "y"):
        return [(None, None)] * len(table.rows)
    units = [table.unit(axis, _UNITS) for axis in "xy"]
    if all(units) != any(units):
        raise InputError("only one of the columns x and y has a unit; give it in both headings")
    xs, ys = (table.numbers(axis, _UNITS, -LARGEST, required) for axis in "xy")
    points = [(x, y) for x, y in zip(xs, ys, strict=True) if x is not None and y is not None]
    if not points:
        return list(zip(xs, ys, strict=True))
    keys = [heading(table.title(axis)).key for axis in "xy"]
    is_named = any(each.fullmatch(key) for each in (_LONGITUDE, _LATITUDE) for key in keys)
    has_sign = any(text.endswith("°") for text in table.texts("x"))
    if has_sign or (
        units[0] in DEGREES if units[0] else is_named or any(map(_GEOGRAPHIC.search, table.notes))
    ):
        return _projected(draft, *((ys, xs) if _LATITUDE.fullmatch(keys[0]) else (xs, ys)))
    if table.is_unitless("x", _UNITS):
        _question(draft, table, points)
    return list(zip(xs, ys, strict=True))


def _question(draft: Draft, table: Table, points: list[Position]) -> None:
    """A doubt matters only once a length comes from the coordinates."""
    span = max(max(axis) - min(axis) for axis in zip(*points, strict=True))
    farthest = max(abs(value) for point in points for value in point)
    if 0 < span < _NARROWEST and 1 < farthest <= 180:
        draft.unusable_positions = (
            "x and y could be longitude and latitude; say --unit x=deg if they are, or else --unit x=m"
        )
    elif any(map(_STRETCHED.search, table.notes)):
        draft.unusable_positions = (
            "Web Mercator stretches distances; project to UTM, or accept it with --unit x=m"
        )
    elif span > WIDEST_M or 0 < span < 2 * _NARROWEST:
        draft.doubtful_positions = (
            f"x and y have no unit, so the layout spans {span:,g} m; --unit x=mm or another unit changes that"
        )


def _projected(draft: Draft, longitudes: list[Any], latitudes: list[Any]) -> list[Position]:
    """Metres east and north of the layout's first point. Over a few kilometres the earth is flat enough."""
    pairs = list(zip(longitudes, latitudes, strict=True))
    points = [pair for pair in pairs if None not in pair]
    if any(abs(latitude) > 90 or abs(longitude) > 360 for longitude, latitude in points):
        raise InputError(
            "in degrees, x is the longitude and y the latitude; --column x=NAME --column y=NAME swaps them"
        )
    if draft.origin_deg is None:
        draft.origin_deg = points[0]
        draft.reading.warn("read x and y as longitude and latitude, and turned them into metres")
    east, north = draft.origin_deg
    bulge = 1 - _ECCENTRICITY_SQUARED * math.sin(math.radians(north)) ** 2
    east_m = math.radians(_EQUATOR_RADIUS_M) * math.cos(math.radians(north)) / math.sqrt(bulge)
    north_m = math.radians(_EQUATOR_RADIUS_M) * (1 - _ECCENTRICITY_SQUARED) / bulge**1.5
    return [
        (None, None)
        if x is None or y is None
        else (round(((x - east + 180) % 360 - 180) * east_m, 3), round((y - north) * north_m, 3))
        for x, y in pairs
    ]
