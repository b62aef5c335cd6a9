"""Matrices, directions, units and graphs: what a layout's file leaves open, or says in an unusual way."""

import json
import math

import networkx as nx
import openpyxl
import pytest

import quayflow as qf
from tests.formats.test_fleet_managers import edge, level

UNEVEN = {"A→B": 1, "A→C": 2, "B→A": 3, "B→C": 4, "C→A": 5, "C→B": 6}
EVEN = {"A→B": 1, "A→C": 2, "B→A": 1, "B→C": 3, "C→A": 2, "C→B": 3}


@pytest.fixture
def lanes_of(saved):
    def read(text, figure="length_m", **options):
        return {lane.name: getattr(lane, figure) for lane in qf.read_layout(saved(text), **options).lanes}

    return read


def graphml(keys, graph):
    space = "http://graphml.graphdrawing.org/xmlns"
    return f'<graphml xmlns="{space}">{keys}<graph edgedefault="directed">{graph}</graph></graphml>'


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        (",A,B,C\nA,0,1,2\nB,3,0,4\nC,5,6,0", UNEVEN),
        ("Distances\nFrom/To;C;A;B\nB;4;3;-\nA;2;;1,0\nC;x;5;6\nmeasured in May", UNEVEN),
        ("To\\From,A,B,C\nA,0,3,5\nB,1,0,6\nC,2,4,0", UNEVEN),
        ("   A  B  C\nA  0  1  2\nB  3  0  4\nC  5  6  0\n", UNEVEN),
        ("cm,A,B,C\nA,0,100,200\nB,300,0,400\nC,500,600,0", UNEVEN),
        (",a,b,c,Total,Note\n,m,m,m\nA,0,1,2,3,new\nB,3,0,4,7\nC,5,6,0,11\nTotal,8,7,6,21", UNEVEN),
        (",,A,B,C\n,A,0,1,2\n,B,3,0,4\n,C,5,6,0", UNEVEN),
        ("Unit: km\n,A,B,C\nA,0,0.001,0.002\nB,,0,0.003\nC,,,0", EVEN),
        (",A,B,C\nA,0,0,0\nB,1,0,0\nC,2,3,0", EVEN),
        (",A,B,C\nA\nB,1\nC,2,3", EVEN),
        ("From,To,Distance\nA,A,0\nA,B,1\nA,C,2\nB,C,3", EVEN),
        (",A,B,C\nA,0,1,0\nB,inf,0,4\nC,5,0,0", {"A→B": 1, "B→C": 4, "C→A": 5}),
        (",B,C\nA,1,2", {"A→B": 1, "A→C": 2, "B→A": 1, "C→A": 2}),
        ("0,0,1\n0,0,7\n1,8,0", {"0→1": 7, "1→0": 8}),
        (",A,B,C\nA,0,0,2\nB,0,0,2\nC,2,2,0", dict.fromkeys(EVEN, 2) | {"A→B": 0.001, "B→A": 0.001}),
    ],
)
def test_distance_matrices(lanes_of, text, expected):
    assert lanes_of(text) == expected


def test_a_matrix_with_a_shorter_way_round_says_so(lanes_of, caplog):
    lanes_of(",A,B,C\nA,0,1,9\nB,1,0,1\nC,2,1,0")
    assert "than the matrix gives for: A→C\n" in caplog.text


def test_a_workbook_with_jobs_a_matrix_and_kinds(tmp_path):
    book = openpyxl.Workbook()
    for rows in (
        [["from", "to"], ["A", "B"]],
        [[None, "A", "B"], ["A", 0, 7], ["B", 8, 0]],
        [["Name", "Kind"], ["A", "quay"], ["B", "yard"]],
    ):
        sheet = book.create_sheet()
        for row in rows:
            sheet.append(row)
    book.save(tmp_path / "all.xlsx")
    layout = qf.read(tmp_path / "all.xlsx", agvs=1).layout
    assert (layout.lanes, layout.stations[0].kind) == ((qf.Lane("A", "B", 7), qf.Lane("B", "A", 8)), "quay")


