"""`quayflow front`."""

from functools import partial
from typing import TYPE_CHECKING, Annotated

import typer

from quayflow.cli.inputs import Input, Reader
from quayflow.cli.option_groups import with_groups
from quayflow.cli.printing import print_json, print_table
from quayflow.cli.series import Outputs, SeriesOptions
from quayflow.rounding import kwh, percent, seconds

if TYPE_CHECKING:
    from quayflow.experiments.fronts.front import Front, FrontPoint


@with_groups
def front(
    source: Input,
    options: SeriesOptions,
    reader: Reader,
    points: Annotated[int, typer.Option(help="How many points at most, with both ends.")] = 9,
) -> None:
    """Trade energy against makespan: a table, a plot, and a plan for each point.

    Example: quayflow front instance.json --points 7 --time-limit 2 -o front.csv
    """
    from quayflow.experiments.fronts import search
    from quayflow.experiments.fronts.front import Front

    outputs = options.outputs(Front, [source, *reader.files])
    found, status = options.run(partial(search.front, reader.read(source), points=points))
    if found.points:
        outputs.write(found, "plot_front")
    if options.as_json:
        print_json(found.to_dict())
    else:
        _print_front(found, outputs)
    raise typer.Exit(status)


def _print_front(found: "Front", outputs: Outputs) -> None:
    if not found.points:
        print("No plan was found.", *found.notes, sep="\n")
        return
    header = "point", "makespan", "energy", "status", "gap in makespan", "gap in energy"
    print_table((_row(found.points, place) for place in range(len(found.points))), header)
    if len(found.points) == 1:
        print("\nOne plan has both the least makespan and the least energy that were found.")
    outputs.announce()


def _row(points: tuple["FrontPoint", ...], place: int) -> tuple[str, ...]:
    from quayflow.experiments.fronts.evidence import just_before
    from quayflow.plans.run import gap, meets

    point, others = points[place], points[:place] + points[place + 1 :] or points
    # Neighbours get the digits that tell them apart.
    near_s = min((other.makespan_s for other in others), key=lambda each: abs(each - point.makespan_s))
    near_kwh = min((other.energy_kwh for other in others), key=lambda each: abs(each - point.energy_kwh))
    is_quickest = point.makespan_bound_s >= just_before(point.makespan_s)
    is_cheapest = meets(point.energy_kwh, point.energy_bound_kwh)
    return (
        str(place + 1),
        seconds(point.makespan_s, unlike=near_s),
        kwh(point.energy_kwh, unlike=near_kwh),
        point.status,
        "proved" if is_quickest else percent(gap(point.makespan_s, point.makespan_bound_s)),
        "proved" if is_cheapest else percent(gap(point.energy_kwh, point.energy_bound_kwh)),
    )
