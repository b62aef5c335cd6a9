"""VDMA's Layout Interchange Format. Only the fields that we use are checked."""

import math
from collections import Counter
from typing import Any

from quayflow.errors import InputError, located, suggestion
from quayflow.formats.layouts.directions import Load
from quayflow.formats.layouts.draft import SHORTEST_M, Draft
from quayflow.formats.options import Reading, brief, some
from quayflow.instances import limits
from quayflow.instances.record import (
    Count,
    Id,
    NonNegative,
    Number,
    from_data,
    record,
    require_known,
)

# How far a trajectory may end from its node before we mention it.
_NEAR_M = 0.1
_SAMPLES_PER_SPAN = 256
_HIGHEST_DEGREE = 25
_UNMODELLED = {
    "vehicle orientations": ["theta", "vehicleOrientation"],
    "rotation rules": [
        "rotationAllowed",
        "rotationAtStartNodeAllowed",
        "rotationAtEndNodeAllowed",
        "maxRotationSpeed",
    ],
    "actions": ["actions"],
    "height limits": ["minHeight", "maxHeight"],
}


@record(other_keys="ignore")
class _Point:
    x: Number
    y: Number
    weight: NonNegative | None = None


@record(other_keys="ignore")
class _Trajectory:
    knotVector: tuple[Number, ...]
    controlPoints: tuple[_Point, ...]
    degree: Count | None = None


@record(other_keys="ignore")
class _Loads:
    loaded: bool | None = None
    unloaded: bool | None = None
    loadSetNames: Any = None


@record(other_keys="ignore")
class _Driving:
    maxSpeed: NonNegative | None = None
    trajectory: _Trajectory | None = None
    loadRestriction: _Loads | None = None


@record(other_keys="ignore")
class _Node:
    nodeId: Id
    nodePosition: _Point
    vehicleTypeNodeProperties: tuple[dict[str, Any], ...] | None = None


@record(other_keys="ignore")
class _Edge:
    startNodeId: Id
    endNodeId: Id
    vehicleTypeEdgeProperties: tuple[dict[str, Any], ...] | None = None


@record(other_keys="ignore")
class _Station:
    stationId: Id
    interactionNodeIds: tuple[Id, ...] = ()


@record(other_keys="ignore")
class _Level:
    nodes: tuple[_Node, ...]
    layoutId: str = ""
    edges: tuple[_Edge, ...] | None = None
    stations: tuple[_Station, ...] | None = None


@record(other_keys="ignore")
class _File:
    layouts: tuple[_Level, ...]


def lif_draft(document: dict[str, Any], reading: Reading) -> Draft:
    everything = from_data(_File, document).layouts
    levels = _levels(everything, reading)
    nodes = [node for level in levels for node in level.nodes]
    edges = [edge for level in levels for edge in level.edges or ()]
    limits.require_at_most(limits.NODES, len(nodes), "nodes")
    limits.require_at_most(limits.LANES, len(edges), "lanes")
    known = {node.nodeId: node for level in everything for node in level.nodes}
    ends = [(edge.startNodeId, edge.endNodeId) for edge in edges]
    require_known("node", known, (("edge", f"{a}→{b}", end) for a, b in ends for end in (a, b)))
    vehicle_type = _vehicle_type(edges, reading)
    draft = Draft(reading)
    for node in nodes:
        if _properties(draft, node.nodeId, node.vehicleTypeNodeProperties, vehicle_type) is not None:
            draft.add_node(node.nodeId, node.nodePosition.x, node.nodePosition.y)
    for edge in edges:
        _add_edge(draft, edge, vehicle_type)
    for station in (station for level in levels for station in level.stations or ()):
        if usable := [node for node in station.interactionNodeIds if node in draft.nodes]:
            draft.add_station_at_one_of(station.stationId, usable)
        else:
            draft.remark("left out stations with no node that the vehicles can use", station.stationId)
    return draft


def _levels(levels: tuple[_Level, ...], reading: Reading) -> tuple[_Level, ...]:
    """All of the file's layouts, since edges may join them, unless the user names one."""
    names = [level.layoutId for level in levels]
    if asked := reading.use("level"):
        if asked not in names:
            raise InputError(
                f"there is no layout {asked!r}{suggestion(asked, names) or f'; it has {some(names)}'}"
            )
        return (levels[names.index(asked)],)
    if len(levels) > 1:
        counts = Counter(name for level in levels for name in {node.nodeId for node in level.nodes})
        if any(count > 1 for count in counts.values()):
            raise InputError(f"the layouts {some(names)} use the same node ids; choose one with --level")
        reading.warn(f"joined the layouts {some(names)} into one; --level takes one alone")
    return levels


