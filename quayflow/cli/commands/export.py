"""`quayflow export`."""

from pathlib import Path
from typing import Annotated

import typer

from quayflow.cli.inputs import Input, Reader
from quayflow.cli.option_groups import with_groups
from quayflow.cli.options import Extend, Json, constraints_from
from quayflow.cli.printing import print_json


@with_groups
def export(
    source: Input,
    reader: Reader,
    output: Annotated[Path, typer.Option("--output", "-o", metavar="MODEL", help=".lp or .mps.")],
    extend: Extend = None,
    as_json: Json = False,
) -> None:
    """Write the complete model, for any MIP solver.

    Example: quayflow export instance.json -o model.lp
    """
    from quayflow.errors import located
    from quayflow.models.backends.model_file import model_format, write_model
    from quayflow.models.build import build_model
    from quayflow.saving import require_writable

    model_format(output)
    require_writable(output, inputs=[source, *reader.files, *(extend or ())])
    instance, constraints = reader.read(source), constraints_from(extend)
    with located(source):
        model = build_model(instance, constraints)
    write_model(model, output)
    variables, rows = model.nvariables(), model.nconstraints()
    if as_json:
        print_json({"file": str(output), "variables": variables, "constraints": rows})
    else:
        print(f"Wrote {output}: {variables:,} variables and {rows:,} constraints.")
