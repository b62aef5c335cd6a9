"""The kinds of table, the roles that their columns play, and the headings that people give them."""

import re
import unicodedata
from collections.abc import Iterable, Mapping
from functools import lru_cache
from typing import NamedTuple

from quayflow.errors import InputError, suggestion

METRES = {"m": 1, "mm": 0.001, "cm": 0.01, "km": 1000, "ft": 0.3048, "米": 1, "毫米": 0.001, "厘米": 0.01}
METRES |= dict.fromkeys(("meter", "meters", "metre", "metres"), 1) | {"feet": 0.3048, "公里": 1000}
SECONDS = {"s": 1, "ms": 0.001, "min": 60, "h": 3600, "d": 86400, "秒": 1, "分": 60, "分钟": 60, "小时": 3600}
SECONDS |= {"sec": 1, "secs": 1, "seconds": 1, "mins": 60, "minutes": 60, "hr": 3600, "hours": 3600}
METRES_PER_SECOND = {"m/s": 1, "mps": 1, "米/秒": 1, "mm/s": 0.001, "m/min": 1 / 60, "mph": 0.44704}
METRES_PER_SECOND |= dict.fromkeys(("km/h", "kmh", "kph", "公里/小时"), 1 / 3.6)


class Heading(NamedTuple):
    """A column's heading: its letters and digits in lower case, and the unit that followed them."""

    key: str
    unit: str | None


UNITS = {*METRES, *SECONDS, *METRES_PER_SECOND}
_UNITS = "|".join(sorted(UNITS, key=len, reverse=True))
_UNIT_AT_END = re.compile(rf"(.+?)(?:\s*[\[(](?:in )?([^\[\]()]*)[\])]|(?:[ _]in)?[\s_/,]+({_UNITS}))", re.S)

# The traditional characters in our words. Hong Kong and Taiwan write the same headings with them.
_SIMPLIFIED = str.maketrans(
    "點終務編號業裝載貨發達標類進橋區場順釋緒開時間遲節長離雙單稱週橫縱碼頭鐘數",
    "点终务编号业装载货发达标类进桥区场顺释绪开时间迟节长离双单称周横纵码头钟数",
)


@lru_cache(maxsize=4096)
def heading(text: str) -> Heading:
    folded = unicodedata.normalize("NFKC", text[:100]).casefold().translate(_SIMPLIFIED).strip(" \t\r\n*:")
    found = _UNIT_AT_END.fullmatch(folded)
    name, unit = (found[1], (found[2] or found[3] or "").strip()) if found else (folded, None)
    return Heading(re.sub(r"[\W_]", "", name) or name, unit)


class Kind(NamedTuple):
    """Each role has patterns for its heading's key, the surest first. A table has all roles of one shape."""

    name: str
    roles: Mapping[str, tuple[str, ...]]
    shapes: tuple[tuple[str, ...], ...]


_ID = "(id|no|nr|nbr|num|number|code|name|ref)"
_PLACE = f"(loc|location|station|stn|point|pos|position|place|node|site)?{_ID}?"
_SPOT = "(点|地|地点|位置|站|站点)"
_TIME = "(time|date|datetime|at|by)?"
_JOB = "(job|task|move|order|work|request|transport|wi)"
_BOX = "(container|cntr|ctr|cont|box|unit)"
_POSITION = {
    axis: (
        f"(pos|position|coord|coordinate|loc|location)?{axis}(pos|position|coord|coordinate|坐标)?|坐标{axis}|{word}",
    )
    for axis, word in (("x", "横坐标|easting"), ("y", "纵坐标|northing"))
}
_NODE = (f"(node|point|vertex){_ID}?|(所在|所属|对应)?节点(号|编号|名称|id)?",)

