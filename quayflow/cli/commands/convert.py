"""`quayflow convert`."""

from pathlib import Path
from typing import Annotated

import typer

from quayflow.cli.inputs import Input, KeepingReader
from quayflow.cli.option_groups import with_groups
from quayflow.cli.options import Json
from quayflow.cli.printing import print_json


@with_groups
def convert(
    source: Input,
    reader: KeepingReader,
    output: Annotated[Path, typer.Option("--output", "-o", metavar="INSTANCE", help="The file to write.")],
    as_json: Json = False,
) -> None:
    """Turn a job list and a layout into an instance, with the layout in full.

    Example: quayflow convert moves.xlsx --layout plant.xml --agvs 4 -o instance.json
    """
    from quayflow.saving import require_writable

    require_writable(output, inputs=[source, *reader.files, *filter(None, [reader.keep])])
    instance = reader.read(source)
    instance.write(output)
    layout = instance.layout
    counts = {
        "jobs": len(instance.jobs),
        "AGVs": instance.fleet.size,
        "stations": len(layout.stations),
        "nodes": len(layout.nodes),
        "lanes": len(layout.lanes),
    }
    if as_json:
        print_json({"file": str(output)} | {what.lower(): count for what, count in counts.items()})
    else:
        print(f"Wrote {output}: {', '.join(f'{count} {what}' for what, count in counts.items())}.")
