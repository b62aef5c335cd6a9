"""`quayflow report`."""

from pathlib import Path
from typing import Annotated

import typer

from quayflow.cli.inputs import Input, KeepingReader
from quayflow.cli.option_groups import with_groups
from quayflow.cli.options import Extend, Json, PlanFile, constraints_from
from quayflow.cli.printing import print_json


@with_groups
def report(
    source: Input,
    plan_file: PlanFile,
    output: Annotated[
        Path, typer.Option("--output", "-o", metavar="REPORT.html", help="The page, or an .xlsx workbook.")
    ],
    reader: KeepingReader,
    extend: Extend = None,
    as_json: Json = False,
) -> None:
    """Write a page that replays a plan, valid or not, or a workbook to hand it over.

    With --keep, the workbook lists what has changed.

    Example: quayflow report instance.json plan.json -o report.html
    """
    from quayflow.formats.native.plan_file import read_plan
    from quayflow.saving import require_writable

    require_writable(
        output, inputs=[source, plan_file, *reader.files, *filter(None, [reader.keep]), *(extend or ())]
    )
    instance, plan = reader.read(source), read_plan(plan_file)
    if output.suffix.lower() == ".xlsx":
        from quayflow.formats.native.shift_workbook import write_shift_workbook

        violations = write_shift_workbook(instance, plan, output, constraints_from(extend), reader.kept)
    else:
        from quayflow.report.page.writing import write_report

        violations = write_report(instance, plan, output, constraints_from(extend))
    if as_json:
        print_json({"report": str(output), "valid": not violations, "violation_count": len(violations)})
    elif violations:
        print(f"Wrote {output}. The plan is not valid. Violations: {len(violations)}")
    else:
        print(f"Wrote {output}. The plan is valid.")
    raise typer.Exit(1 if violations else 0)
