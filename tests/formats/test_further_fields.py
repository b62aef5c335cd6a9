"""Speeds, crane work, closures, batteries and costs: from tables and flags, and back into files."""

import csv
import json
from dataclasses import replace

import jsonschema
import pytest

import quayflow as qf
from quayflow.formats.schemas import instance_schema, plan_schema
from quayflow.generator.trial_run import trial_run
from quayflow.plans.routes import timed_plan

MOVES = """Container,From,To,Ready,Target time,Pickup handling,Drop-off handling [min],\
Crane time,Extra energy [Wh],Allowed AGVs
A,QC1,Y1,08:00,08:10,12,0.5,0:01:30,250,AGV 2; 1
B,Y1,QC1,08:01,,,,,,any
"""
LANES = """From,To,Length,Two-way,Only,Closed
a,b,100,no,loaded,"08:30-09:00, 10:00 – 10:15"
b,a,100,no,both,600-900
a,b2,50,yes,,07:50-08:05
b2,b,70,yes,Empty only,no
"""
STATIONS = """Station,Node,Kind,Capacity,Swap [min],Charge [kW],Closed from,Closed until
QC1,a,quay,1,,,09:00,09:20
Y1,b,yard,,,,,
S1,b2,Swap station,2,5,,,
S2,b2,,,0,200,,
"""
FLAGS = """--agvs 2 --waiting --time-zero 08:00 --speed 6 --loaded-speed 3
--mode Slow=4.8,2.4,7.8,11.7 --mode fast=7
--battery-kwh 300 --start-kwh 200 --reserve-kwh 30 --until-s 12:00,none --finish-by-s 20000
--objective cost --price energy_kwh=1 --price lateness_s=0.01"""


def test_every_field_from_tables_and_flags(cli, saved, tmp_path):
    layout = "--layout", saved(LANES, "lanes.csv"), "--stations", saved(STATIONS, "stations.csv")
    status, _, err = cli("convert", saved(MOVES), *layout, *FLAGS.split(), "-o", tmp_path / "i.json")
    assert status == 0, err
    instance = qf.read(tmp_path / "i.json")
    assert instance.jobs == (
        qf.Job("A", "QC1", "Y1", 0, None, None, 12, 30, 90, 0.25, ("AGV2", "AGV1"), 600),
        qf.Job("B", "Y1", "QC1", 60),
    )
    assert [(lane.only, lane.closed) for lane in instance.layout.lanes] == [
        ("loaded", ((1800, 3600), (7200, 8100))),
        (None, ((600, 900),)),
        *[(None, ((0, 300),))] * 2,
        *[("empty", None)] * 2,
    ]
    assert instance.layout.stations == (
        qf.Station("QC1", "a", "quay", 10, 1, closed=[(3600, 4800)]),
        qf.Station("Y1", "b", "yard", 5),
        qf.Station("S1", "b2", "charger", capacity=2, swap_s=300),
        qf.Station("S2", "b2", "charger", charge_kw=200),
    )
    modes = qf.Mode("Slow", 4.8, 2.4, 7.8, 11.7), qf.Mode("fast", 7)
    assert instance.fleet == qf.Fleet(
        2,
        6,
        loaded_speed_mps=3,
        modes=modes,
        until_s=(14400, None),
        battery_kwh=300,
        start_kwh=(200, 200),
        reserve_kwh=30,
    )
    assert instance.rules == qf.Rules("even", True, "cost", 20000, qf.Prices(1, 0, 0.01))


@pytest.mark.parametrize(
    ("text", "changed"),
    [
        ("Station,Node,Swap\nS1,Y1,300", [qf.Station("S1", "13", "charger", swap_s=300)]),
        ("Station,Closed\nQC2,5-9", [qf.Station("QC2", "4", "quay", 10, closed=[(5, 9)])]),
        (
            "Station,Node,Capacity,Charge\nY1,,1,\nS1,7,2,50",
            [qf.Station("Y1", "13", "yard", 5, 1), qf.Station("S1", "7", "charger", 0, 2, charge_kw=50)],
        ),
    ],
)
def test_a_table_may_add_to_a_layouts_stations(saved, text, changed):
    own = qf.read_layout("small").station_by_id
    assert qf.read_layout("small", stations=saved(text)).station_by_id == own | {s.id: s for s in changed}


def test_the_names_of_the_fields_are_headings_too(jobs_of):
    text = "id,pickup,dropoff,pickup_handling_s,dropoff_handling_s,crane_s,extra_kwh,vehicles,target_s\n"
    assert jobs_of(text + "A,QC1,Y1,1,2,3,4,AGV2,5") == (
        qf.Job("A", "QC1", "Y1", None, None, None, 1, 2, 3, 4, ["AGV2"], 5),
    )


