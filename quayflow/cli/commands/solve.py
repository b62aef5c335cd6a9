"""`quayflow solve`."""

from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from quayflow import clock
from quayflow._lazy import import_pyomo_quickly
from quayflow.cli.inputs import Input, KeepingReader
from quayflow.cli.option_groups import with_groups
from quayflow.cli.options import Extend, Iterations, Json, Seed, Threads, TimeLimit, constraints_from
from quayflow.cli.outputs import SolveOutputs
from quayflow.cli.printing import makespan, print_json, print_table, solve_progress
from quayflow.errors import InputError
from quayflow.rounding import in_unit_of, kwh, number, percent, seconds

if TYPE_CHECKING:
    from quayflow.instances.instance import Instance
    from quayflow.plans.plan import Plan


# A shorter load is not worth a reader's attention.
_LOADING_SHOWN_S = 0.005


@with_groups
def solve(
    source: Input,
    reader: KeepingReader,
    solver: Annotated[str, typer.Option(help="flow, exact, gwo, pso, slpso or sfla.")] = "flow",
    time_limit: TimeLimit = None,
    iterations: Iterations = None,
    seed: Seed = 0,
    threads: Threads = None,
    start: Annotated[Path | None, typer.Option(metavar="PLAN", help="Begin from this plan.")] = None,
    change_price: Annotated[
        float | None,
        typer.Option(
            metavar="PRICE",
            help="With --keep: what giving a move to another AGV must gain, in the objective's unit.  "
            "[default: 0.001%]",
        ),
    ] = None,
    extend: Extend = None,
    output: Annotated[
        Path | None, typer.Option("--output", "-o", metavar="PLAN", help=".json, .csv, or .xlsx for people.")
    ] = None,
    report: Annotated[Path | None, typer.Option(metavar="REPORT.html", help="Also write a report.")] = None,
    save_instance: Annotated[
        Path | None,
        typer.Option(metavar="INSTANCE", help="Also write the instance, with all flags and events in it."),
    ] = None,
    summary: Annotated[
        bool, typer.Option("--summary", help="Also show each crane's and AGV's figures.")
    ] = False,
    as_json: Json = False,
    shortcuts: Annotated[
        bool | None, typer.Option(help="exact: without them, the plain model runs alone.")
    ] = None,
    mip_solver: Annotated[
        str | None, typer.Option(metavar="NAME", help="exact: another Pyomo solver.")
    ] = None,
    tie_break: Annotated[
        float | None,
        typer.Option(metavar="SECONDS", help="exact: time to lower the energy once the makespan is proved."),
    ] = None,
    pairing: Annotated[bool | None, typer.Option(help="gwo, pso, slpso, sfla: join jobs into pairs.")] = None,
    population: Annotated[
        int | None, typer.Option(help="gwo, pso, slpso, sfla: the population's size.")
    ] = None,
) -> None:
    """Find a plan, with its gap to a lower bound.

    Example: quayflow solve jobs.csv --layout xiamen --agvs 3 -o plan.json

    To plan again: quayflow solve shift.json --keep plan.json --until 06:20 --stop QC2=15min -o new.json
    """
    loaded_s = clock.loading_s()
    with clock.loading():
        from quayflow import solving
        from quayflow.formats.native.plan_file import read_plan

        if extend or solver == "exact":
            import_pyomo_quickly()

    if start and reader.keep:
        raise InputError("--start does not go with --keep, since the search begins from the kept plan")
    outputs = SolveOutputs(output, report, save_instance)
    outputs.require_writable([source, *reader.files, *(extend or ())], start or reader.keep)
    instance, constraints = reader.read(source), constraints_from(extend)
    options = {
        "shortcuts": shortcuts,
        "mip_solver": mip_solver,
        "tie_break_s": tie_break,
        "pairing": pairing,
        "population": population,
    }
    try:
        with solve_progress(instance.rules.objective) as progress:
            plan = solving.solve(
                instance,
                solver,
                time_limit=time_limit,
                iterations=iterations,
                seed=seed,
                threads=threads,
                constraints=constraints,
                start=read_plan(start) if start else None,
                progress=progress,
                keep=reader.kept,
                until=reader.until,
                change_price=change_price,
                **{name: value for name, value in options.items() if value is not None},
            )
        status = 0 if plan.vehicles else 1
    except solving.Interrupted as interrupt:
        plan, status = interrupt.plan, 130
    plan = replace(plan, loading_s=clock.loading_s() - loaded_s)
    outputs.write(instance, plan, constraints, reader.kept)
    _print_result(instance, plan, reader.kept, summary, as_json)
    raise typer.Exit(status)


def _print_result(
    instance: "Instance", plan: "Plan", kept: "Plan | None", summary: bool, as_json: bool
) -> None:
    changed = None
    if kept and plan.vehicles:
        from quayflow.plans.listings.changes import changes

        changed = changes(instance, kept, plan)
    if as_json:
        print_json(plan.to_dict() | ({"changes": changed and changed.to_dict()} if kept else {}))
        return
    _print_plan(instance, plan)
    if changed:
        from quayflow.cli.changes import print_changes

        print_changes(instance, changed)
    if plan.vehicles and (summary or (instance.operating_rules and not kept)):
        from quayflow.cli.summary import print_summary

        print_summary(instance, plan)


def _print_plan(instance: "Instance", plan: "Plan") -> None:
    proved = f" (by the {plan.proof})" if plan.status in ("optimal", "infeasible") else ""
    rows = [
        ("instance", plan.instance or ""),
        ("solver", plan.solver or ""),
        ("status", f"{plan.status}{proved}"),
    ]
    if plan.energy_kwh is not None and plan.makespan_s is not None:
        rows += [("energy", kwh(plan.energy_kwh)), ("makespan", makespan(instance, plan.makespan_s))]
        if any(job.target_s is not None for job in instance.jobs):
            rows.append(("lateness", seconds(plan.lateness_s or 0.0)))
        if plan.cost is not None:
            rows.append(("cost", number(plan.cost)))
        rows += _bound_rows(plan)
    time = f"{plan.runtime_s:.2f} s"
    if (plan.loading_s or 0.0) >= _LOADING_SHOWN_S:
        time += f", and {plan.loading_s:.2f} s to load the code"
    print_table([*rows, ("time", time), *(("note", note) for note in plan.notes)])


def _bound_rows(plan: "Plan") -> list[tuple[str, str]]:
    rows, minimised = [], str(plan.objective)
    if plan.extra_cost is not None:
        rows.append(("extra cost", in_unit_of(plan.objective, plan.extra_cost)))
        minimised += " + extra cost"
    if plan.lower_bound is None:
        return [*rows, ("lower bound", "none")]
    bound = in_unit_of(plan.objective, plan.lower_bound, None if plan.status == "optimal" else plan.value)
    return [*rows, ("lower bound", bound), ("gap", f"{percent(plan.gap)} in {minimised}")]
