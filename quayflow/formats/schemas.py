"""JSON Schemas of the instance and plan files. `python -m quayflow.formats.schemas FOLDER` writes them."""

import json
import sys
from pathlib import Path
from typing import Any

from quayflow.formats.native import instance_file
from quayflow.instances import limits
from quayflow.instances.instance import Instance
from quayflow.instances.record import adapter
from quayflow.plans import plan
from quayflow.saving import PathLike, save_text


def instance_schema() -> dict[str, Any]:
    schema = _file_schema(Instance, instance_file.FORMAT, instance_file.VERSION)
    records = schema["$defs"]
    records["Fleet"]["properties"]["size"] |= {"minimum": 1, "maximum": limits.AGVS}
    schema["properties"]["jobs"]["maxItems"] = limits.JOBS
    for key, limit in ("nodes", limits.NODES), ("lanes", limits.LANES), ("stations", limits.STATIONS):
        records["Layout"]["properties"][key]["maxItems"] = limit
    return schema


def plan_schema() -> dict[str, Any]:
    schema = _file_schema(plan.Plan, plan.FORMAT, plan.VERSION)
    schema["$defs"]["Vehicle"]["required"].remove("id")  # The reader numbers vehicles that have none.
    return schema


def _file_schema(cls: type, file_format: str, version: int) -> dict[str, Any]:
    schema = adapter(cls).json_schema(by_alias=True)
    labels = {"$schema": {"type": "string"}, "format": {"const": file_format}, "version": {"const": version}}
    schema["properties"] = labels | schema["properties"]
    return {"$schema": "https://json-schema.org/draft/2020-12/schema"} | schema


def write_schemas(folder: PathLike) -> None:
    for name, schema in ("instance", instance_schema()), ("plan", plan_schema()):
        save_text(Path(folder, f"{name}.schema.json"), json.dumps(schema, indent=1) + "\n")


if __name__ == "__main__":
    write_schemas(sys.argv[1] if len(sys.argv) > 1 else ".")
