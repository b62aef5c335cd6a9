import itertools
import json
import math
import random

import networkx as nx
import pytest
from hypothesis import given
from hypothesis import strategies as st

import quayflow as qf
from quayflow.formats.layouts.reading import read_layout
from quayflow.instances.reach import unreachable
from tests.support import CASES, ROOT, case


def test_lanes_with_a_table_of_stations(saved):
    lanes = saved("From;To;Length (km);Capacity;Speed [km/h];Two way\na;b;0,1;2;18;yes\nb;c;0,25;;;no\n")
    stations = saved(
        "Station,Node,Type,Handling [min],Capacity,Cycle\nQ,a,Quay,1.5,1,100\nY,c,yard,,,\n", "s.csv"
    )
    layout = read_layout(lanes, stations=stations, handling_s=7)
    assert layout.lanes == (
        qf.Lane("a", "b", 100, 2, 5),
        qf.Lane("b", "a", 100, 2, 5),
        qf.Lane("b", "c", 250),
    )
    assert layout.stations == (qf.Station("Q", "a", "quay", 90, 1, 100), qf.Station("Y", "c", "yard", 7))


@pytest.mark.parametrize(
    "table", ["Station,Node,Capacity,Node capacity\nQC1,2.0,1,3\nY1,,1,\n", "Crane,Buffer capacity\n1,3\n"]
)
def test_a_table_of_stations_gives_their_nodes_room(saved, table):
    layout = read_layout("xiamen", stations=saved(table))
    assert {node.id: node.capacity for node in layout.nodes if node.capacity} == {"2": 3}
    assert layout.station_by_id["QC1"].node == "2"


def test_two_stations_at_one_node_must_agree_on_its_room(saved):
    with pytest.raises(qf.InputError, match="row 3: an earlier row gives node '2' a capacity of 3, not 4"):
        read_layout("xiamen", stations=saved("Station,Node,Node capacity\nA,2,3\nB,2,4\n"))


def test_what_a_lane_table_lacks_or_repeats_is_named(saved, caplog):
    layout = read_layout(saved("from,to,length,speed\na,b,10,1\na,b,20,4\nb,b,5,\n"))
    assert layout.lanes == (qf.Lane("a", "b", 20, None, 4),)
    assert layout.stations == (qf.Station("a", "a", handling_s=5), qf.Station("b", "b", handling_s=5))
    for notice in "parallel lanes: a→b", "to itself: b→b", "every node is one", "no handling time":
        assert notice in caplog.text


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("from,to,length\na,b,0\n", "row 2: length '0' should be above 0"),
        ("from,to,length\na,b,NaN\n", "row 2: lane a→b: it has no length"),
        ("from,to,length [furlong]\na,b,1\n", "unknown unit 'furlong'"),
        ("from,to,length,direction\na,b,1,1\n", "should be one-way or two-way"),
        ("name,x,y\nA,0,0\nA,1,1\n", "row 3: duplicate station 'A'"),
        ("name,x [mm],y\nA,0,0\n", "only one of the columns"),
        ("name,left,up\nA,0,0\n", "found no header"),
        ("station,node\nA,a\n", "--stations"),
        ("<html><body></body></html>", "neither GraphML nor an openTCS"),
    ],
)
def test_bad_layouts(saved, text, message):
    with pytest.raises(qf.InputError, match=message):
        read_layout(saved(text))


def test_coordinates_in_millimetres_with_numbered_cranes(caplog):
    lists = ROOT / "tests" / "joblists"
    instance = qf.read(lists / "numbered.tsv", layout=lists / "stations-mm.csv", agvs=3)
    assert instance.layout.node_by_id["QC2"] == qf.Node("QC2", 45, 100)
    assert instance.jobs[0] == qf.Job("1", "QC5", "Y6")
    assert "Manhattan distances, with no lane limit" in caplog.text


def places(saved, points):
    return read_layout(saved("name,x,y\n" + "".join(f"S{n},{x},{y}\n" for n, (x, y) in enumerate(points))))


