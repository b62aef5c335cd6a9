"""Cycles without a full table of stations, one start for all, and one message for all the flags needed."""

import re

import pytest

import quayflow as qf
from tests.support import ROOT

NIGHT = ROOT / "examples/shift/night-shift.xlsx"
LAYOUTS = {
    "matrix": ",QC1,QC2,Y1\nQC1,0,10,20\nQC2,10,0,20\nY1,20,20,0\n",
    "lanes": "From,To,Length,Two-way\nQC1,QC2,10,yes\nQC2,Y1,20,yes\n",
    "coordinates": "Name,X,Y\nQC1,0,0\nQC2,100,0\nY1,0,200\n",
}


def cycles(layout):
    return [(each.id, each.capacity, each.cycle_s) for each in layout.stations]


def flags_in(message):
    return re.findall(r"^  (--[\w-]+)", str(message), re.MULTILINE)


@pytest.mark.parametrize("text", LAYOUTS.values(), ids=LAYOUTS)
def test_cycles_on_any_layout(saved, text):
    layout, table = saved(text, "layout.csv"), saved("Crane;Cycle [min]\n2;1,5\n", "cycles.csv")
    by_flags = qf.read_layout(layout, quay_cycle_s=100, yard_cycle_s=40)
    assert cycles(by_flags) == [("QC1", 1, 100), ("QC2", 1, 100), ("Y1", 1, 40)]
    assert cycles(qf.read_layout(layout, stations=table)) == [
        ("QC1", None, None),
        ("QC2", 1, 90),
        ("Y1", None, None),
    ]


def test_cycles_that_fit_no_station(saved):
    with pytest.raises(qf.InputError, match="--quay-cycle-s: no station is of kind quay"):
        qf.read_layout(saved("Name,X,Y\nA,0,0\nB,900,0\n"), quay_cycle_s=100)
    with pytest.raises(qf.InputError, match="row 2: Station 'QC9' is not a station"):
        qf.read_layout("small", stations=saved("Station,Cycle\nQC9,90\n"))


def test_flags_set_an_instances_cycles_and_starts(cli, tmp_path):
    qf.generate(2, 3, layout="small").write(tmp_path / "a.json")
    cli("convert", tmp_path / "a.json", "--quay-cycle-s", 80, "--starts", "QC1", "-o", tmp_path / "b.json")
    instance = qf.read(tmp_path / "b.json")
    assert (instance.fleet.starts, instance.station("QC3").cycle_s) == (("2",) * 3, 80)


@pytest.mark.parametrize(("zero", "closed"), [(None, (1200, 1500)), ("23:00", (3000, 3300))])
def test_a_sheet_of_cranes_beside_the_moves(zero, closed):
    instance = qf.read(NIGHT, layout="xiamen", agvs=2, time_zero=zero)
    crane = instance.station("QC4")
    assert (crane.capacity, crane.cycle_s, crane.closed) == (1, 95, (closed,))
    assert (instance.time_zero, len(instance.layout.stations)) == (f"2026-03-14 {zero or '23:30'}", 16)


@pytest.mark.parametrize(
    ("releases", "zero"),
    [
        (["15 00:10", "15 05:00"], "2025-03-14 22:00"),
        (["14 21:00", "15 05:00"], "2025-03-14 22:00"),
        (["13 23:00", "15 05:00"], None),
    ],
)
def test_the_day_of_a_time_zero_that_has_none(saved, releases, zero):
    path = saved("pickup,dropoff,release\n" + "".join(f"QC1,Y1,2025-03-{each}\n" for each in releases))
    if zero:
        assert qf.read(path, layout="small", agvs=1, time_zero="22:00").time_zero == zero
    else:
        with pytest.raises(qf.InputError, match="should be a date"):
            qf.read(path, layout="small", agvs=1, time_zero="22:00")


def test_one_message_has_all_that_is_needed(saved, caplog):
    path = saved("Container,From,To,Seq,Due\nA,QC1,Y1,1,06:10\nB,QC1,Y2,2,06:20\n")
    with pytest.raises(qf.InputError) as error:
        qf.read(path)
    assert flags_in(error.value) == ["--agvs", "--time-zero", "--layout", "--waiting", "--objective"]
    qf.read(path, layout="small", agvs=1, time_zero="06:00")
    assert flags_in(caplog.messages[0]) == ["--waiting", "--objective"]
    caplog.clear()
    qf.read(path, layout="small", agvs=1, time_zero="06:00", waiting=True, objective="energy")
    assert flags_in(caplog.text) == []


def test_a_closure_on_the_clock_is_one_of_the_needs(saved):
    stations = saved("Station,Closed\nQC1,06:10-06:20\n", "stations.csv")
    with pytest.raises(qf.InputError) as error:
        qf.read(saved("From,To,Seq\nQC1,Y1,1\n"), layout="small", agvs=1, stations=stations, waiting=True)
    assert flags_in(error.value) == ["--time-zero", "--objective"]


def test_flags_make_agvs_solid(cli, saved, tmp_path):
    flags = "--layout small --starts QC1,Y1 --waiting --solid --clearance-s 2 -o"
    cli("convert", saved("From,To\nQC1,Y1\n"), *flags.split(), tmp_path / "i.json")
    instance = qf.read(tmp_path / "i.json")
    assert (instance.rules.solid, instance.fleet.clearance_s, instance.fleet.size) == (True, 2, 2)


def test_releases_that_cannot_be_read_are_named_before_the_time_zero_that_they_would_give(saved):
    stops = saved("Crane,Closed\nQC1,23:50-23:55\n", "stops.csv")
    moves = saved("id,pickup,dropoff,release\nC1,QC1,Y1,46095.979\nC2,QC1,Y1,46095.98\n")
    with pytest.raises(qf.InputError, match="could be seconds or a spreadsheet's date"):
        qf.read(moves, layout="xiamen", stations=stops, agvs=1)
