"""`quayflow simulate`."""

import sys
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from quayflow.cli.inputs import Input, Reader
from quayflow.cli.option_groups import with_groups
from quayflow.cli.options import Json, PlanFile, Seed
from quayflow.cli.printing import print_json, print_table, status_line
from quayflow.rounding import kwh, number, seconds

if TYPE_CHECKING:
    from quayflow.experiments.simulation.outcome import Simulation
    from quayflow.instances.instance import Instance

_MOST_LISTED = 5
_MISSES = {
    "due_s": "a move ends after it is due",
    "finish_by_s": "the work is not finished in time",
    "until_s": "an AGV sets off after its work ends",
    "reserve_kwh": "a battery falls below its reserve",
}


@with_groups
def simulate(
    source: Input,
    plan_file: PlanFile,
    reader: Reader,
    noise: Annotated[float, typer.Option(help="How much handlings and cycles vary: 0.2 is ±20%.")] = 0.2,
    runs: Annotated[int, typer.Option(help="How many runs.")] = 1000,
    seed: Seed = 0,
    plot: Annotated[
        Path | None, typer.Option("--plot", "-o", metavar="FILE", help="A plot: .png, .pdf or .svg.")
    ] = None,
    as_json: Json = False,
) -> None:
    """Show what happens to a plan when the cranes' times vary.

    Example: quayflow simulate instance.json plan.json --noise 0.2 --plot delays.png
    """
    from quayflow.experiments.simulation import simulating
    from quayflow.formats.native.plan_file import read_plan
    from quayflow.saving import require_writable

    if plot:
        from quayflow.report.plots.delays import plot_delays
        from quayflow.report.plots.saving import require_plot_path, save_plot

        require_plot_path(plot)
        require_writable(plot, inputs=[source, plan_file, *reader.files])
    instance, plan = reader.read(source), read_plan(plan_file)
    try:
        with status_line() as show:
            progress = (lambda done, total: show(f"{done} of {total} runs")) if show else None
            found = simulating.simulate(instance, plan, noise, runs, seed, progress=progress)
    except simulating.BrokenPlan as error:
        print(f"{plan_file}: {error}", file=sys.stderr)
        raise typer.Exit(1) from None
    if plot:
        save_plot(plot, partial(plot_delays, found))
    if as_json:
        print_json(found.to_dict())
        return
    _print_spreads(instance, found)
    _print_worst_hit(instance, found)
    if plot:
        print(f"\nWrote {plot}.")


def _share(share: float) -> str:
    """One that is neither none nor all never reads so."""
    return f"{number(100 * share, unlike=100 * round(share), decimals=0)}%"


def _print_spreads(instance: "Instance", found: "Simulation") -> None:
    runs = f"{found.runs} run{'s' * (found.runs > 1)}"
    print(f"{runs}, with each handling and cycle up to {_share(found.noise)} shorter or longer.\n")
    rows = [("makespan", *map(seconds, found.makespan_s))]
    if instance.time_zero:
        rows.append(("done at", *map(instance.clock, found.makespan_s)))
    rows.append(("energy", *map(kwh, found.energy_kwh)))
    if any(job.target_s is not None for job in instance.jobs):
        rows.append(("lateness", *map(seconds, found.lateness_s)))
    if found.cost:
        rows.append(("cost", *map(number, found.cost)))
    print_table(rows, ("", "planned", "mean", "95% within"))
    events = {_MISSES[limit]: share for limit, share in found.missed.items() if share}
    if found.slowed_share:
        events["an AGV has to slow down on a lane to keep its turn"] = found.slowed_share
    if events:
        print("", *(f"In {_share(share)} of the runs, {event}." for event, share in events.items()), sep="\n")


def _print_worst_hit(instance: "Instance", found: "Simulation") -> None:
    cranes = [
        (name, instance.clock(end_s), seconds(mean_s), seconds(p95_s))
        for name, _, end_s, mean_s, p95_s in found.cranes[:_MOST_LISTED]
        if p95_s > 0
    ]
    if cranes:
        print("\nThe cranes that suffer most:")
        print_table(cranes, ("crane", "planned end", "mean delay", "95% within"))
    moves = [
        [name, vehicle, instance.clock(end_s), seconds(mean_s), seconds(worst_s)]
        + ([] if late is None else [f"{_share(late)} of runs"])
        for name, vehicle, end_s, mean_s, worst_s, late in found.moves[:_MOST_LISTED]
        if worst_s > 0
    ]
    if moves:
        print("\nThe moves that suffer most:")
        header = "move", "AGV", "planned end", "mean delay", "worst", "late in"
        print_table(moves, header[: max(map(len, moves))])
