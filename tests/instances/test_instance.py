import copy
import json
import math
from dataclasses import FrozenInstanceError

import networkx as nx
import pytest
from hypothesis import given
from hypothesis import strategies as st

import quayflow as qf
from quayflow.instances.builtin import builtin_layout
from quayflow.instances.network import network_of
from tests.support import case, random_instance

GOOD = {
    "layout": {
        "nodes": [{"id": "a"}, {"id": "b"}, {"id": "island"}],
        "lanes": [{"from": "a", "to": "b", "length_m": 50}, {"from": "b", "to": "a", "length_m": 50}],
        "stations": [{"id": "QC", "node": "a"}, {"id": "Yard", "node": "b"}, {"id": "Far", "node": "island"}],
    },
    "fleet": {"size": 2},
    "jobs": [
        {"id": "C1", "pickup": "QC", "dropoff": "Yard"},
        {"id": "C2", "pickup": "Yard", "dropoff": "QC"},
    ],
}


@pytest.mark.parametrize(
    ("place", "value", "message"),
    [
        ("fleet.size", 0, "a fleet needs at least one AGV"),
        ("fleet.size", True, "fleet.size: should be a number"),
        ("fleet.size", 2.5, "fleet.size: should be a valid integer"),
        ("fleet.speed_mps", 0, "fleet.speed_mps: should be greater than 0"),
        ("fleet.speed_mps", math.nan, "fleet.speed_mps: should be a finite number"),
        ("fleet.speed", 3, "unknown key 'speed'; did you mean 'speed_mps'?"),
        ("fleet.starts", ["a"], "one node for each of 2 AGVs"),
        ("fleet.starts", ["a", "z"], "the start of 'AGV2': unknown node 'z'"),
        ("jobs.1.id", "C1", "duplicate job id 'C1'"),
        ("jobs.0.dropoff", "Yrad", "job 'C1': unknown station 'Yrad'; did you mean 'Yard'?"),
        ("jobs.0.dropoff", "Far", "job 'C1': station 'Far' is unreachable from 'QC'"),
        ("jobs.0.pick_up", "QC", "jobs[0]: unknown key 'pick_up'; did you mean 'pickup'?"),
        ("layout", "xiamem", "unknown layout 'xiamem'; did you mean 'xiamen'?"),
        ("layout.nodes.2.id", "a", "duplicate node id 'a'"),
        ("layout.stations.2.id", "QC", "duplicate station id 'QC'"),
        ("layout.stations.0.node", "z", "station 'QC': unknown node 'z'"),
        ("layout.lanes.0.length_m", -1, "layout.lanes[0].length_m: should be greater than 0"),
        ("layout.lanes.0.length_m", math.nan, "layout.lanes[0].length_m: should be a finite number"),
        ("layout.lanes.0.capacity", 0, "layout.lanes[0].capacity: should be greater than or equal to 1"),
        ("layout.lanes.0.to", "a", "leads from a node to itself"),
        ("layout.lanes.1", GOOD["layout"]["lanes"][0], "duplicate lane ('a', 'b')"),
        ("layout.zones", [{"id": "Z", "lanes": [["a", "island"]]}], "zone 'Z': no lane a→island"),
        ("rules", {"balance": "fair"}, "rules.balance: should be 'even' or 'none'"),
    ],
)
def test_a_fault_gets_one_message_from_a_file_and_from_python(place, value, message, tmp_path):
    data = holder = copy.deepcopy(GOOD)
    *keys, last = (int(key) if key.isdigit() else key for key in place.split("."))
    for key in keys:
        holder = holder[key]
    holder[last] = value
    with pytest.raises(qf.InputError) as from_python:
        qf.Instance(**data)
    (tmp_path / "bad.json").write_text(json.dumps(data))
    with pytest.raises(qf.InputError) as from_file:
        qf.read(tmp_path / "bad.json")
    assert message in str(from_python.value)
    assert "\n" not in str(from_python.value)
    assert str(from_file.value) == f"{tmp_path / 'bad.json'}: {from_python.value}"


def test_a_newer_format_is_refused(tmp_path):
    (tmp_path / "new.json").write_text(json.dumps(GOOD | {"version": 2}))
    with pytest.raises(qf.InputError, match="version 2 is newer"):
        qf.read(tmp_path / "new.json")


def test_an_instance_is_frozen():
    instance = qf.Instance(**GOOD)
    assert isinstance(instance.jobs, tuple)
    with pytest.raises(FrozenInstanceError):
        instance.fleet.size = 3


def test_xiamen_has_the_papers_lanes_and_times():
    layout = builtin_layout("xiamen")
    assert (len(layout.nodes), len(layout.lanes), len(layout.stations)) == (34, 34 + 14, 16)
    assert layout.lane_by_ends["15", "20"].capacity == layout.lane_by_ends["32", "3"].capacity == 2
    assert layout.lane_by_ends["17", "18"] == qf.Lane("17", "18", 100)
    assert layout.station_by_id["QC8"] == qf.Station("QC8", "16", "quay", 10)
    assert layout.station_by_id["Y2"] == qf.Station("Y2", "31", "yard", 5)


def test_small_is_the_ring_that_a_shared_case_writes_out():
    written, small = case("single-file").layout, builtin_layout("small")
    assert (small.nodes, small.stations) == (written.nodes, written.stations)
    assert [(a.ends, a.length_m) for a in small.lanes] == [(b.ends, b.length_m) for b in written.lanes]


@given(st.integers(0, 10**6))
def test_quickest_drives_agree_with_networkx(seed):
    instance = random_instance(seed, 6, nodes=10, chords=10)
    graph = nx.DiGraph([(*lane.ends, {"s": lane.length_m / 5}) for lane in instance.layout.lanes])
    ends = [(instance.station(job.pickup).node, instance.station(job.dropoff).node) for job in instance.jobs]
    assert network_of(instance).loaded_s == pytest.approx(
        [nx.shortest_path_length(graph, *each, "s") for each in ends]
    )
