"""Formats that people try and that we do not read. Naming one saves its user from advice that cannot work."""

import re
from collections.abc import Mapping
from typing import Any

from quayflow.errors import InputError

_READ = (
    "Job lists and layouts are read from tables (CSV, TSV, XLSX, XLS, ODS) and quayflow's own JSON, "
    "and layouts also from distance matrices, GraphML, LIF 1 and openTCS models"
)
_BINARY = {
    rb"%PDF-": "a PDF document",
    rb"\x89PNG|\xff\xd8\xff|GIF8[79]a|II\*\0|MM\0\*|P[25]\s+(#.*\s+)*\d+\s+\d+\s": "an image",
    rb"\0\0\x27\x0a": "a shapefile",
    rb"SQLite format 3": "an SQLite database or a GeoPackage",
    rb"PAR1\x15|ARROW1\0": "a Parquet or Arrow file",
    rb"\x93NUMPY|\x80[\x04\x05]\x95": "a NumPy or pickle file",
    rb"MATLAB \d|\x89HDF": "a MATLAB or HDF5 file",
    rb"AC10\d\d\0": "a DWG drawing",
}
_TEXT = {
    r"\Atype\s+\w+\s+height\s+\d|^[.@TSWGer]*[.@][.@TSWGer]{3,}\s*\n[.@TSWGer]{4,}\s*$": "a grid map",
    r"^\s*(strict\s+)?(di)?graph\b[^\n,;]*\s*\{": "a Graphviz DOT file",
    r"^\s*graph\s*\[\s*$": "a GML graph",
    r"^\*[Vv]ertices\s+\d": "a Pajek network",
    r"^(NODE_COORD|EDGE_WEIGHT)_SECTION": "a TSPLIB or VRPLIB instance",
    r"\A\s*(0\s+SECTION\s+2\s|999\s*\n)": "a DXF drawing",
    r"^\s*(param|set)\s+\w+[^\n]*:=": "an AMPL data file",
    r"^\[\[?[\w.]+\]\]?\s*\n\s*[\w-]+\s*=": "a TOML or INI file",
    r"\A(#.*\n|---\n|[\w-]+:.*\n)*[\w-]+: *\n *(- | [\w-]+:)": "YAML",
}
_SUFFIXES = {".yaml": "YAML", ".yml": "YAML", ".toml": "TOML", ".map": "a grid map", ".dxf": "a DXF drawing"}
_XML_ROOTS = {
    "osm": "an OpenStreetMap extract",
    "net": "a SUMO network",
    "gexf": "a GEXF graph",
    "kml": "KML",
    "svg": "an SVG drawing",
    "opendrive": "an OpenDRIVE map",
    "mxfile": "a draw.io diagram",
    "html": "a web page",
    "table": "a web page",
    "workbook": "an Excel 2003 XML sheet",
    "document": "a flat OpenDocument file",
}
_SAMPLE_CHARACTERS = 2000


def not_read(what: str) -> InputError:
    return InputError(f"it is {what}, and that format is not read. {_READ}")


def refuse_binary(data: bytes) -> None:
    for start, what in _BINARY.items():
        if re.match(start, data[:_SAMPLE_CHARACTERS]):
            raise not_read(what)


def refuse_text(text: str, suffix: str) -> None:
    """Call it on text in which no table was found."""
    sample = "\n".join(line for line in text[:_SAMPLE_CHARACTERS].splitlines() if line.strip())
    signs = (what for sign, what in _TEXT.items() if re.search(sign, sample, re.MULTILINE))
    if what := next(signs, _SUFFIXES.get(suffix)):
        raise not_read(what)


def refuse_json(document: Mapping[str, Any]) -> None:
    if document.get("type") in ("FeatureCollection", "Feature", "Topology"):
        raise not_read("GeoJSON")
    if "origins" in document and "layouts" not in document:
        raise not_read("LIF 2")
    if "nodes" in document and "lanes" not in document and document.keys() & {"links", "edges", "adjacency"}:
        raise not_read("a graph in node-link JSON")


def other_xml(root: str) -> InputError:
    what = _XML_ROOTS.get(root.lower(), "XML")
    return not_read(f"{what} that begins with <{root}>, neither GraphML nor an openTCS model")