@pytest.mark.parametrize(
    ("text", "options", "names"),
    [
        ("from,to,length,One-way\na,b,1,x\nb,c,1,", {}, "a→b b→c c→b"),
        ("from,to,length,Two-way\na,b,1,x\nb,c,1,", {}, "a→b b→a b→c"),
        ("from,to,length,oneway\na,b,1,-1\nb,c,1,yes", {}, "b→a b→c"),
        ("from,to,length,Direction\na,b,1,<-\nb,c,1,<->", {}, "b→a b→c c→b"),
        ("from,to,length,Direction\na,b,1,1", {"columns": {"two-way": "Direction"}}, "a→b b→a"),
        ("from,to,length,Direction\na,b,1,1", {"columns": {"one-way": "Direction"}}, "a→b"),
        ("from,to,length\na,b,1", {"lanes": "two-way"}, "a→b b→a"),
        ("from,to,length,Blocked\na,b,1,no\nb,c,1,yes", {}, "a→b"),
        ("from,to,length,Active\na,b,1,1\nb,c,1,0", {}, "a→b"),
        ("a,b,1\nb,c,1", {"columns": {"from": "#1", "to": "#2", "length": "#3"}}, "a→b b→c"),
    ],
)
def test_directions(lanes_of, text, options, names):
    assert list(lanes_of(text, **options)) == names.split()


def test_a_station_out_of_reach_comes_with_the_likely_cause(saved):
    with pytest.raises(qf.InputError, match=r"unreachable from 'b'.*--lanes two-way"):
        qf.read(saved("from,to\nb,a", "jobs.csv"), layout=saved("from,to,length\na,b,1"), agvs=1)


@pytest.mark.parametrize(
    ("text", "options"),
    [
        ("from,to,length,speedKmh\na,b,1,18", {}),
        ("from,to,length,maxspeed,highway\na,b,1,18,service", {}),
        ("from,to,length,maxspeed\na,b,1,18", {"units": {"speed": "km/h"}}),
        ("from,to,length,maxspeed,osmid\na,b,1,30;18,7", {}),
        ("from,to,length,maxspeed,osmid\na,b,1,5 m/s,7", {}),
        ("Speeds in mm/s\nfrom,to,length,speed\na,b,1,5000", {}),
    ],
)
def test_each_is_five_metres_a_second(lanes_of, text, options):
    assert lanes_of(text, "max_speed_mps", **options) == {"a→b": 5}


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("from,to,length,maxspeed\na,b,1,18", "--unit speed=km/h"),
        ("from,to,length,Loaded speed\na,b,1,2", "--column 'speed=Loaded speed'"),
        ("from,to,length,Dir\na,b,1,2", "--column 'two-way=Dir'"),
        ("from,to,length,one-way,two-way\na,b,1,yes,yes", "row 2: 'two-way' and 'one-way' disagree"),
        ("from,to,length,speed\na,b,1,walk", "--column speed= leaves"),
        ("x in mm, lengths in m\nfrom,to,length\na,b,1", "--unit length="),
        ("name,x,y\nA,118.0,24.45\nB,118.01,24.45", "--unit x=deg"),
        ("name,x [deg],y [deg]\nA,24.45,118.0\nB,24.45,118.01", "y the latitude"),
        ("0,10,20\n10,0,30\n20,30,0", "needs the places' names"),
        ("Travel time,A,B\nA,0,1\nB,1,0", "seems to hold times"),
        (",A,B,C\nA,0,1,1\nB,1,0,1\nG,1,1,0", "no column for G, and no row for C"),
        (",A,B\nA,0,about 1\nB,1,0", "cell C2: length 'about 1' is not a number"),
        (",A,B\nA,0,1\nB,-5,0", "cell B3: length '-5' should be"),
        (",A,B\nA,0,1\nB,1,0,4", "row 3: 'B' has 3 distances for 2 places"),
        (graphml("", '<node id="a"/><hyperedge/>'), "<hyperedge>, which is not read"),
        (graphml("", '<node id="a"/><node id="a"/>'), "duplicate node 'a'"),
        ("digraph G {\n a -> b;\n}", "a Graphviz DOT file, and that format is not read"),
        ("graph [\n node [\n id 0\n ]\n]", "a GML graph"),
        ("nodes:\n  - id: a\n", "it is YAML"),
        ("type octile\nheight 1\nwidth 2\nmap\n..", "a grid map"),
        ("NAME : a\nNODE_COORD_SECTION\n1 0 0\n2 5 5", "TSPLIB"),
        ('{"nodes": [], "links": []}', "node-link JSON"),
        ('{"roads": []}', "neither quayflow's nor LIF, .* GraphML, LIF 1 and openTCS"),
        ('<?xml version="1.0"?><osm></osm>', "an OpenStreetMap extract"),
        (b"%PDF-1.7\n\xe2\xe3", "a PDF document"),
    ],
)
def test_it_stops_and_says_what_settles_it(lanes_of, text, message):
    with pytest.raises(qf.InputError, match=message):
        lanes_of(text)


