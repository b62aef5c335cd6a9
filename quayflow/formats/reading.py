"""From any input file to an instance."""

from collections.abc import Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any

from quayflow.errors import InputError
from quayflow.formats.advice import advise
from quayflow.formats.files.json_file import parse_object
from quayflow.formats.files.source import Source, load
from quayflow.formats.job_lists.jobs import jobs_in
from quayflow.formats.layouts.reading import adjusted, layout_from, layout_of_tables
from quayflow.formats.native.instance_file import as_layout, instance_content
from quayflow.formats.options import Reading
from quayflow.formats.tables.book import Book
from quayflow.formats.tables.roles import JOBS, require_known_roles
from quayflow.instances.instance import Instance
from quayflow.instances.layout import Layout
from quayflow.instances.record import from_data
from quayflow.saving import PathLike

if TYPE_CHECKING:
    from quayflow.formats.layouts.reading import LayoutSource

_FLEET_FIELDS = ("speed_mps", "loaded_kw", "empty_kw", "idle_kw", "starts")
_RULES_FIELDS = ("balance", "waiting", "objective")
_A_LAYOUT = "it is not an instance or a job list; if it is a layout, give it with --layout"


def read(
    path: PathLike, *, layout: "LayoutSource | None" = None, agvs: int | None = None, **options: Any
) -> Instance:
    """Read an instance file, or a job list (CSV, TSV, XLSX, XLS or ODS) with its `layout` and `agvs`.

    Any field of `Fleet` or `Rules` may be a keyword. Like `layout` and `agvs`, it overrides an instance's.
    Other keywords settle what a file leaves open, such as `columns={"pickup": "From"}` or `sheet="Moves"`.
    """
    fleet = {name: value for name in _FLEET_FIELDS if (value := options.pop(name, None)) is not None}
    rules = {name: value for name in _RULES_FIELDS if (value := options.pop(name, None)) is not None}
    if agvs is not None:
        fleet["size"] = agvs
    reading = Reading(**options, speed_mps=fleet.get("speed_mps"))
    require_known_roles(reading.options.columns)
    with reading.of(path):
        source = load(path, reading)
    given = None if layout is None else layout_from(layout, reading)
    with reading.of(path):
        if source.kind == "xml":
            raise InputError(_A_LAYOUT)
        if source.kind == "json":
            content = _instance_file(source, given, reading)
        else:
            content = _job_list(source, given, fleet, reading)
        _override(content, fleet, rules)
        name = Path(path).stem.encode(errors="replace").decode()
        instance = from_data(Instance, {"name": name} | content)
        advise(instance, reading)
        reading.finish()
    return instance


def _instance_file(source: Source, layout: Layout | None, reading: Reading) -> dict[str, Any]:
    document = parse_object(source)
    if "jobs" not in document and document.keys() & {"layouts", "lanes"}:
        raise InputError(_A_LAYOUT)
    content = instance_content(document)
    if layout is not None:
        content["layout"] = layout
    elif "layout" in content and (reading.options.stations or reading.options.handling_s is not None):
        content["layout"] = adjusted(as_layout(content["layout"]), reading)
    return content


def _job_list(
    source: Source, layout: Layout | None, fleet: dict[str, Any], reading: Reading
) -> dict[str, Any]:
    book = Book(source, reading)
    table = book.require(JOBS)
    if layout is None and source.kind == "workbook":
        layout = layout_of_tables(book, reading)
    missing = {
        "--layout (xiamen, small, ring-N or a file)": layout is None,
        "--agvs (the number of AGVs)": not fleet.keys() & {"size", "starts"},
    }
    if layout is None or any(missing.values()):
        raise InputError("a job list needs " + " and ".join(flag for flag in missing if missing[flag]))
    jobs = jobs_in(table, layout)
    book.close()
    return {"layout": layout, "jobs": jobs}


def _override(content: dict[str, Any], fleet: dict[str, Any], rules: dict[str, Any]) -> None:
    stated = content["fleet"].get("starts") if isinstance(content.get("fleet"), dict) else None
    if "starts" in fleet and "layout" in content:
        content["layout"] = as_layout(content["layout"])
        fleet["starts"] = _start_nodes(content["layout"], fleet["starts"])
        fleet.setdefault("size", len(fleet["starts"]))
    elif isinstance(stated, list) and fleet.get("size", len(stated)) != len(stated):
        raise InputError(
            f"fleet.starts places {len(stated)} AGVs, but --agvs asks for {fleet['size']}; "
            "give a start for each with --starts, or take fleet.starts out of the file"
        )
    for key, fields in ("fleet", fleet), ("rules", rules):
        if fields and isinstance(content.setdefault(key, {}), dict):
            content[key] |= fields


def _start_nodes(layout: Layout, places: Sequence[str] | str) -> list[str]:
    """A station's name stands for its node."""
    names = [name.strip() for name in places.split(",")] if isinstance(places, str) else places
    stations = layout.station_by_id
    return [stations[n].node if n in stations and n not in layout.node_by_id else n for n in names]
