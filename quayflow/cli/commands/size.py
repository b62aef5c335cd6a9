"""`quayflow size`."""

import re
from functools import partial
from typing import TYPE_CHECKING, Annotated

import typer

from quayflow.cli.inputs import Input, Reader
from quayflow.cli.option_groups import with_groups
from quayflow.cli.printing import makespan, print_json, print_table
from quayflow.cli.series import Outputs, SeriesOptions
from quayflow.errors import InputError
from quayflow.rounding import kwh, number, percent, seconds

if TYPE_CHECKING:
    from quayflow.experiments.sizing.sizes import Sizes
    from quayflow.instances.instance import Instance


@with_groups
def size(
    source: Input,
    options: SeriesOptions,
    reader: Reader,
    agvs: Annotated[
        str, typer.Option(metavar="FROM:TO", help="The fleets to try, with both ends; or FROM:TO:STEP.")
    ],
    within: Annotated[float, typer.Option(metavar="SHARE", help="So far above the best is enough.")] = 0.01,
) -> None:
    """Find how many AGVs the work needs: a table, a plot, and a plan for each size.

    Example: quayflow size instance.json --agvs 4:12 --objective makespan --time-limit 2 -o sizes.csv
    """
    from quayflow.experiments.sizing import search
    from quayflow.experiments.sizing.sizes import Sizes

    counts = _counts(agvs)
    outputs = options.outputs(Sizes, [source, *reader.files])
    instance = reader.read(source, default_agvs=counts[-1])
    found, status = options.run(partial(search.size, instance, counts, within=within))
    # As with a plan, a run that finds none leaves an earlier run's files alone.
    if not found.values:
        outputs = Outputs(outputs.table if outputs.table and not outputs.table.exists() else None, None, None)
    outputs.write(found, "plot_sizes")
    if options.as_json:
        print_json(found.to_dict())
    else:
        _print_sizes(instance, found)
        outputs.announce()
    raise typer.Exit(status)


def _counts(text: str) -> list[int]:
    from quayflow.instances import limits

    found = re.fullmatch(r"(\d{1,9})(?::(\d{1,9})(?::(\d{1,9}))?)?", text.replace(" ", ""))
    first, last, step = (int(found[1]), int(found[2] or found[1]), int(found[3] or 1)) if found else (0, 0, 0)
    if not (1 <= first <= last <= limits.AGVS and step):
        raise InputError(
            f"--agvs {text!r}: should be FROM:TO or FROM:TO:STEP, such as 4:12, "
            f"with 1 ≤ FROM ≤ TO ≤ {limits.AGVS:,}"
        )
    return [*range(first, last, step), last]


def _print_sizes(instance: "Instance", found: "Sizes") -> None:
    rows = found.to_dict()["sizes"]
    columns = [
        ("AGVs", "agvs", str),
        ("used", "agvs_used", str),
        ("makespan", "makespan_s", lambda time_s: makespan(instance, time_s)),
        ("energy", "energy_kwh", kwh),
        *[("lateness", "lateness_s", seconds)] * any(job.target_s is not None for job in instance.jobs),
        *[("cost", "cost", number)] * bool(instance.rules.prices),
        ("status", "status", str),
        ("gap", "gap", percent),
        ("above the best", "above_best", "{:.1%}".format),
    ]
    print_table(
        (["-" if row[key] is None else shown(row[key]) for _, key, shown in columns] for row in rows),
        [heading for heading, _, _ in columns],
    )
    print(f"\n{found.answer}")
    if without := [row for row in rows if row["energy_kwh"] is None and row["notes"]]:
        print(f"With {without[-1]['agvs']}: {without[-1]['notes'][0]}")
    values = list(found.values.values())
    if instance.rules.balance == "even" and values != sorted(values, reverse=True):
        print("Even balance keeps a larger fleet from using a smaller one's plan; --balance none lets it.")
    if found.objective == "energy" and values:
        print(
            "Energy depends little on the fleet. To see how soon each one finishes, add --objective makespan."
        )
