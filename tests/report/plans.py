"""Plans for the report's tests, made without a solver."""

from dataclasses import replace

import quayflow as qf
from quayflow.instances.network import network_of
from quayflow.plans.routes import Leg, Stop, timed_plan, trip
from tests.support import case

DIRECT = ("2", "3", "32", "33")
DETOUR = ("2", "3", "4", "5", "30", "31", "32", "33")


def abreast(paths=(DIRECT, DIRECT, DETOUR), instance=None):
    """The worked case: three jobs from QC1 to Y1 at once. Lane 3→32 holds two, from 3 s to 23 s."""
    instance = instance or case("three-abreast")
    return instance, timed_plan(instance, [[*trip(job, Leg(), Leg(path))] for job, path in enumerate(paths)])


def overfilled():
    return abreast([DIRECT] * 3)


def there_and_again():
    """One AGV: loaded 0-26 s, drop-off to 31, empty to 57, a wait to 61, pickup to 71, loaded to 97."""
    instance = case("three-abreast")
    instance = replace(instance, fleet=qf.Fleet(1), jobs=instance.jobs[:2])
    back = Leg(("33", "34", "1", "2"), wait_after_s=4)
    return instance, timed_plan(instance, [[*trip(0, Leg(), Leg(DIRECT)), *trip(1, back, Leg(DIRECT))]])


def in_turn(instance):
    """The AGVs take the jobs in turn on the quickest paths, whatever the capacities."""
    network, routes = network_of(instance), []
    for vehicle in range(instance.fleet.size):
        route, here = [], None
        for job in range(vehicle, len(instance.jobs), instance.fleet.size):
            pickup, dropoff = network.pickup_site[job], network.dropoff_site[job]
            empty = () if here is None else network.empty.path(here, pickup)
            route += trip(job, Leg(empty), Leg(network.empty.path(pickup, dropoff)))
            here = dropoff
        routes.append(route)
    return instance, timed_plan(instance, routes)


def with_names(station="QC1", job="C1", vehicle="AGV1", name="named"):
    """The overfilled case, with its crane, its last job and its last AGV renamed."""
    layout = case("three-abreast").layout
    stations = [replace(each, id=station) if each.id == "QC1" else each for each in layout.stations]
    jobs = [qf.Job(each, station, "Y1") for each in ("A", "B", job)]
    instance = qf.Instance(replace(layout, stations=stations), qf.Fleet(3), jobs, name=name)
    _, plan = abreast([DIRECT] * 3, instance)
    names = ("first", "second", vehicle)
    return instance, replace(
        plan, vehicles=[replace(v, id=n) for v, n in zip(plan.vehicles, names, strict=True)]
    )


def with_every_resource():
    """Two AGVs on 2-3-32-33 at once, which clash in a zone, at a junction and at Y1."""
    instance = case("three-abreast")
    layout = replace(
        instance.layout,
        nodes=[replace(each, headway_s=2) if each.id == "32" else each for each in instance.layout.nodes],
        stations=[replace(each, capacity=1, cycle_s=8) for each in instance.layout.stations],
        zones=[qf.Zone("bridge", [("3", "32"), ("32", "3")])],
    )
    return abreast([DIRECT] * 2, qf.Instance(layout, qf.Fleet(2), instance.jobs[:2]))


def without_coordinates(layout, keep=()):
    return replace(layout, nodes=[node if node.id in keep else qf.Node(node.id) for node in layout.nodes])


def wrecks():
    """Plans that `read_plan` accepts and that make no sense, by name."""
    step = qf.Step
    steps = {
        "no steps": [],
        "unknown nodes": [step("pickup", 0, 0, "C1"), step("drive", 0, 26, path=("2", "moon", "33"))],
        "nowhere": [step("drive", 0, 5, path=("sun", "moon")), step("wait", 5, 9)],
        "no paths": [step("drive", 0, 5), step("drive", 5, 9, path=()), step("drive", 9, 12, path=("2",))],
        "unknown jobs": [step("pickup", 0, 3), step("pickup", 3, 4, "ghost"), step("dropoff", 4, 9, "ghost")],
        "backwards": [step("dropoff", 50, 40, "C1"), step("drive", -20, -30, path=DIRECT)],
        "endless": [step("drive", -1e308, 1e308, path=DIRECT), step("dropoff", -1e308, 1.7e308, "C1")],
    }
    return {"no vehicles": qf.Plan([])} | {name: qf.Plan([qf.Vehicle("V", s)]) for name, s in steps.items()}


def shuttle(charger=None, closed=None):
    """One AGV takes two jobs over 100 m at 4 m/s and 3.6 kW, and comes back slowly at 2 m/s and 0.72 kW.

    Pickup 0-10 s, loaded to 35, drop-off to 40, empty to 90, a charge to 150, pickup to 160, loaded to 185,
    and drop-off to 190, which is 40 s late. Of its 0.05 kWh, a job takes 0.025 and the way back 0.01.
    """
    layout = qf.Layout(
        [qf.Node("a", 0, 0), qf.Node("b", 100, 0)],
        [qf.Lane("a", "b", 100, closed=closed), qf.Lane("b", "a", 100)],
        [
            qf.Station("Q", "a", "quay", 10),
            qf.Station("Y", "b", "yard", 5),
            qf.Station("S", "a", "charger", **(charger or {"swap_s": 60})),
        ],
    )
    driving = {"loaded_kw": 3.6, "loaded_speed_mps": 4, "modes": [qf.Mode("slow", 2, empty_kw=0.72)]}
    fleet = qf.Fleet(1, starts=["a"], battery_kwh=0.05, reserve_kwh=0.005, **driving)
    jobs = [qf.Job("C1", "Q", "Y", target_s=40), qf.Job("C2", "Q", "Y", target_s=150)]
    rules = qf.Rules(waiting=True, objective="cost", prices=qf.Prices(energy_kwh=100, lateness_s=0.1))
    instance, out = qf.Instance(layout, fleet, jobs, rules), Leg(("a", "b"))
    charge = Stop("charge", 1, Leg(("b", "a"), mode="slow"), "S", 60)
    return instance, timed_plan(instance, [[*trip(0, Leg(), out), charge, *trip(1, Leg(), out)]])
