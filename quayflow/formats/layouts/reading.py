"""From a built-in name, a file or a graph to a layout."""

import os
from dataclasses import astuple, replace
from pathlib import Path
from typing import TYPE_CHECKING, Any, TypeAlias

from quayflow.formats.files.json_file import parse_object
from quayflow.formats.files.other_formats import not_read, other_xml, refuse_json
from quayflow.formats.files.source import Source, load
from quayflow.formats.layouts.cycles import with_cycles
from quayflow.formats.layouts.draft import Draft, StationDraft
from quayflow.formats.layouts.lane_tables import add_lanes
from quayflow.formats.layouts.station_tables import add_nodes, add_stations
from quayflow.formats.native.instance_file import layout_in
from quayflow.formats.options import Reading, brief
from quayflow.formats.tables.book import Book
from quayflow.formats.tables.roles import (
    LANES,
    NAMED_STATIONS,
    NODES,
    STATION_FIGURES,
    STATIONS,
    require_known_roles,
)
from quayflow.instances.builtin import builtin_layout, is_builtin
from quayflow.instances.layout import Layout
from quayflow.saving import PathLike

if TYPE_CHECKING:
    from networkx import Graph

LayoutSource: TypeAlias = "Layout | PathLike | Graph"


def read_layout(source: LayoutSource, **options: Any) -> Layout:
    """The layout of a built-in name, a NetworkX graph, or a file: tables, GraphML, LIF, openTCS or our JSON.

    Keywords settle what the source leaves open, such as `stations="stations.csv"` or `handling_s=30`.
    """
    reading = Reading(**options)
    require_known_roles(reading.options)
    layout = with_cycles(layout_from(source, reading), reading)
    reading.finish()
    return layout


def layout_from(source: LayoutSource, reading: Reading) -> Layout:
    if isinstance(source, Layout):
        return adjusted(source, reading)
    if not isinstance(source, str | os.PathLike):
        from quayflow.formats.layouts.graphs import networkx_draft

        with reading.of("the graph"):
            return _finished(networkx_draft(source, reading))
    if isinstance(source, str) and (is_builtin(source) or _is_bare_name(source)):
        return adjusted(builtin_layout(source), reading)
    with reading.of(source):
        return _layout_of_file(load(source, reading), reading)


def _is_bare_name(name: str) -> bool:
    return not Path(name).suffix and Path(name).name == name and not os.path.exists(name)  # noqa: PTH110


def _layout_of_file(source: Source, reading: Reading) -> Layout:
    if source.kind == "xml":
        return _finished(_xml_draft(source, reading))
    if source.kind == "json":
        document = parse_object(source)
        refuse_json(document)
        if not document.keys() & {"layouts", "layout", "nodes", "lanes", "jobs", "format"}:
            raise not_read("JSON that is neither quayflow's nor LIF")
        if "layouts" not in document:
            return adjusted(layout_in(document), reading)
        from quayflow.formats.layouts.lif import lif_draft

        return _finished(lif_draft(document, reading))
    book = Book(source, reading)
    layout = layout_of_tables(book, reading)
    if layout is None:
        raise book.lacks(LANES, STATIONS)
    book.close()
    return layout


def _xml_draft(source: Source, reading: Reading) -> Draft:
    from quayflow.formats.files.xml_file import local_name, parse_xml

    root = parse_xml(source)
    if local_name(root) == "graphml":
        from quayflow.formats.layouts.graphml import graphml_draft

        return graphml_draft(root, reading)
    if local_name(root) == "model":
        from quayflow.formats.layouts.opentcs import opentcs_draft

        return opentcs_draft(root, reading)
    raise other_xml(brief(local_name(root)))


def layout_of_tables(book: Book, reading: Reading) -> Layout | None:
    """The layout that the book's remaining sheets give, if they give one."""
    listed = book.take(LANES)
    lanes = listed or book.take_matrix(square=True)
    stations, nodes = book.take(STATIONS), book.take(NODES)
    if not lanes and not any(table and table.has("x", "y") for table in (stations, nodes)):
        lanes = book.take_matrix(square=False)
    draft = Draft(reading)
    if lanes:
        if nodes:
            add_nodes(draft, nodes, as_stations=not stations and not reading.options.stations)
        add_lanes(draft, lanes, None if listed else ["forward"] * len(lanes.rows))
        if stations:
            add_stations(draft, stations)
    elif places := stations or nodes:
        from quayflow.formats.layouts.manhattan import add_places

        if stations and nodes:
            add_nodes(draft, nodes)
        add_places(draft, places)
    else:
        return None
    return _finished(draft)


def adjusted(layout: Layout, reading: Reading) -> Layout:
    """A layout that lacks nothing, with the stations and the handling time that the options give."""
    if reading.options.stations:
        draft = _draft_of(layout, reading)
        if reading.options.handling_s is not None:
            draft.stations[:] = [station._replace(handling_s=None) for station in draft.stations]
        return _finished(draft)
    if (handling_s := reading.options.handling_s) is not None:
        return replace(
            layout,
            stations=tuple(
                s if s.kind == "charger" else replace(s, handling_s=handling_s) for s in layout.stations
            ),
        )
    return layout


def amended(layout: Layout, book: Book) -> Layout:
    """With what the book's other sheets say of its stations by their names alone, such as their cycles."""
    tables = book.take_all(STATION_FIGURES, without=("node", "x", "kind"))
    if not tables:
        return layout
    draft = _draft_of(layout, book.reading)
    for table in tables:
        add_stations(draft, table)
    return draft.layout(is_new=False)


def _draft_of(layout: Layout, reading: Reading) -> Draft:
    draft = Draft(reading)
    draft.nodes.update(layout.node_by_id)
    draft.lanes.update(layout.lane_by_ends)
    draft.zones += layout.zones
    draft.stations += [StationDraft(*astuple(station)) for station in layout.stations]
    return draft


def _finished(draft: Draft) -> Layout:
    reading = draft.reading
    if path := reading.options.stations:
        with reading.of(path):
            book = Book(load(path, reading), reading)
            add_stations(draft, book.take(STATIONS) or book.require(NAMED_STATIONS))
            book.close()
    return draft.layout()