def _vehicle_type(edges: list[_Edge], reading: Reading) -> str | None:
    counts = Counter(_type_of(each) for edge in edges for each in edge.vehicleTypeEdgeProperties or ())
    if asked := reading.use("vehicle_type"):
        if asked not in counts:
            hint = suggestion(asked, counts) or f"; it has {some(counts) or 'none'}"
            raise InputError(f"no edge is for the vehicle type {asked!r}{hint}")
        return asked
    commonest = max(counts, key=counts.__getitem__, default=None)
    if len(counts) > 1:
        reading.warn(
            f"a fleet has one vehicle type, so of {some(counts)} we took {brief(str(commonest))}, "
            "which has the most edges, or is first; --vehicle-type takes another"
        )
    return commonest


def _type_of(properties: dict[str, Any]) -> str:
    name = properties.get("vehicleTypeId")
    return str(name) if isinstance(name, str | int) else ""


def _properties(
    draft: Draft, name: str, by_type: tuple[dict[str, Any], ...] | None, vehicle_type: str | None
) -> dict[str, Any] | None:
    """What a node or an edge says to our vehicle type; None if it is only for others."""
    if not by_type or vehicle_type is None:
        return {}
    ours = next((each for each in by_type if _type_of(each) == vehicle_type), None)
    if ours is None:
        draft.remark("left out nodes and edges that are for other vehicle types", name)
        return None
    for what, keys in _UNMODELLED.items():
        if any(ours.get(key) not in (None, []) for key in keys):
            draft.remark(f"ignored {what}", name)
    return ours


def _add_edge(draft: Draft, edge: _Edge, vehicle_type: str | None) -> None:
    a, b = edge.startNodeId, edge.endNodeId
    name = f"{a}→{b}"
    properties = _properties(draft, name, edge.vehicleTypeEdgeProperties, vehicle_type)
    if properties is None:
        return
    if a not in draft.nodes or b not in draft.nodes:
        draft.remark("left out edges to nodes that were left out", name)
        return
    with located(f"edge {brief(name)}"):
        driving = from_data(_Driving, properties)
        length_m = _curve_m(draft, edge, driving.trajectory) if driving.trajectory else None
    loads = driving.loadRestriction or _Loads()
    if driving.maxSpeed == 0 or (loads.loaded is False and loads.unloaded is False):
        draft.remark("left out edges that no vehicle may drive", name)
        return
    if loads.loadSetNames and loads.loaded is not False:
        draft.remark("ignored which kinds of load may pass", name)
    only: Load | None = "empty" if loads.loaded is False else None
    only = "loaded" if loads.unloaded is False else only
    if only:
        draft.remark("load restrictions keep these to loaded or to empty AGVs", name)
    draft.add_lane(a, b, length_m, speed=driving.maxSpeed, only=only)


def _curve_m(draft: Draft, edge: _Edge, curve: _Trajectory) -> float:
    """The length of a NURBS: a B-spline through the weighted points, divided by its weight."""
    import numpy as np
    from scipy.interpolate import BSpline

    points, knots, degree = curve.controlPoints, curve.knotVector, curve.degree or 1
    if degree > _HIGHEST_DEGREE or len(knots) != len(points) + degree + 1:
        raise InputError(f"trajectory: {len(knots)} knots do not fit {len(points)} points of degree {degree}")
    with np.errstate(all="ignore"):
        weighted = np.array([[p.x, p.y, 1] for p in points]).reshape(-1, 3)
        weighted *= np.array([1 if p.weight is None else p.weight for p in points])[:, None]
        try:
            spline = BSpline(np.array(knots), weighted, degree)
        except ValueError as error:
            raise InputError(f"trajectory: {error}") from None
        spans = np.unique(knots[degree : len(points) + 1])
        samples = spline(np.linspace(spans[:-1], spans[1:], _SAMPLES_PER_SPAN + 1, axis=1).ravel())
        # Where every weight is 0, the curve has no point.
        line = (samples[:, :2] / samples[:, 2:])[samples[:, 2] > 0]
        if not len(line):
            raise InputError("trajectory: all its control points have the weight 0")
        length_m = float(np.hypot(*np.diff(line, axis=0).T).sum())
    for node, end in (edge.startNodeId, line[0]), (edge.endNodeId, line[-1]):
        if math.dist(draft.position(node) or end, end) > _NEAR_M:
            name = f"{edge.startNodeId}→{edge.endNodeId}"
            draft.remark("took the length of trajectories that do not end at their nodes", name)
    return max(length_m, SHORTEST_M)
