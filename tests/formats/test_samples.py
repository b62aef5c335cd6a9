"""Small files that are easy to misread, from the command line to the result that is worked out by hand.

A loaded AGV takes 1/9000 kWh for each metre at 5 m/s.
"""

import json

import pytest

from tests.support import ROOT

SAMPLES = ROOT / "tests" / "formats" / "samples"
ONE = "jobs.csv --agvs 1 --layout"


@pytest.fixture
def solve(cli, monkeypatch):
    def run(folder, arguments):
        monkeypatch.chdir(SAMPLES / folder)
        status, out, err = cli("solve", *arguments.split(), "--json", "--iterations", 1)
        return status, out and json.loads(out), err

    return run


@pytest.mark.parametrize(
    ("folder", "arguments", "metres", "notice"),
    [
        ("no-header", f"{ONE} lanes.csv --column pickup=#1 --column dropoff=#2", 300, "has no header"),
        ("speed-in-kmh", f"{ONE} roads.graphml", 180, "km/h"),
        ("speed-list", f"{ONE} roads.graphml", 180, "the lowest"),
        ("speed-zero", f"{ONE} lanes.csv --stations stations.csv", 200, "a speed of 0: a→b"),
        ("degrees", f"{ONE} roads.graphml", pytest.approx(300.4, abs=0.1), "longitude"),
        ("degrees", f"{ONE} places.csv --unit x=deg", pytest.approx(300.4, abs=0.1), "longitude"),
        ("placeholder-length", f"{ONE} len1.xml", 1000, "the default of 1 mm: AB, BA"),
        ("empty-only", f"{ONE} layout.json", 260, "load restrictions"),
        ("distance-matrix", f"{ONE} long.csv", 130, ""),
        ("distance-matrix", f"{ONE} matrix.csv", 130, "from each row to each column"),
        ("mixed-edges", f"{ONE} roads.graphml", 200, ""),
        ("drawing-labels", f"{ONE} drawing.graphml", 100, "labels name the stations"),
        ("one-way-undirected", f"{ONE} roads.graphml --column one-way=", 100, ""),
        ("prefixed-sequence", f"{ONE} small --waiting", 386.5, ""),
    ],
)
def test_energy(solve, folder, arguments, metres, notice):
    status, plan, err = solve(folder, arguments)
    assert (status, round(plan["energy_kwh"] * 9000, 6)) == (0, metres)
    assert notice in err
    assert err.count("assumed the paper's 5 m/s, 2 kW loaded") == 1


@pytest.mark.parametrize(
    ("folder", "arguments", "message"),
    [
        ("no-header", f"{ONE} lanes.csv", "--column pickup=#1 --column dropoff=#2"),
        ("degrees", f"{ONE} places.csv", "--unit x=deg"),
        ("one-way-undirected", f"{ONE} roads.graphml", "--column 'one-way=oneway'"),
        ("one-way-undirected", f"{ONE} roads.graphml --column one-way=oneway", "'1' is unreachable from '2'"),
        ("distance-matrix", "matrix.csv --agvs 1 --layout small", "give it with --layout"),
        ("other-formats", f"{ONE} nav.yaml", "it is YAML, and that format is not read"),
        ("other-formats", f"{ONE} grid.map", "it is a grid map, and that format is not read"),
        ("other-formats", f"{ONE} graph.geojson", "it is GeoJSON, and that format is not read"),
        ("other-formats", f"{ONE} draft.json", "it is LIF 2, and that format is not read"),
        ("workbooks", "formula_no_cache.xlsx --agvs 2 --layout small", "E2, E3 were never calculated; open"),
        ("workbooks", "formula_no_cache.xls --agvs 2 --layout small", "E2, E3 were never calculated; open"),
        ("workbooks", "formula_zero.xlsx --agvs 2 --layout small", "in D3 were never calculated; open"),
        ("workbooks", "hidden_sheet.xlsx --agvs 2 --layout small", "--sheet 'old' reads that hidden sheet"),
    ],
)
def test_it_stops_and_says_what_settles_it(solve, folder, arguments, message):
    status, _, err = solve(folder, arguments)
    assert (status, err.count("error:")) == (2, 1)
    assert message in err


def test_a_job_that_is_ready_before_time_0_does_not_wait_a_day(solve):
    _, plan, err = solve("ready-early", "jobs.csv --layout xiamen --agvs 2 --waiting --time-zero 08:00")
    assert plan["makespan_s"] == 300 + 10 + 26 + 5
    assert "ready at once: row 2 (07:55)" in err


def test_a_default_for_all_limits_the_lanes(solve):
    status, plan, _ = solve("key-default", "jobs.csv --layout default_all.graphml --agvs 2 --solver exact")
    assert (status, plan["status"]) == (1, "infeasible")


def test_a_single_track(solve, saved):
    flags = "jobs.csv --stations stations.csv --agvs 2 --waiting --objective makespan --solver exact --layout"
    _, plan, err = solve("single-track", f"{flags} lanes.csv")
    assert plan["makespan_s"] == 35
    assert "may meet head on" in err
    _, plan, err = solve(
        "single-track", f"{flags} {saved('From,To,Length,Single-track' + chr(10) + 'a,b,100,yes')}"
    )
    assert plan["makespan_s"] == 5 + 20 + 20 + 5
