"""`quayflow gap`."""

import tempfile
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from quayflow.cli.inputs import Reader
from quayflow.cli.option_groups import with_groups
from quayflow.cli.options import Extend, Iterations, Json, TimeLimit, constraints_from
from quayflow.cli.printing import print_json, print_table, status_line
from quayflow.errors import InputError

if TYPE_CHECKING:
    from quayflow.instances.instance import Instance


@with_groups
def gap(
    reader: Reader,
    sources: Annotated[
        list[Path] | None,
        typer.Argument(
            metavar="INPUT...",
            help="Instances, job lists, names from --list-set, or benchmark-set for all of those.",
            show_default=False,
        ),
    ] = None,
    solvers: Annotated[
        str, typer.Option(metavar="A,B", help="Solvers' names, or FILE.py:function for your own.")
    ] = "gwo,flow",
    runs: Annotated[int, typer.Option(help="How many seeds to run each solver with.")] = 5,
    seed: Annotated[int, typer.Option(help="The first of the seeds.")] = 0,
    time_limit: TimeLimit = None,
    iterations: Iterations = None,
    threads: Annotated[int | None, typer.Option(help="How many cores a run uses.  [default: all]")] = None,
    reference_time: Annotated[
        float,
        typer.Option(metavar="SECONDS", help="Time for exact to prove an optimum that the runs did not."),
    ] = 30,
    extend: Extend = None,
    output: Annotated[
        Path | None,
        typer.Option(
            "--output", "-o", metavar="TABLE", help=".csv, .xlsx or .json; or .tex or .md for a paper."
        ),
    ] = None,
    as_json: Json = False,
    list_set: Annotated[
        bool, typer.Option("--list-set", help="List the benchmark set, with what is known of each instance.")
    ] = False,
    write_set: Annotated[
        Path | None, typer.Option(metavar="DIR", help="Write the benchmark set as instance files.")
    ] = None,
    hard: Annotated[bool, typer.Option("--hard", help="List or write the hard set instead.")] = False,
) -> None:
    """Measure how far solvers are from the proven optimum, or from a lower bound.

    Example: quayflow gap xiamen-30x4 instance.json --solvers gwo,flow,mine.py:dispatch --runs 10
    """
    from quayflow.experiments.gaps.contest import GapsInterrupted, instances_from, measure_gaps
    from quayflow.experiments.gaps.table import require_table_path
    from quayflow.saving import require_writable

    if list_set or write_set:
        if sources or output:
            raise InputError("--list-set and --write-set measure nothing, so they take no INPUT and no -o")
        return _show_set(write_set, list_set, as_json, hard)
    if hard:
        raise InputError("--hard needs --list-set or --write-set; to measure, give hard-set as INPUT")
    if not sources:
        raise InputError("name an INPUT: an instance, a job list, or a benchmark instance from --list-set")
    if output:
        require_table_path(output)
        require_writable(output, inputs=[*sources, *reader.files])
    instances = [
        each if source.is_file() else _with_options(each, reader)
        for source in sources
        for each in instances_from(source, reader.read)
    ]
    try:
        with status_line() as progress:
            table = measure_gaps(
                instances,
                [name.strip() for name in solvers.split(",") if name.strip()],
                runs=runs,
                seed=seed,
                time_limit=time_limit,
                iterations=iterations,
                threads=threads,
                reference_time=reference_time,
                constraints=constraints_from(extend),
                progress=progress,
            )
        status = 0 if all(row.valid == row.runs for row in table.rows) else 1
    except GapsInterrupted as interrupt:
        table, status = interrupt.table, 130
    if as_json:
        print_json(table.to_dict())
    else:
        print(table)
    if output and (any(row.valid for row in table.rows) or not output.exists()):
        table.write(output)
    raise typer.Exit(status)


def _with_options(instance: "Instance", reader: Reader) -> "Instance":
    """Options such as --agvs mean for a benchmark instance what they mean for its file."""
    if reader == Reader():
        return instance
    with tempfile.TemporaryDirectory() as folder:
        instance.write(path := Path(folder, f"{instance.name}.json"))
        return reader.read(path)


def _show_set(folder: Path | None, wants_list: bool, as_json: bool, hard: bool) -> None:
    from dataclasses import asdict

    from quayflow.experiments.benchmark_set import benchmark_names, best_known, write_set

    records = {name: best_known(name) for name in benchmark_names(hard=hard)}
    if folder:
        write_set(folder, hard=hard)
    if as_json:
        print_json(
            {name: asdict(known) | {"is_optimal": known.is_optimal} for name, known in records.items()}
        )
    elif wants_list:
        rows = [
            [name, f"{k.energy_kwh:.4f}", f"{k.lower_bound:.4f}", "yes" if k.is_optimal else "no", k.command]
            for name, k in records.items()
        ]
        print_table(rows, ["instance", "best kWh", "bound kWh", "optimal", "command"])
    else:
        print(f"Wrote {len(records)} instances to {folder}.")
