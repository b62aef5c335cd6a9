"""The files that `solve` writes."""

from collections.abc import Sequence
from pathlib import Path
from typing import TYPE_CHECKING, NamedTuple

from quayflow.errors import InputError
from quayflow.saving import PathLike, require_writable

if TYPE_CHECKING:
    from quayflow.instances.instance import Instance
    from quayflow.plans.constraint import Constraint
    from quayflow.plans.plan import Plan


class SolveOutputs(NamedTuple):
    plan: Path | None
    report: Path | None
    instance: Path | None

    def require_writable(self, inputs: Sequence[PathLike], earlier_plan: Path | None) -> None:
        """Only the new plan may take the place of the earlier one."""
        from quayflow.formats.native.instance_file import require_instance_path
        from quayflow.formats.native.plan_file import require_plan_path

        if self.plan:
            require_plan_path(self.plan)
        if self.instance:
            require_instance_path(self.instance)
        taken = {earlier_plan.resolve(): "plan"} if earlier_plan else {}
        for what, path in zip(self._fields, self, strict=True):
            if path:
                require_writable(path, inputs)
                if (other := taken.setdefault(path.resolve(), what)) != what:
                    raise InputError(
                        f"{path}: the {what} would replace the {other}; give it a name of its own"
                    )

    def write(
        self, instance: "Instance", plan: "Plan", constraints: Sequence["Constraint"], before: "Plan | None"
    ) -> None:
        """A run that found no plan leaves the files of an earlier one alone."""
        if self.instance and (plan.vehicles or not self.instance.exists()):
            instance.write(self.instance)
        if self.plan and (plan.vehicles or not self.plan.exists()):
            plan.write(self.plan, instance, before)
        if self.report and plan.vehicles:
            from quayflow.report import write_report

            write_report(instance, plan, self.report, constraints)
