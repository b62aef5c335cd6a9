"""The instance file."""

from pathlib import Path

from quayflow.instances.files.json_file import load_document, save_document
from quayflow.instances.instance import Instance
from quayflow.instances.record import from_data, to_data
from quayflow.saving import PathLike

FORMAT = "quayflow-instance"
VERSION = 1


def read_instance(path: PathLike) -> Instance:
    return from_data(Instance, {"name": Path(path).stem} | load_document(path, FORMAT, VERSION))


def write_instance(instance: Instance, path: PathLike) -> None:
    save_document(path, {"format": FORMAT, "version": VERSION, "name": instance.name} | to_data(instance))
