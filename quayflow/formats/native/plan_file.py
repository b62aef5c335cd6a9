"""The plan file: ours, or another program's."""

from dataclasses import fields
from pathlib import Path
from typing import Any

from quayflow.errors import InputError
from quayflow.formats.files import table_file
from quayflow.formats.files.json_file import content_of, parse_object, save_document
from quayflow.formats.files.source import load
from quayflow.formats.options import Reading
from quayflow.instances import limits
from quayflow.instances.instance import Instance
from quayflow.instances.record import from_data
from quayflow.plans.listings.steps import step_table
from quayflow.plans.plan import FORMAT, VERSION, Plan, Step, Vehicle
from quayflow.saving import PathLike, require_writable


def write(plan: Plan, path: PathLike, instance: Instance | None = None, before: Plan | None = None) -> None:
    require_plan_path(path)
    if (suffix := Path(path).suffix.lower()) == ".xlsx" and instance and plan.vehicles:
        from quayflow.formats.native.shift_workbook import write_shift_workbook

        write_shift_workbook(instance, plan, path, before=before)
    elif suffix in table_file.SUFFIXES:
        steps = step_table(plan)
        table_file.write_table(path, steps.header, steps.rows)
    else:
        save_document(path, plan.to_dict())


def require_plan_path(path: PathLike) -> None:
    """Refuse a path that `Plan.write` would refuse, before the solve whose plan would be lost."""
    if (suffix := Path(path).suffix.lower()) in (".xls", ".ods", ".tsv"):
        raise InputError(f"{path}: a plan is written as .json, .csv or .xlsx, not as {suffix}")
    require_writable(path)


def read_plan(path: PathLike) -> Plan:
    """Read a plan file, ours or another program's."""
    reading = Reading()
    with reading.of(path):
        source = load(path, reading)
        if source.kind != "json" and Path(path).suffix.lower() in table_file.SUFFIXES:
            raise InputError("a table of steps is for people; a plan is read from its .json file")
        document = parse_object(source)
        is_ours = document.get("format") == FORMAT
        if not str(document.get("format", FORMAT)).startswith("quayflow"):
            document |= {"format": FORMAT, "version": VERSION}  # Another program's label says nothing to us.
        content = content_of(document, FORMAT, VERSION)
        if is_ours:
            content.pop("changes", None)  # `solve --keep --json` prints them beside the plan.
        reading.warn_of(
            "ignored the keys", _drop_unusable(content, is_ours) | _name_vehicles(content.get("vehicles"))
        )
        plan = from_data(Plan, content)
    reading.finish()
    return plan


def _drop_unusable(content: dict[str, Any], is_ours: bool) -> dict[str, None]:
    """Remove unknown keys, and labels in another program's terms. What the checker verifies always stays."""
    dropped = content.keys() - _keys(Plan)
    if not is_ours and content.get("objective") != "cost":
        dropped |= content.keys() & {"cost"}
    for key in content.keys() - dropped - {"vehicles", "energy_kwh", "makespan_s"}:
        try:
            from_data(Plan, {"vehicles": (), key: content[key]})
        except InputError:
            dropped.add(key)
    for key in dropped:
        del content[key]
    return dict.fromkeys(sorted(dropped))


def _name_vehicles(vehicles: object) -> dict[str, None]:
    """Give an id to each vehicle that lacks one, and return the unknown keys met on the way."""
    if not isinstance(vehicles, list):
        return {}
    limits.require_at_most(limits.AGVS, len(vehicles), "AGVs")
    unknown: set[str] = set()
    step_keys: set[str] = set()
    for number, vehicle in enumerate(vehicles, 1):
        if isinstance(vehicle, dict):
            if vehicle.get("id") is None:
                vehicle["id"] = f"AGV{number}"
            unknown |= {f"vehicles[].{key}" for key in vehicle.keys() - _keys(Vehicle)}
            if isinstance(vehicle.get("steps"), list):
                step_keys.update(*(step for step in vehicle["steps"] if isinstance(step, dict)))
    return dict.fromkeys(sorted(unknown | {f"steps[].{key}" for key in step_keys - _keys(Step)}))


def _keys(cls: Any) -> set[str]:
    return {field.name for field in fields(cls)}
