import json
import math

import pytest

import quayflow as qf
from quayflow.formats.layouts.reading import read_layout
from tests.support import ROOT

PUBLIC = ROOT.parent / "shared" / "layouts"
needs_public_files = pytest.mark.skipif(not PUBLIC.is_dir(), reason="the public layouts are not in ../shared")


def edge(a, b, vehicle="small", **properties):
    return {
        "startNodeId": a,
        "endNodeId": b,
        "vehicleTypeEdgeProperties": [{"vehicleTypeId": vehicle, **properties}],
    }


def level(name, positions, edges, stations=None):
    nodes = [{"nodeId": node, "nodePosition": {"x": x, "y": y}} for node, (x, y) in positions.items()]
    return {"layoutId": name, "nodes": nodes, "edges": edges, "stations": stations}


QUARTER_CIRCLE = {
    "degree": 2,
    "knotVector": [0, 0, 0, 1, 1, 1],
    "controlPoints": [{"x": 10, "y": 0}, {"x": 10, "y": 10, "weight": math.sqrt(0.5)}, {"x": 0, "y": 10}],
}
GROUND = level(
    "ground",
    {"A": (10, 0), "B": (0, 10)},
    [
        edge("A", "B", trajectory=QUARTER_CIRCLE),
        edge("B", "A", maxSpeed=0.5),
        edge("B", "A", maxSpeed=2),
        edge("B", "C", loadRestriction={"loaded": False}),
        edge("A", "C", "big"),
    ],
    [{"stationId": "S", "interactionNodeIds": ["C", "B"]}],
)
LIF = json.dumps({"layouts": [GROUND, level("upper", {"C": (0, 10)}, [])]})


def test_lif(saved, caplog):
    layout = read_layout(saved(LIF, "plant.lif"))
    assert {lane.name: (lane.length_m, lane.max_speed_mps) for lane in layout.lanes} == {
        "A→B": (pytest.approx(5 * math.pi, rel=1e-5), None),
        "B→A": (pytest.approx(math.sqrt(200)), 2),
        "B→C": (0.001, None),
    }
    assert layout.station_by_id["S"].node == "B"  # C is a dead end.
    for notice in "joined the layouts", "we took small", "load restrictions", "parallel", "S (at B)", "A→C":
        assert notice in caplog.text


def test_lif_choices(saved):
    path = saved(LIF, "plant.json")
    assert [lane.name for lane in read_layout(path, vehicle_type="big").lanes] == ["A→C"]
    assert list(read_layout(path, level="ground").node_by_id) == ["A", "B"]
    with pytest.raises(qf.InputError, match="did you mean 'small'"):
        read_layout(path, vehicle_type="smal")
    with pytest.raises(qf.InputError, match="same node ids; choose one with --level"):
        read_layout(saved(json.dumps({"layouts": [GROUND, GROUND]})))


@needs_public_files
def test_all_official_lif_examples_are_read():
    layouts = [read_layout(path) for path in sorted((PUBLIC / "lif").glob("*.json"))]
    assert len(layouts) == 19
    assert all(layout.lanes and layout.stations for layout in layouts)
    assert layouts[0].lanes == (qf.Lane("N1", "N2", 11),)


MODEL = """<?xml version="1.0"?><model version="{version}" name="m">
<point name="A" {x}="0" {y}="0"/><point name="B" {x}="3000" {y}="4000"/><point name="C" {x}="0" {y}="4000"/>
<path name="AB" sourcePoint="A" destinationPoint="B" length="4500"
      maxVelocity="1000" maxReverseVelocity="250"/>
<path name="BC" sourcePoint="B" destinationPoint="C" length="3000" maxVelocity="0" maxReverseVelocity="500"/>
<path name="CA" sourcePoint="C" destinationPoint="A" length="4000" maxVelocity="1000" locked="true"/>
<location name="Dock"><link point="B"/></location><location name="Door"/>
<block name="Bridge" type="SINGLE_VEHICLE_ONLY"><member name="AB"/><member name="CA"/></block>
<block name="Convoy" type="SAME_DIRECTION_ONLY"><member name="BC"/></block></model>"""


@pytest.mark.parametrize(
    ("version", "x", "y"), [("0.0.3", "xPosition", "yPosition"), ("7.0.0", "positionX", "positionY")]
)
def test_opentcs(saved, caplog, version, x, y):
    assert read_layout(saved(MODEL.format(version=version, x=x, y=y), "m.xml"), handling_s=3) == qf.Layout(
        [qf.Node("A", 0, 0), qf.Node("B", 3, 4), qf.Node("C", 0, 4)],
        [
            qf.Lane("A", "B", 4.5, None, 1),
            qf.Lane("B", "A", 4.5, None, 0.25),
            qf.Lane("C", "B", 3, None, 0.5),
        ],
        [qf.Station("Dock", "B", handling_s=3)],
        [qf.Zone("Bridge", [("A", "B"), ("B", "A")])],
    )
    for notice in "locked paths: CA", "not stations: Door", "Convoy (SAME_DIRECTION_ONLY)":
        assert notice in caplog.text


def test_solid_agvs_have_each_opentcs_path_to_themselves(saved):
    model = saved(MODEL.format(version="6.0.0", x="positionX", y="positionY"), "m.xml")
    jobs = saved("id,pickup,dropoff\nC1,Dock,Dock\n", "jobs.csv")
    layout = qf.read(jobs, layout=model, starts="A,C", waiting=True, solid=True).layout
    assert [lane.capacity for lane in layout.lanes] == [None, None, 1]
    assert layout.zones[-1] == qf.Zone("A↔B", [("A", "B"), ("B", "A")])


@needs_public_files
def test_the_opentcs_demo():
    layout = read_layout(PUBLIC / "opentcs" / "Demo-01.xml")
    assert [len(each) for each in (layout.nodes, layout.lanes, layout.stations, layout.zones)] == [
        59,
        75,
        15,
        2,
    ]
    assert layout.lane_by_ends["Point-0001", "Point-0002"].length_m == 4.383
