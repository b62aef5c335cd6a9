"""From any input file to an instance."""

from dataclasses import replace

from quayflow.errors import located
from quayflow.instances.files.instance_json import read_instance
from quayflow.instances.instance import Instance
from quayflow.saving import PathLike


def read(path: PathLike, *, agvs: int | None = None) -> Instance:
    """Read an instance. `agvs` overrides its fleet size."""
    with located(path):
        instance = read_instance(path)
        return instance if agvs is None else replace(instance, fleet=replace(instance.fleet, size=agvs))
