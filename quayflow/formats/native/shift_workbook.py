"""The workbook for a shift: the steps for programs, and then the sheets for people."""

from collections.abc import Iterable

from quayflow.formats.files.table_file import FIRST_SHEET
from quayflow.formats.files.workbook_file import write_workbook
from quayflow.instances.instance import Instance
from quayflow.plans.checker import check
from quayflow.plans.constraint import Constraint
from quayflow.plans.listings.changes import changes
from quayflow.plans.listings.overview import changes_overview, overview
from quayflow.plans.listings.shift import shift_lists
from quayflow.plans.listings.steps import step_table
from quayflow.plans.plan import Plan
from quayflow.plans.violation import Violation
from quayflow.saving import PathLike


def write_shift_workbook(
    instance: Instance,
    plan: Plan,
    path: PathLike,
    constraints: Iterable[Constraint] = (),
    before: Plan | None = None,
) -> list[Violation]:
    """It takes any plan, valid or not, and returns the violations that its summary names."""
    violations = check(instance, plan, constraints)
    sheets = {FIRST_SHEET: [step_table(plan)], "Summary": overview(instance, plan, violations)}
    sheets |= {each.title: [each] for each in shift_lists(instance, plan)}
    if before is not None and plan.vehicles:
        found = changes(instance, before, plan)
        sheets["Summary"].append(changes_overview(found))
        sheets["Changes"] = [found._listing()]
    write_workbook(path, sheets)
    return violations