JOBS = Kind(
    "jobs",
    {
        "id": (
            "id",
            f"{_JOB}{_ID}|job|task|(任务|作业|指令)(号|编号|id)|任务",
            f"{_BOX}{_ID}?|[箱柜櫃]号|集装箱(号|编号)?",
            f"{_ID}|#|index|move|order|编号|序号",
        ),
        "pickup": (
            f"(pickup|pick|origin|orig|from|source|src){_PLACE}|(装载|装货|装箱|取货|取箱|提箱|起始|出发){_SPOT}|起点(位置)?|源位置",
            f"(start|load|loading|fetch){_PLACE}",
            f"from(crane|qc|block|yard){_ID}?",
        ),
        "dropoff": (
            f"(dropoff|drop|destination|dest|dst|to|target|delivery){_PLACE}"
            f"|(卸载|卸货|卸箱|送货|放箱|交付|目的|目标|到达|终止){_SPOT}|终点(位置)?",
            f"(end|unload|unloading|put){_PLACE}",
            f"to(crane|qc|block|yard){_ID}?",
        ),
        "type": (
            f"({_JOB}|movement|operation|op)(type|kind)|(作业|任务|装卸|进出口)(类型|方向)"
            "|进出口|装卸|importexport|impexp|ie|dilo|dischargeload|loaddischarge",
            "type|kind|direction|operation|类型",
            f"move|category|{_BOX}type",
        ),
        "crane": (f"(qc|sts|(quay|sts|qc)crane|岸桥|桥吊){_ID}?(号|编号)?", f"(crane|quay){_ID}?"),
        "block": (
            f"((yard|storage)?(block|blk)|yb|箱区|堆场箱区|堆区){_ID}?(号|编号)?",
            f"(yard|stack|堆场){_PLACE}",
        ),
        "sequence": (f"(qc|crane|work|job|move)?(sequence|seq){_ID}?|(作业|装卸|计划)?(顺序|次序)号?",),
        "release": (
            f"(release|released|ready|available|earliest(start|pickup)?){_TIME}|notbefore|windowstart"
            "|(释放|就绪|最早(开始|到达|提箱)?)时[间刻]",
        ),
        "due": (
            f"(due|deadline|latest(end|finish|dropoff|delivery)?){_TIME}|requiredby|windowend"
            "|(截止|最[晚迟](完成|到达|送达)?|要求完成)时[间刻]",
        ),
        "date": ("date|day|日期|作业日期",),
    },
    (("pickup", "dropoff"), ("type", "crane", "block")),
)
LANES = Kind(
    "lanes",
    {
        "from": (f"(from|source|start|tail|origin){_PLACE}|u|node[1a]|起点|起始节点",),
        "to": (f"(to|target|end|head|destination){_PLACE}|v|node[2b]|终点|终止节点",),
        "length": ("(lane|edge)?(length|len|distance|dist)|长度|距离", "weight"),
        "capacity": ("(lane)?(capacity|cap)|max(agvs|vehicles)|容量",),
        "speed": ("(max|maximum)?(speed|velocity)(limit)?|vmax|限速|(最大)?速度",),
        "two-way": ("(is)?(twoway|2way|bidirectional|bidir|bothways)|(是否)?双向", "direction|方向"),
        "one-way": ("(is)?oneway|(是否)?单向",),
    },
    (("from", "to", "length"),),
)
STATIONS = Kind(
    "stations",
    {
        "station": (
            "(station|location|loc|place|site)(name)?|(站点|位置|地点)(名称)?",
            f"(station|location|loc|place|site){_ID}|(站点|位置|地点)编号",
            "name|label|名称",
            f"{_ID}|编号",
        ),
        "node": _NODE,
        **_POSITION,
        "kind": ("(station|location)?(kind|type)|类型", "category|side"),
        "handling": ("(handling|service)(time)?|(装卸|作业)时间",),
        "station-capacity": ("(station)?capacity|容量",),
        "cycle": ("cycle(time)?|(作业)?周期",),
    },
    (("station", "node"), ("station", "x", "y"), ("station", "kind"), ("station", "handling")),
)
NODES = Kind("nodes", {"node": _NODE, **_POSITION, "headway": ("headway(time)?",)}, (("node", "x", "y"),))

KINDS = (JOBS, LANES, STATIONS, NODES)
ROLES = tuple(dict.fromkeys(role for kind in KINDS for role in kind.roles))


def require_known_roles(roles: Iterable[str]) -> None:
    for role in roles:
        if role not in ROLES:
            hint = suggestion(role, ROLES) or f"; the roles are {', '.join(ROLES)}"
            raise InputError(f"--column: unknown role {role!r}{hint}")


def candidates(kind: Kind, header: list[str], chosen: Mapping[str, str]) -> dict[str, list[list[int]]]:
    """For each role that some column can play, those columns, in groups from the surest down."""
    keys = [heading(text).key for text in header]
    named = {role: _named(header, chosen[role]) for role in kind.roles if role in chosen}
    free = [i for i, key in enumerate(keys) if key and not any(i in each for each in named.values())]
    found = {}
    for role, patterns in kind.roles.items():
        if role in named:
            groups = [named[role]]
        else:
            groups = [[i for i in free if re.fullmatch(pattern, keys[i])] for pattern in patterns]
        if any(groups):
            found[role] = [group for group in groups if group]
    return found


def _named(header: list[str], name: str) -> list[int]:
    """The columns with this heading. `#3` is the third column, and an empty name is none."""
    if not name:
        return []
    if re.fullmatch(r"#[1-9]\d{0,5}", name) and int(name[1:]) <= len(header):
        return [int(name[1:]) - 1]
    exact = [i for i, text in enumerate(header) if text.strip() == name]
    return exact or [i for i, text in enumerate(header) if heading(text).key == heading(name).key]
