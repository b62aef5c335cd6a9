"""A plan's summary, as two tables."""

from quayflow.cli.printing import print_table
from quayflow.instances.instance import Instance
from quayflow.plans.plan import Plan
from quayflow.plans.replay import Replay
from quayflow.plans.summary import BatterySummary, VehicleSummary, batteries_in, summarise


def print_summary(instance: Instance, plan: Plan) -> None:
    summary = summarise(instance, plan)
    print()
    print_table(
        (
            (
                crane.id,
                str(crane.moves),
                "-" if crane.moves_per_hour is None else f"{crane.moves_per_hour:.1f}",
                f"{crane.idle_s:.0f} s of {crane.span_s:.0f} s",
            )
            for crane in summary.cranes
        ),
        header=("crane", "moves", "moves/h", "idle"),
    )
    print()
    batteries = batteries_in(Replay(instance, plan), plan) if instance.fleet.battery_kwh else {}
    header = ["AGV", "jobs", "kWh", "done at", "loaded", "empty", "handling", "waiting"]
    header += ["charging", "charges", "lowest kWh"] if batteries else []
    print_table((_agv_row(instance, agv, batteries.get(agv.id)) for agv in summary.vehicles), header)


def _agv_row(instance: Instance, agv: VehicleSummary, battery: BatterySummary | None) -> list[str]:
    done_at = instance.clock(agv.end_s) if instance.time_zero else f"{agv.end_s:.0f} s"
    row = [agv.id, str(agv.jobs), f"{agv.energy_kwh:.3f}", done_at]
    row += [f"{share:.0%}" for share in (agv.loaded, agv.empty, agv.handling, agv.waiting)]
    if battery:
        row += [f"{agv.charging:.0%}", str(battery.charges), f"{battery.lowest_kwh:z.3f}"]
    return row
