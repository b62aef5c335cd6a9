"""Fields that are valid but will not do what their author hopes."""

from quayflow.formats.options import Reading
from quayflow.instances.instance import Instance


def advise(instance: Instance, reading: Reading) -> None:
    layout, jobs, stations = instance.layout, instance.jobs, instance.layout.stations
    quays = {station.id for station in stations if station.kind == "quay"}
    numbered = [job for job in jobs if job.sequence is not None]
    unqueued = [job.id for job in numbered if job.pickup not in quays and job.dropoff not in quays]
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
        [station.id for station in stations if station.capacity and not station.hold_s],
    )
    reading.warn_of(
        "a zone without lanes has no effect", [each.id for each in layout.zones if not each.lanes]
    )
    reading.warn_of("sequence has no effect on a job that uses no station of kind quay", unqueued)
    reading.warn_of(
        "no plan can serve a job that is due before its release",
        [job.id for job in jobs if job.due_s is not None and job.due_s < (job.release_s or 0)],
    )
    if instance.rules.waiting:
        return
    if instance.fleet.idle_kw:
        reading.warn("idle_kw has no effect unless AGVs may wait (--waiting, or rules.waiting)")
    needs_waits = {
        "release times": any(job.release_s for job in jobs),
        "crane sequences": len(unqueued) < len(numbered),
    }
    if causes := " and ".join(cause for cause, present in needs_waits.items() if present):
        reading.warn(f"with {causes} there may be no plan unless AGVs can wait (--waiting, or rules.waiting)")
