"""From any input file to an instance."""

from dataclasses import replace
from functools import cache, partial
from pathlib import Path
from typing import TYPE_CHECKING, Any

from quayflow.errors import InputError, located
from quayflow.formats.advice import advise, name_defaults
from quayflow.formats.files.json_file import parse_object
from quayflow.formats.files.other_formats import other_xml, refuse_json
from quayflow.formats.files.source import Source, load
from quayflow.formats.job_lists.jobs import jobs_in
from quayflow.formats.layouts.cycles import with_cycles
from quayflow.formats.layouts.reading import adjusted, amended, layout_from, layout_of_tables
from quayflow.formats.native.instance_file import as_layout, instance_content
from quayflow.formats.needs import AGVS, all_needs, earliest_release, lacks_size, name_needs
from quayflow.formats.options import Reading, brief
from quayflow.formats.overrides import override, take_fields
from quayflow.formats.tables.book import Book
from quayflow.formats.tables.moments import time_zero
from quayflow.formats.tables.roles import JOBS, require_known_roles
from quayflow.instances.instance import Instance
from quayflow.instances.layout import Layout
from quayflow.instances.record import from_data
from quayflow.instances.time_zero import checked
from quayflow.saving import PathLike

if TYPE_CHECKING:
    from quayflow.formats.layouts.reading import LayoutSource

_A_LAYOUT = "it is not an instance or a job list; if it is a layout, give it with --layout"
_EVENTS = "stop", "close_lane", "drop_agv", "ready", "keep", "until"


def read(
    path: PathLike, *, layout: "LayoutSource | None" = None, agvs: int | None = None, **options: Any
) -> Instance:
    """Read an instance file, or a job list (CSV, TSV, XLSX, XLS or ODS) with its `layout` and `agvs`.

    Any field of `Fleet` or `Rules` may be a keyword. Like `layout` and `agvs`, it overrides an instance's.
    Other keywords settle what a file leaves open, such as `columns={"pickup": "From"}` or `sheet="Moves"`.
    Those of `with_events` add what has happened since.
    """
    events = {name: given for name in _EVENTS if (given := options.pop(name, None)) is not None}
    fleet, rules = take_fields(options)
    if agvs is not None:
        fleet["size"] = agvs
    reading = Reading(**options, speed_mps=fleet.get("speed_mps"), solid=rules.get("solid"))
    require_known_roles(reading.options)
    with reading.of(path):
        source = load(path, reading)
    is_job_list = source.kind not in ("json", "xml")
    if is_job_list:
        reading.foreseen_time_zero = cache(partial(earliest_release, source, reading))
    try:
        given = None if layout is None else layout_from(layout, reading)
        with reading.of(path):
            if source.kind == "xml":
                raise _xml_error(source)
            if source.kind == "json":
                content = _instance_file(source, given, reading)
            else:
                content = _job_list(source, given, fleet, reading)
    except InputError as error:
        if not (is_job_list and reading.needs):
            raise
        message = all_needs(source, fleet, rules, reading)
        raise InputError(f"{path}: {message}" if message else str(error)) from None
    with reading.of(path):
        # A file that names a built-in layout is a case of the paper's terminal, whose AGVs are the defaults.
        is_the_papers = isinstance(content.get("layout"), str)
        override(content, fleet, rules, reading)
        if zero := time_zero(reading, reading.options.dates):
            content["time_zero"] = zero.as_time_zero()
        name = Path(path).stem.encode(errors="replace").decode()
        try:
            instance = from_data(Instance, {"name": name} | content)
        except InputError as error:
            advice = reading.reach_advice if "unreachable" in str(error) else []
            raise InputError(". ".join([str(error), *advice])) from None
        if reading.options.quay_cycle_s is not None or reading.options.yard_cycle_s is not None:
            instance = replace(instance, layout=with_cycles(instance.layout, reading))
    if events:
        from quayflow.formats.events.applying import applied

        instance, notices = applied(instance, events)
        for notice in notices:
            reading.warn(notice)
    with reading.of(path):
        name_needs(instance, content.get("rules", {}), reading)
        advise(instance, reading)
    if not is_the_papers:
        name_defaults(instance, content["fleet"], reading)
    with reading.of(path):
        reading.finish()
    return instance


def _xml_error(source: Source) -> InputError:
    from quayflow.formats.files.xml_file import local_name, parse_xml

    root = local_name(parse_xml(source))
    return InputError(_A_LAYOUT) if root in ("graphml", "model") else other_xml(brief(root))


def _instance_file(source: Source, layout: Layout | None, reading: Reading) -> dict[str, Any]:
    document = parse_object(source)
    refuse_json(document)
    if "jobs" not in document and document.keys() & {"layouts", "lanes"}:
        raise InputError(_A_LAYOUT)
    content = instance_content(document)
    if content.get("time_zero") is not None and not reading.options.time_zero:
        with located("time_zero"):
            reading.settled_time_zero = checked(content["time_zero"])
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
    if layout is None:
        reading.needs["--layout NAME|FILE"] = "xiamen, small, ring-N or a file"
    if lacks_size(fleet, reading):
        reading.needs |= AGVS
    if layout is None or reading.needs:
        raise InputError(
            "a job list needs "
            + " and ".join(f"{flag.split()[0]} ({what})" for flag, what in reading.needs.items())
        )
    layout = amended(layout, book)
    jobs = jobs_in(table, layout)
    book.close()
    return {"layout": layout, "jobs": jobs}
