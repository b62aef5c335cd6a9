"""One cycle for all cranes, or for all yard blocks."""

from dataclasses import replace

from quayflow.errors import InputError
from quayflow.formats.job_lists.names import kind_of
from quayflow.formats.options import Reading
from quayflow.instances.layout import Layout


def with_cycles(layout: Layout, reading: Reading) -> Layout:
    """A cycle keeps others out only where there is a capacity, so a station with none gets 1."""
    stations = layout.station_by_id.copy()
    for kind, cycle_s in ("quay", reading.options.quay_cycle_s), ("yard", reading.options.yard_cycle_s):
        if cycle_s is None:
            continue
        chosen = [each for each in layout.stations if each.kind == kind]
        if not chosen:
            chosen = [each for each in layout.stations if kind_of(each) == kind]
            reading.warn_of(f"--{kind}-cycle-s went by the stations' names", [each.id for each in chosen])
        if not chosen:
            raise InputError(
                f"--{kind}-cycle-s: no station is of kind {kind}; give --stations FILE, with the columns "
                "station and cycle, or station and kind"
            )
        stations |= {s.id: replace(s, capacity=s.capacity or 1, cycle_s=cycle_s) for s in chosen}
    return layout if stations == layout.station_by_id else replace(layout, stations=tuple(stations.values()))
