"""`quayflow check`."""

from dataclasses import asdict

import typer

from quayflow.cli.inputs import Input, KeepingReader
from quayflow.cli.option_groups import with_groups
from quayflow.cli.options import Extend, Json, PlanFile, constraints_from
from quayflow.cli.printing import makespan, print_json
from quayflow.rounding import kwh, number, seconds


@with_groups
def check(
    source: Input, plan_file: PlanFile, reader: KeepingReader, extend: Extend = None, as_json: Json = False
) -> None:
    """List every rule that a plan breaks; with --keep, also where it leaves that plan's past.

    Example: quayflow check instance.json plan.json
    """
    from quayflow.formats.native.plan_file import read_plan
    from quayflow.plans.checker import violations_in
    from quayflow.plans.replay import Replay

    instance, plan = reader.read(source), read_plan(plan_file)
    replay = Replay(instance, plan)
    violations = violations_in(replay, plan, constraints_from(extend), reader.kept, reader.until)
    figures = {"energy_kwh": replay.energy_kwh, "makespan_s": replay.makespan_s}
    shown = [kwh(replay.energy_kwh), f"makespan {makespan(instance, replay.makespan_s)}"]
    if any(job.target_s is not None for job in instance.jobs):
        figures["lateness_s"] = replay.lateness_s
        shown.append(f"lateness {seconds(replay.lateness_s)}")
    if prices := instance.rules.prices:
        figures["cost"] = prices.total(replay.energy_kwh, replay.makespan_s, replay.lateness_s)
        shown.append(f"cost {number(figures['cost'])}")
    if as_json:
        print_json({"valid": not violations, **figures, "violations": [asdict(each) for each in violations]})
    elif violations:
        print(f"The plan is not valid. Violations: {len(violations)}", *violations, sep="\n  ")
    else:
        print(f"The plan is valid{' and keeps the past' * bool(reader.kept)}: {', '.join(shown)}.")
    raise typer.Exit(1 if violations else 0)