def test_keywords_take_records_and_numbers(saved):
    options = {"modes": [qf.Mode("slow", 3)], "battery_kwh": 9, "start_kwh": [1, 2], "until_s": 50}
    instance = qf.read(saved("from,to\nQC1,Y1"), layout="small", agvs=2, prices=qf.Prices(1), **options)
    assert (instance.fleet, instance.rules.prices) == (
        qf.Fleet(2, **options | {"until_s": (50, 50)}),
        qf.Prices(1),
    )


@pytest.mark.parametrize(
    ("flags", "message"),
    [
        ("--mode slow", "does not fit --mode NAME=SPEED"),
        ("--mode slow=fast", "modes[0].speed_mps"),
        ("--price energy=1", "did you mean 'energy_kwh'"),
        ("--objective cost", "needs prices"),
        ("--start-kwh 5", "start_kwh needs battery_kwh"),
        ("--until-s 1,2,3", "one time or null for each of 2 AGVs"),
        (
            "--until-s 12:00",
            "--until-s: '12:00': is a clock time, so say when the work starts with --time-zero",
        ),
        ("--finish-by-s soon", "is not a time"),
    ],
)
def test_bad_flags(cli, saved, tmp_path, flags, message):
    arguments = saved("from,to\nQC1,Y1"), "--layout", "small", "--agvs", 2, *flags.split()
    status, _, err = cli("convert", *arguments, "-o", tmp_path / "i.json")
    assert status == 2
    assert message in err


@pytest.mark.parametrize(
    ("cell", "periods"),
    [
        ('"[[1, 2], [3, 4]]"', ((1, 2), (3, 4))),
        ('"10-20,30-40"', ((10, 20), (30, 40))),
        ("1 min to 2 min", ((60, 120),)),
    ],
)
def test_ways_to_write_periods(saved, cell, periods):
    assert qf.read_layout(saved(f"from,to,length,closed\na,b,1,{cell}")).lanes[0].closed == periods


def test_fields_without_effect_are_named(jobs_of, caplog):
    jobs_of("from,to,target_s,crane_s\nY2,Y1,5,9\nQC1,Y1,5,9", battery_kwh=1)
    for notice in (
        "lateness has a price",
        "no station is a charger",
        "of kind quay: C1",
        "at once: QC1",
        "crane work",
    ):
        assert notice in caplog.text


def test_every_field_survives_convert_and_fits_the_schemas(cli, tmp_path):
    instance = qf.generate(12, 3, rules="full,chargers", objective="cost")
    instance.write(tmp_path / "a.json")
    assert cli("convert", tmp_path / "a.json", "-o", tmp_path / "b.json")[0] == 0
    assert qf.read(tmp_path / "b.json") == instance
    jsonschema.validate(json.loads((tmp_path / "b.json").read_text()), instance_schema())
    plan = timed_plan(instance, trial_run(instance).routes)
    plan.write(tmp_path / "plan.json")
    assert qf.read_plan(tmp_path / "plan.json") == plan
    jsonschema.validate(json.loads((tmp_path / "plan.json").read_text()), plan_schema())


def test_the_step_table_grows_only_for_modes_and_charges(tmp_path):
    def table(*steps):
        qf.Plan([qf.Vehicle("AGV1", [*steps, qf.Step("pickup", 9, 10, "C1")])]).write(tmp_path / "plan.csv")
        return list(csv.reader((tmp_path / "plan.csv").read_text().splitlines()))

    wide = table(qf.Step("drive", 0, 4, path=["a", "b"], mode="slow"), qf.Step("charge", 4, 9, station="S1"))
    assert wide[0] == [*table()[0], "mode", "station"]
    assert table()[0][-1] == "path"
    assert wide[1][-3:] == ["a > b", "slow", ""]
    assert wide[2] == ["AGV1", "2", "charge", "C1", "no", "4.0", "9.0", "5.0", "b", "b", "", "", "S1"]


def test_only_chargers_of_the_users_own_are_said_to_have_no_effect(tmp_path, caplog):
    instance = qf.generate(3, 2, layout="bays-2")
    plug = qf.Station("plug", "1", "charger", charge_kw=9)
    for added, warned in ([], False), ([plug], True):
        layout = replace(instance.layout, stations=[*instance.layout.stations, *added])
        replace(instance, layout=layout).write(tmp_path / "call.json")
        qf.read(tmp_path / "call.json")
        assert ("chargers have no effect" in caplog.text) == warned