@pytest.mark.parametrize(
    ("text", "notice"),
    [
        ("from,to,length,speed\na,b,100,20", "up to 20 m/s; --unit speed=km/h"),
        ("from,to,length\na,b,0.2", "--unit length=km"),
        ("from,to,length\nQC 1,b,9\nb,qc1,9", "different nodes: 'QC 1' and 'qc1'"),
        ("name,x,y\nA,0,0\nB,240000,0", "spans 240,000 m; --unit x=mm"),
    ],
)
def test_figures_that_fit_another_unit_better_get_a_warning(lanes_of, caplog, text, notice):
    lanes_of(text)
    assert notice in caplog.text


def test_a_table_of_nodes_may_say_what_they_are_as_stations(saved):
    layout = qf.read_layout(saved("Node,X,Y,Type,Handling\nA,0,0,quay,60\nB,5,0,yard,"))
    assert layout.stations == (qf.Station("A", "A", "quay", 60), qf.Station("B", "B", "yard", 5))


def test_degrees(lanes_of):
    # At 60° north a degree of latitude is 111,412 m, and one of longitude 55,800 m.
    places = "name,lat,lon\nA,60,10\nB,60.001,10.002"
    for x, y in ("lon", "lat"), ("lat", "lon"):
        assert lanes_of(places, columns={"x": x, "y": y})["A→B"] == pytest.approx(111.412 + 111.6, abs=0.01)


def test_degrees_that_are_only_for_drawing_stop_nothing():
    graph = nx.DiGraph([("a", "b", {"length": 70})])
    nx.set_node_attributes(graph, {"a": (4.05, 51.95), "b": (4.051, 51.95)}, "pos")
    assert qf.read_layout(graph).lanes == (qf.Lane("a", "b", 70),)


def test_each_direction_of_a_street_keeps_its_own_figures():
    graph = nx.DiGraph(
        [("a", "b", {"length": 70, "oneway": False}), ("b", "a", {"length": 90, "oneway": False})]
    )
    assert qf.read_layout(graph).lanes == (qf.Lane("a", "b", 70), qf.Lane("b", "a", 90))
    street = nx.Graph([("a", "b", {"length": 70, "oneway": True, "from": "b", "to": "a"})])
    assert qf.read_layout(street).lanes == (qf.Lane("b", "a", 70),)


@pytest.mark.parametrize("attribute", [{"direction": "forward"}, {"oneway": "-1"}, {"two_way": False}])
def test_a_one_way_road_in_an_undirected_graph_is_a_question(attribute):
    with pytest.raises(qf.InputError, match="a→b are undirected"):
        qf.read_layout(nx.Graph([("a", "b", {"length": 7} | attribute)]))
    assert len(qf.read_layout(nx.Graph([("a", "b", {"length": 7, "direction": "both"})])).lanes) == 2


LENGTH = '<key id="l" attr.name="length"><default>7</default></key>'
A_B = '<node id="a"/><node id="b"/>'
YED = '<edge source="a" target="b"><data key="g"><Line><Arrows source="{}" target="{}"/></Line></data></edge>'


