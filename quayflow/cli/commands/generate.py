"""`quayflow generate`."""

from dataclasses import replace
from pathlib import Path
from typing import Annotated, Literal

import typer

from quayflow.cli.inputs import LayoutReader
from quayflow.cli.option_groups import with_groups
from quayflow.cli.options import Json, Seed
from quayflow.cli.printing import print_json


@with_groups
def generate(
    jobs: Annotated[int, typer.Option(help="How many jobs.")],
    agvs: Annotated[int, typer.Option(help="How many AGVs.")],
    output: Annotated[Path, typer.Option("--output", "-o", metavar="INSTANCE", help="The file to write.")],
    reader: LayoutReader,
    seed: Seed = 0,
    imports: Annotated[
        float, typer.Option(help="The share of jobs that go from the quay to the yard.")
    ] = 0.5,
    balance: Annotated[Literal["even", "none"], typer.Option(help="How AGVs share the jobs.")] = "even",
    objective: Annotated[
        Literal["energy", "makespan", "cost"], typer.Option(help="What is minimised.")
    ] = "energy",
    rules: Annotated[
        list[str] | None,
        typer.Option(
            metavar="A,B",
            help="Some of starts, waiting, cycles, releases, dues, queues, junctions, zones (together: all); "
            "speeds, modes, handlings, cranes, weights, closures, only, vehicles, until, targets, finish, "
            "swaps (with those: full); chargers; solid.",
        ),
    ] = None,
    quay_cycle_s: Annotated[
        float | None, typer.Option(metavar="SECONDS", help="A crane's cycle.  [default with cycles: 90]")
    ] = None,
    yard_cycle_s: Annotated[
        float | None, typer.Option(metavar="SECONDS", help="A block's cycle.  [default with cycles: 30]")
    ] = None,
    slack: Annotated[
        float | None, typer.Option(help="How loose the time windows are; 0 is tight.  [default: 0.5]")
    ] = None,
    charges: Annotated[
        float | None, typer.Option(help="About how many charges each AGV needs.  [default: 2.5]")
    ] = None,
    charge_s: Annotated[
        float | None,
        typer.Option(metavar="SECONDS", help="A swap, or a full charge.  [default: 300, or 400]"),
    ] = None,
    as_json: Json = False,
) -> None:
    """Make a random instance, on xiamen unless --layout says otherwise.

    Example: quayflow generate --jobs 100 --agvs 9 --seed 1 -o instance.json
    """
    from quayflow.generator import jobs as generator
    from quayflow.saving import require_writable

    require_writable(output, inputs=reader.files)
    instance = generator.generate(
        jobs,
        agvs,
        seed=seed,
        layout=reader.read_layout(),
        imports=imports,
        balance=balance,
        objective=objective,
        rules=rules or (),
        quay_cycle_s=quay_cycle_s,
        yard_cycle_s=yard_cycle_s,
        slack=slack,
        charges=charges,
        charge_s=charge_s,
    )
    name = generator.instance_name(reader.layout or "xiamen", jobs, agvs, seed)
    replace(instance, name=name).write(output)
    if as_json:
        print_json({"file": str(output), "jobs": jobs, "agvs": agvs, "rules": instance.operating_rules})
    else:
        print(f"Wrote {output}: {', '.join([f'{jobs} jobs', f'{agvs} AGVs', *instance.operating_rules])}.")
