"""Units, and the headings and titles that state them."""

import re
import unicodedata
from collections.abc import Iterable
from functools import lru_cache
from typing import NamedTuple

METRES = {"m": 1, "mm": 0.001, "cm": 0.01, "km": 1000, "ft": 0.3048, "米": 1, "毫米": 0.001, "厘米": 0.01}
METRES |= dict.fromkeys(("meter", "meters", "metre", "metres"), 1) | {"feet": 0.3048, "公里": 1000}
METRES |= {"yards": 0.9144, "miles": 1609.344, "inches": 0.0254, "千米": 1000}
METRES |= {
    f"{prefix}{metre}": size
    for prefix, size in (("milli", 0.001), ("centi", 0.01), ("kilo", 1000))
    for metre in ("meters", "metres")
}
SECONDS = {"s": 1, "ms": 0.001, "min": 60, "h": 3600, "d": 86400, "秒": 1, "分": 60, "分钟": 60, "小时": 3600}
SECONDS |= {"sec": 1, "secs": 1, "seconds": 1, "mins": 60, "minutes": 60, "hr": 3600, "hours": 3600}
SECONDS |= {"second": 1, "minute": 60, "hrs": 3600, "hour": 3600}
METRES_PER_SECOND = {"m/s": 1, "mps": 1, "米/秒": 1, "mm/s": 0.001, "m/min": 1 / 60, "mph": 0.44704}
METRES_PER_SECOND |= dict.fromkeys(("km/h", "kmh", "kph", "kmph", "km/hr", "公里/小时"), 1 / 3.6)
METRES_PER_SECOND |= {"cm/s": 0.01, "ft/s": 0.3048}
KILOWATTS = {"kw": 1.0, "w": 0.001, "千瓦": 1}
KILOWATT_HOURS = {"kwh": 1, "wh": 0.001, "kj": 1 / 3600, "mj": 1 / 3.6, "千瓦时": 1}
DEGREES = dict.fromkeys(("deg", "degree", "degrees", "°"), 1)
UNITS = {*METRES, *SECONDS, *METRES_PER_SECOND, *KILOWATTS, *KILOWATT_HOURS, *DEGREES}

MINUTES_FIRST = re.compile(r"(?<![:a-z])(mm?|min|分)[:：](ss?|sec|秒)", re.IGNORECASE)

_UNITS = "|".join(sorted(UNITS, key=len, reverse=True))
_UNIT_AT_END = re.compile(
    rf"(.+?)(?:\s*[\[(](?:in )?([^\[\]()]*)[\])]|(?:[ _]in)?[\s_/,]+({_UNITS}|h?h:?mm(?::?ss)?|m?m:ss))", re.S
)
# As in LengthKm. A single capital is too often something else.
_CAMEL_UNIT = re.compile(rf"(?<=[a-z])(?:In)?(?=[A-Z](?i:[a-z]))((?i:{_UNITS}))$")
_STATED = re.compile(
    rf"(?:\bunits?\b\s*[:=]?\s*(?:us-)?|单位\s*:?\s*|(?:\bin\s+|[(\[])(?![hdw]\b))({_UNITS})(?![\w/:])"
)

# The traditional characters in our words. Hong Kong and Taiwan write the same headings with them.
_SIMPLIFIED = str.maketrans(
    "點終務編號業裝載貨發達標類進橋區場順釋緒開時間遲節長離雙單稱週橫縱碼頭鐘數車輛電換閉",
    "点终务编号业装载货发达标类进桥区场顺释绪开时间迟节长离双单称周横纵码头钟数车辆电换闭",
)


class Heading(NamedTuple):
    """A column's heading: its letters and digits in lower case, and the unit that followed them."""

    key: str
    unit: str | None


@lru_cache(maxsize=4096)
def heading(text: str) -> Heading:
    folded = _folded(_CAMEL_UNIT.sub(r"_\1", text[:100])).strip(" \t\r\n*:")
    found = _UNIT_AT_END.fullmatch(folded)
    name, unit = (found[1], (found[2] or found[3] or "").strip()) if found else (folded, None)
    return Heading(re.sub(r"[\W_]", "", name) or name, unit)


def units_stated(texts: Iterable[str]) -> list[str]:
    """Those in titles and notes, such as "All distances in km" or "Unit: mm"."""
    return [unit for text in texts for unit in _STATED.findall(_folded(text[:1000]))]


def _folded(text: str) -> str:
    return unicodedata.normalize("NFKC", text).casefold().translate(_SIMPLIFIED)