@pytest.mark.parametrize(
    ("keys", "graph", "expected"),
    [
        (LENGTH, f'<edge source="a" target="b"/>{A_B}', {"a→b": 7}),
        (LENGTH, f'{A_B}<edge source="a" target="b" directed="false"/>', {"a→b": 7, "b→a": 7}),
        (
            LENGTH,
            f'<node id="g"><graph edgedefault="undirected">{A_B}<edge source="a" target="b"/></graph></node>',
            {"a→b": 7, "b→a": 7},
        ),
        (
            LENGTH,
            '<node id="a"><port name="p"/></node><node id="b"/><edge source="a" sourceport="p" target="b"/>',
            {"a→b": 7},
        ),
        (
            '<key id="length" for="edge"><desc>in km</desc></key>',
            f'{A_B}<edge source="a" target="b"><data key="length"> 2 </data></edge>',
            {"a→b": 2000},
        ),
        (LENGTH, f'<data key="units">cm</data>{A_B}<edge source="a" target="b"/>', {"a→b": 0.07}),
        (LENGTH, A_B + YED.format("standard", "none"), {"b→a": 7}),
        (LENGTH, A_B + YED.format("standard", "standard"), {"a→b": 7, "b→a": 7}),
    ],
)
def test_what_graphml_allows(saved, keys, graph, expected):
    layout = qf.read_layout(saved(graphml(keys, graph)))
    assert ({lane.name: lane.length_m for lane in layout.lanes}, len(layout.nodes)) == (expected, 2)


def test_a_job_that_names_a_nodes_label_is_told_the_flag(saved):
    graph = nx.DiGraph([(0, 1, {"length": 5})])
    nx.set_node_attributes(graph, {0: "QC1", 1: "Y1"}, "label")
    jobs = saved("from,to\nQC1,Y1")
    with pytest.raises(qf.InputError, match="say --column 'station=label'"):
        qf.read(jobs, layout=graph, agvs=1)
    assert qf.read(jobs, layout=graph, agvs=1, columns={"station": "label"}).station("Y1").node == "1"


def test_parallel_lanes_for_different_loads_are_both_kept(saved):
    layout = qf.read_layout(saved("from,to,length,only\na,b,50,empty\na,b,80,\na,b,90,loaded"))
    for loaded, length_m in (False, 50), (True, 80):
        graph = nx.DiGraph((*lane.ends, {"m": lane.length_m}) for lane in layout.lanes if lane.admits(loaded))
        assert nx.shortest_path_length(graph, "a", "b", "m") == pytest.approx(length_m, abs=1e-9)
    assert [station.id for station in layout.stations] == ["a", "b"]


def test_lif_load_restrictions_and_a_control_point_of_weight_0(lanes_of):
    points = [{"x": 0, "y": 0}, {"x": 50, "y": 50, "weight": 0}, {"x": 3, "y": 4}]
    curve = {"degree": 2, "knotVector": [0, 0, 0, 1, 1, 1], "controlPoints": points}
    edges = [
        edge("A", "B", trajectory=curve, loadRestriction={"unloaded": False, "loaded": True}),
        edge("B", "A", loadRestriction={"unloaded": "true", "loaded": "false"}),
    ]
    text = json.dumps({"layouts": [level("L", {"A": (0, 0), "B": (3, 4)}, edges)]})
    assert lanes_of(text) == pytest.approx({"A→B": math.hypot(3, 4), "B→A": 5})
    assert lanes_of(text, "only") == {"A→B": "loaded", "B→A": "empty"}


def test_an_opentcs_model_that_was_only_drawn(saved):
    point = '<point name="{}" positionX="0" positionY="0"><pointLayout xPosition="{}" yPosition="0"/></point>'
    path = '<path name="p" sourcePoint="A" destinationPoint="B" length="1">'
    path += '<property name="only" value="empty"/></path>'
    layout = qf.read_layout(
        saved(f'<model version="0.0.5">{point.format("A", 0)}{point.format("B", 9000)}{path}</model>')
    )
    assert layout.lanes == (qf.Lane("A", "B", 9, only="empty"),)
