"""GraphML. We read it ourselves, since NetworkX drops some of what the format allows."""

from collections.abc import Iterator
from xml.etree.ElementTree import Element

from quayflow.errors import InputError
from quayflow.formats.files.xml_file import local_name
from quayflow.formats.layouts.draft import Draft
from quayflow.formats.layouts.graphs import Attributes, Edge, Graph, draft_of
from quayflow.formats.options import Reading, brief
from quayflow.formats.tables.numbers import is_number
from quayflow.formats.tables.roles import LANES, candidates
from quayflow.formats.tables.units import heading, units_stated


def graphml_draft(root: Element, reading: Reading) -> Draft:
    graphs = root.findall("{*}graph")
    if len(graphs) != 1:
        raise InputError(f"it should hold one graph, not {len(graphs)}")
    for tag, why in ("hyperedge", "a lane joins two nodes"), ("locator", "other files are not opened"):
        if root.find(f".//{{*}}{tag}") is not None:
            raise InputError(f"it has a <{tag}>, which is not read: {why}")
    keys, (top,) = _Keys(root), graphs
    if top.get("edgedefault") is None and not all(
        edge.get("directed") for edge in top.iterfind(".//{*}edge")
    ):
        reading.warn("the graph has no edgedefault, so its edges are two-way roads")
    graph = Graph({}, [], keys.attributes(root, {}) | keys.attributes(top, keys.defaults("graph", own=True)))
    drawing = _Drawing(graph)
    node_defaults, edge_defaults, groups = keys.defaults("node"), keys.defaults("edge"), []
    for element, is_directed in _parts(top, is_directed=False):
        if local_name(element) == "node":
            name = _required(element, "id")
            if name in graph.nodes:
                raise InputError(f"duplicate node {brief(name)!r}")
            graph.nodes[name] = keys.attributes(element, node_defaults)
            drawing.read_node(name, element)
            groups += [] if element.find("{*}graph") is None else [name]
        else:
            stated = element.get("directed", "").strip().lower()
            is_directed = stated in ("true", "1") if stated else is_directed
            ends = _required(element, "source"), _required(element, "target")
            graph.edges.append(
                drawing.edge(Edge(*ends, is_directed, keys.attributes(element, edge_defaults)), element)
            )
    joined = dict.fromkeys(end for edge in graph.edges for end in (edge.source, edge.target))
    reading.warn_of(
        "edges lead to nodes that it does not declare", [n for n in joined if n not in graph.nodes]
    )
    graph.nodes.update({name: dict(node_defaults) for name in joined if name not in graph.nodes})
    for name in groups:
        if name not in joined:
            del graph.nodes[name]
    return drawing.draft(reading)


def _required(element: Element, attribute: str) -> str:
    if not (value := element.get(attribute)):
        raise InputError(f"not valid GraphML: <{local_name(element)}> has no {attribute}")
    return value


def _parts(graph: Element, is_directed: bool) -> Iterator[tuple[Element, bool]]:
    """The nodes and edges, those of nested graphs too, and whether an edge there is directed by default."""
    stated = graph.get("edgedefault", "").strip().lower()
    is_directed = stated == "directed" if stated else is_directed
    for element in graph:
        if local_name(element) in ("node", "edge"):
            yield element, is_directed
            for nested in element.iterfind("{*}graph"):
                yield from _parts(nested, is_directed)


class _Keys:
    def __init__(self, root: Element) -> None:
        self._keys = root.findall("{*}key")
        self._names = {key.get("id", ""): self._name(key) for key in self._keys}

    @staticmethod
    def _name(key: Element) -> str:
        """With the unit that its description gives."""
        name = key.get("attr.name") or key.get("id", "")
        units = units_stated([key.findtext("{*}desc") or ""])
        return f"{name} [{units[0]}]" if units and not heading(name).unit else name

    def defaults(self, domain: str, own: bool = False) -> Attributes:
        """Those for all domains count too, unless only the domain's `own` are wanted."""
        return {
            self._names[key.get("id", "")]: default.text or ""
            for wanted in (["all"] * (not own) + [domain])
            for key in self._keys
            if key.get("for", "all") == wanted
            and (default := key.find("{*}default")) is not None
            and not len(default)
        }

    def attributes(self, element: Element, defaults: Attributes) -> Attributes:
        plain = (data for data in element.iterfind("{*}data") if not len(data) and data.get("key"))
        return defaults | {
            self._names.get(data.attrib["key"], data.attrib["key"]): data.text or "" for data in plain
        }


class _Drawing:
    """What yEd draws: labels, places and arrows."""

    def __init__(self, graph: Graph) -> None:
        self._graph, self._is_drawn = graph, False
        self._labels: dict[str, str] = {}

    def read_node(self, name: str, element: Element) -> None:
        attributes = self._graph.nodes[name]
        if label := _label(element, "NodeLabel"):
            self._labels[name] = attributes.setdefault("label", label)
        box = element.find("{*}data//{*}Geometry")
        if box is not None and not any(heading(key).key in "xy" for key in attributes if key):
            self._is_drawn = True
            try:
                for axis, size in ("x", "width"), ("y", "height"):
                    attributes[axis] = float(box.get(axis, 0)) + float(box.get(size, 0)) / 2
            except ValueError:
                raise InputError(f"not valid GraphML: node {brief(name)!r} is drawn at no number") from None

    def edge(self, edge: Edge, element: Element) -> Edge:
        if label := _label(element, "EdgeLabel"):
            has_length = "length" in candidates(LANES, list(edge.attributes), {})
            edge.attributes["length" if is_number(label) and not has_length else "label"] = label
        if (arrows := element.find("{*}data//{*}Arrows")) is None:
            return edge
        back, forth = (arrows.get(end, "none") != "none" for end in ("source", "target"))
        source, target = (edge.target, edge.source) if back and not forth else (edge.source, edge.target)
        return Edge(source, target, back != forth, edge.attributes)

    def draft(self, reading: Reading) -> Draft:
        draft = draft_of(self._graph, reading)
        if self._is_drawn and not reading.unit_of("x"):
            draft.doubtful_positions = (
                "a pixel of the drawing counts as a metre; label each edge with its length"
            )
        labels = {node: label for node, label in self._labels.items() if node in draft.nodes}
        names = [labels.get(node, node) for node in draft.nodes]
        if labels and not draft.stations and len(set(names)) == len(names):
            reading.warn("the drawing's labels name the stations")
            reading.other_names |= labels
            for node, name in zip(list(draft.nodes), names, strict=True):
                draft.add_station_at_one_of(name, [node])
        return draft


def _label(element: Element, tag: str) -> str:
    texts = (" ".join((label.text or "").split()) for label in element.iterfind(f"{{*}}data//{{*}}{tag}"))
    return next(filter(None, texts), "")
