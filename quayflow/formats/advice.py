"""Fields that are valid but will not do what their author hopes."""

from collections.abc import Collection

from quayflow.formats.options import Reading
from quayflow.instances.builtin import builtin_layout
from quayflow.instances.instance import Instance

_DEFAULTS = {
    "speed_mps": ("{:g} m/s", "--speed"),
    "loaded_kw": ("{:g} kW loaded", "--loaded-kw"),
    "empty_kw": ("{:g} kW empty", "--empty-kw"),
}


def name_defaults(instance: Instance, given: Collection[str], reading: Reading) -> None:
    """`given` are the fleet's fields that the file or the user has set."""
    assumed = {
        figure.format(getattr(instance.fleet, name)): flag
        for name, (figure, flag) in _DEFAULTS.items()
        if name not in given
    }
    if assumed:
        caveat = "" if "loaded_kw" in given else ", though a real AGV draws many times that"
        reading.warn(
            f"assumed the paper's {', '.join(assumed)}{caveat}; set yours with {', '.join(assumed.values())}"
        )


def advise(instance: Instance, reading: Reading) -> None:
    if not instance.jobs:
        reading.warn("it has no jobs, so there is nothing to plan")
    _on_batteries_and_prices(instance, reading)
    layout, jobs, stations = instance.layout, instance.jobs, instance.layout.stations
    quays = {station.id for station in stations if station.kind == "quay"}
    numbered = [job for job in jobs if job.sequence is not None]
    inland = {job.id for job in jobs if job.pickup not in quays and job.dropoff not in quays}
    unqueued = [job.id for job in numbered if job.id in inland]
    reading.warn_of(
        "cycle_s has no effect at a station without a capacity",
        [station.id for station in stations if station.cycle_s and not station.capacity],
    )
    reading.warn_of(
        "cycle_s has no effect where it is shorter than handling_s",
        [each.id for each in stations if each.capacity and each.cycle_s and each.cycle_s < each.handling_s],
    )
    reading.warn_of(
        "capacity has no effect at a station without handling_s or cycle_s",
        [
            station.id
            for station in stations
            if station.capacity and station.kind != "charger" and station.id not in instance.held_stations
        ],
    )
    reading.warn_of(
        "a zone without lanes has no effect", [each.id for each in layout.zones if not each.lanes]
    )
    reading.warn_of("sequence has no effect on a job that uses no station of kind quay", unqueued)
    reading.warn_of(
        "crane_s has no effect on a job that uses no station of kind quay",
        [job.id for job in jobs if job.crane_s and job.id in inland],
    )
    if not quays and any(job.crane_s or job.sequence is not None for job in jobs):
        reading.warn(
            "no station is of kind quay; --stations FILE, with the columns station and kind, says which are"
        )
    worked = {end: None for job in jobs if job.crane_s for end in (job.pickup, job.dropoff) if end in quays}
    reading.warn_of(
        "a crane without a capacity does the crane_s of any number of jobs at once",
        [name for name in worked if not instance.station(name).capacity],
    )
    reading.warn_of(
        "no plan can serve a job that is due before its release",
        [job.id for job in jobs if job.due_s is not None and job.due_s < (job.release_s or 0)],
    )
    if instance.fleet.idle_kw and not instance.rules.waiting:
        reading.warn("idle_kw has no effect unless AGVs may wait (--waiting, or rules.waiting)")


def _on_batteries_and_prices(instance: Instance, reading: Reading) -> None:
    rules = instance.rules
    if not instance.fleet.battery_kwh:
        built_in = builtin_layout("bays").stations  # Nobody asked for these, so nobody hopes for anything.
        reading.warn_of(
            "chargers have no effect unless AGVs have batteries (--battery-kwh, or fleet.battery_kwh)",
            [each.id for each in instance.layout.stations if each.kind == "charger" and each not in built_in],
        )
    elif not instance.chargers:
        reading.warn("no station is a charger, so each AGV has only the energy that it starts with")
    if rules.prices and rules.objective != "cost":
        reading.warn("prices change no plan unless the objective is cost (--objective cost)")
