"""From any input file to an instance."""

import csv
from dataclasses import replace
from pathlib import Path

from quayflow.errors import InputError, located
from quayflow.instances.files.instance_json import read_instance
from quayflow.instances.files.layouts import read_layout
from quayflow.instances.instance import Fleet, Instance, Job
from quayflow.instances.layout import Layout
from quayflow.saving import PathLike


def read(path: PathLike, *, layout: Layout | PathLike | None = None, agvs: int | None = None) -> Instance:
    """Read an instance, or a job list. `agvs` overrides an instance's fleet size."""
    with located(path):
        if Path(path).suffix == ".csv":
            if layout is None or agvs is None:
                raise InputError("a job list needs --layout and --agvs")
            with Path(path).open(newline="") as file:
                jobs = tuple(Job(row["id"], row["pickup"], row["dropoff"]) for row in csv.DictReader(file))
            return Instance(read_layout(layout), Fleet(agvs), jobs, name=Path(path).stem)
        instance = read_instance(path)
        return instance if agvs is None else replace(instance, fleet=replace(instance.fleet, size=agvs))
