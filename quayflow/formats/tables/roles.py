"""The kinds of table, the roles that their columns play, and the headings that people give them."""

import re
from collections.abc import Mapping
from typing import NamedTuple

from quayflow.errors import InputError, suggestion
from quayflow.formats.options import ReadOptions
from quayflow.formats.tables.units import SECONDS, heading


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
CRANE, BLOCK = "(quay)?crane|qc|sts|岸桥|桥吊", "(yard)?block|箱区"
_POSITION = {
    axis: (
        f"(pos|position|coord|coordinate|loc|location)?{axis}(pos|position|coord|coordinate|坐标)?|坐标{axis}|{word}",
    )
    for axis, word in (("x", "横坐标|easting"), ("y", "纵坐标|northing"))
}
_CLOSURES = {
    "closed": ("(is)?(closed|blocked|locked|disabled)(periods?|times?)?|closures?|(关闭|封闭)(时[间段])?",),
    "closed-from": ("(closed|closure|blocked)(from|start|at)(time)?",),
    "closed-until": ("(closed|closure|blocked)(until|to|till|end)(time)?",),
    "open": ("(is)?(enabled|active|inservice)|isopen",),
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
        "crane": (
            f"((a|ar|dt|st)?qc|sts|(quay|sts|qc|ship)crane|岸桥|桥吊){_ID}?(号|编号)?",
            f"(crane|quay){_ID}?",
        ),
        "block": (
            f"((yard|storage)?(block|blk)|yb|箱区|堆场箱区|堆区){_ID}?(号|编号)?",
            f"(yard|stack|堆场){_PLACE}",
        ),
        "sequence": (
            f"(a?qc|sts|quay|crane|work|queue|job|task|move|wi){{0,3}}(sequence|seq){_ID}?"
            "|(岸桥|桥吊)?(作业|装卸|计划)?(顺序|次序)号?",
        ),
        "release": (
            f"(release|released|ready|available|earliest(start|pickup)?){_TIME}|notbefore|windowstart"
            "|(释放|就绪|最早(开始|到达|提箱)?)时[间刻]",
        ),
        "due": (
            f"(due|deadline|latest(end|finish|dropoff|delivery)?){_TIME}|requiredby|windowend"
            "|(截止|最[晚迟](完成|到达|送达)?|要求完成)时[间刻]",
        ),
        "target": ("(target|soft(due|deadline))(time|date|datetime)|soft(due|deadline)|目标时[间刻]",),
        "pickup-handling": ("(pickup|loading)(handling|service|duration)(time)?|(取箱|装车)(用时|耗时)",),
        "dropoff-handling": ("(dropoff|unloading)(handling|service|duration)(time)?|(放箱|卸车)(用时|耗时)",),
        "crane-time": ("(quay)?(crane|qc|sts)(work|processing|cycle)?time|(岸桥|桥吊)(作业)?(时间|用时)",),
        "extra-energy": ("extra(energy)?|(额外|附加)能耗",),
        "vehicles": ("(allowed|eligible|permitted)(agv|vehicle)s?|vehicles|agvs|(可用|允许)(车辆|agv)",),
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
        "two-way": (
            "(is)?(twoway|2way|bidirectional|bidir|bothways|undirected|reversible)|(是否)?双向",
            "direction|方向",
        ),
        "one-way": ("(is)?(oneway|1way|unidirectional|directed)|(是否)?单向",),
        "single-track": ("(is)?(single(track|lane|file)|shared(track|lane|capacity)?)|(是否)?单车道",),
        "only": ("only(for)?|loadrestriction|(loaded|laden|empty|unloaded)only|only(for)?(loaded|empty)",),
        **_CLOSURES,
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
        "node-capacity": ("(node|point|buffer|parking)capacity|节点容量",),
        "cycle": ("cycle(time)?|(作业)?周期",),
        "swap": ("(battery)?swap(time)?|换电时间",),
        "charge": ("(charge|charger|charging)(power|rate)?|充电功率",),
        **_CLOSURES,
    },
    (("station", "node"), ("station", "x", "y"), ("station", "kind"), ("station", "handling")),
)
_OF_STATIONS = {role: patterns for role, patterns in STATIONS.roles.items() if role != "station"}
NODES = Kind("nodes", _OF_STATIONS | {"headway": ("headway(time)?",)}, (("node", "x", "y"),))

# A file that can hold nothing but stations needs only their names.
_NAMED = {**STATIONS.roles, "station": (*STATIONS.roles["station"], f"({CRANE}|{BLOCK}){_ID}?")}
NAMED_STATIONS = Kind("stations", _NAMED, (*STATIONS.shapes, ("station",)))
# A sheet beside the jobs that says more of the layout's stations.
STATION_FIGURES = Kind("stations", _NAMED, (("station", "cycle"), ("station", "closed")))

# A heading with a unit of time, such as crane_s, names no place.
_PLACES = ("pickup", "dropoff", "crane", "block")

KINDS = (JOBS, LANES, STATIONS, NODES)
ROLES = tuple(dict.fromkeys(role for kind in KINDS for role in kind.roles))


def require_known_roles(options: ReadOptions) -> None:
    for flag, roles in ("--column", options.columns), ("--unit", options.units):
        for role in roles:
            if role not in ROLES:
                hint = suggestion(role, ROLES) or f"; the roles are {', '.join(ROLES)}"
                raise InputError(f"{flag}: unknown role {role!r}{hint}")


def candidates(kind: Kind, header: list[str], chosen: Mapping[str, str]) -> dict[str, list[list[int]]]:
    """For each role that some column can play, those columns, in groups from the surest down."""
    keys = [heading(text).key for text in header]
    timed = {
        i
        for i, text in enumerate(header)
        if heading(text).unit in SECONDS or ":" in (heading(text).unit or "")
    }
    named = {role: _named(header, chosen[role]) for role in kind.roles if role in chosen}
    free = [i for i, key in enumerate(keys) if key and not any(i in each for each in named.values())]
    found = {}
    for role, patterns in kind.roles.items():
        if role in named:
            groups = [named[role]]
        else:
            names = [(i, keys[i]) for i in free if not (i in timed and role in _PLACES)]
            names += [(i, f"{keys[i]}time") for i in free if i in timed]
            groups = [sorted({i for i, key in names if re.fullmatch(pattern, key)}) for pattern in patterns]
        if any(groups):
            found[role] = [group for group in groups if group]
    return found


def is_position(name: str) -> bool:
    return re.fullmatch(r"#[1-9]\d{0,5}", name) is not None


def _named(header: list[str], name: str) -> list[int]:
    """The columns with this heading. `#3` is the third column, and an empty name is none."""
    if not name:
        return []
    if is_position(name) and int(name[1:]) <= len(header):
        return [int(name[1:]) - 1]
    exact = [i for i, text in enumerate(header) if text.strip() == name]
    return exact or [i for i, text in enumerate(header) if heading(text).key == heading(name).key]