@given(points=st.lists(st.tuples(st.integers(-4, 4), st.integers(-4, 4)), min_size=1, max_size=25))
def test_every_distance_between_coordinates_is_manhattan(saved, points):
    layout = places(saved, points)
    graph = nx.DiGraph((*lane.ends, {"weight": lane.length_m}) for lane in layout.lanes)
    graph.add_nodes_from(layout.node_by_id)
    driven = dict(nx.all_pairs_dijkstra_path_length(graph))
    assert len(layout.nodes) == len(set(points))
    for (a, p), (b, q) in itertools.product(zip(layout.stations, points, strict=True), repeat=2):
        assert driven[a.node][b.node] == abs(p[0] - q[0]) + abs(p[1] - q[1])


def test_many_coordinates_give_a_small_graph(saved):
    rng = random.Random(1)
    scattered = places(saved, [(rng.random(), rng.random()) for _ in range(1000)])
    assert len(scattered.nodes) == 1000
    assert len(scattered.lanes) < 4 * 1000 * math.log(1000)
    assert len(places(saved, itertools.product(range(30), range(20))).lanes) == 2 * (29 * 20 + 30 * 19)


def test_a_graph_and_its_graphml_agree(tmp_path, caplog):
    graph = nx.MultiDiGraph()
    graph.add_node(1, station="QC", kind="quay", x=0, y=0, headway_s=2)
    graph.add_node(2, x=3, y=4, colour="red", node_capacity=4)
    graph.add_node(3, kind="yard", handling_s=8.0)
    graph.add_edges_from(
        [(1, 2, {}), (2, 3, {"length_mm": 9000, "capacity": 1}), (2, 3, {"length_mm": 9500})]
    )
    nx.write_graphml(graph, tmp_path / "g.graphml")
    expected = qf.Layout(
        [qf.Node("1", 0, 0, 2), qf.Node("2", 3, 4, capacity=4), qf.Node("3")],
        [qf.Lane("1", "2", 5), qf.Lane("2", "3", 9, 1)],
        [qf.Station("QC", "1", "quay", 10), qf.Station("3", "3", "yard", 8)],
    )
    assert read_layout(graph) == read_layout(tmp_path / "g.graphml") == expected
    assert "ignored 'colour'" in caplog.text


def test_an_undirected_graph_has_two_way_roads():
    graph = nx.path_graph(2)
    nx.set_node_attributes(graph, {0: (0, 0), 1: (6, 8)}, "pos")
    assert read_layout(graph).lanes == (qf.Lane("0", "1", 10), qf.Lane("1", "0", 10))
    with pytest.raises(qf.InputError, match=r"edge 0→1: .*no length"):
        read_layout(nx.path_graph(2))


def test_our_own_json_is_a_layout(saved):
    path = CASES / "single-file.json"
    alone = saved(json.dumps(json.loads(path.read_text())["layout"]), "layout.json")
    assert read_layout(path) == read_layout(alone) == case("single-file").layout


def test_names():
    assert {station.handling_s for station in read_layout("small", handling_s=60).stations} == {60}
    with pytest.raises(qf.InputError, match="did you mean 'xiamen'"):
        read_layout("xiamn")
    with pytest.raises(qf.InputError, match=r"absent\.csv: cannot read"):
        read_layout("absent.csv")


@given(
    st.sets(st.tuples(st.sampled_from("abcdef"), st.sampled_from("abcdef")).filter(lambda e: e[0] != e[1]))
)
def test_reach_agrees_with_networkx(ends):
    layout = qf.Layout([qf.Node(n) for n in "abcdef"], [qf.Lane(a, b, 1) for a, b in sorted(ends)], [])
    graph = nx.DiGraph(list(ends))
    graph.add_nodes_from("abcdef")
    pairs = list(itertools.product("abcdef", repeat=2))
    assert unreachable(layout, pairs) == {pair for pair in pairs if not nx.has_path(graph, *pair)}


@pytest.mark.parametrize(
    "text",
    [
        "name,x,y\nÄ,1500 mm,2m\n",
        "name,x,y,kind\n,mm,cm,-\nÄ,1500,200\n",
        "name,x,y\nA\u0308\0,1.5,2\nTotal,1.5,2\n",
    ],
)
def test_units_in_cells_or_in_a_row_and_a_row_of_totals(saved, text):
    assert read_layout(saved(text)).nodes == (qf.Node("Ä", 1.5, 2),)
