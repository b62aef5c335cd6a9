"""The instance file."""

from pathlib import Path
from typing import Any

from quayflow.errors import InputError
from quayflow.formats.files.json_file import content_of, save_document
from quayflow.instances import limits
from quayflow.instances.builtin import builtin_layout
from quayflow.instances.instance import Instance
from quayflow.instances.layout import Layout
from quayflow.instances.record import from_data, to_data
from quayflow.saving import PathLike

FORMAT = "quayflow-instance"
VERSION = 1


def instance_content(document: dict[str, Any]) -> dict[str, Any]:
    """The fields of an instance. Its sizes are checked here, before a record is built for each item."""
    content = content_of(document, FORMAT, VERSION)
    layout = content.get("layout", content)
    for holder, key, limit in (
        (content, "jobs", limits.JOBS),
        (layout, "nodes", limits.NODES),
        (layout, "lanes", limits.LANES),
        (layout, "stations", limits.STATIONS),
    ):
        if isinstance(holder, dict) and isinstance(holder.get(key), list):
            limits.require_at_most(limit, len(holder[key]), key)
    return content


def layout_in(document: dict[str, Any]) -> Layout:
    """The layout of an instance file, or of a file that holds the `layout` object alone."""
    content = instance_content(document)
    if not content.keys() & {"layout", "nodes", "lanes"}:
        raise InputError("it holds no layout: it should be an instance, its `layout` object, or LIF")
    return as_layout(content.get("layout", content))


def as_layout(layout: object) -> Layout:
    """A layout from a built-in name, or from its fields."""
    return builtin_layout(layout) if isinstance(layout, str) else from_data(Layout, layout)


def require_instance_path(path: PathLike) -> None:
    if (suffix := Path(path).suffix.lower()) in (".csv", ".tsv", ".xlsx", ".xls", ".ods"):
        raise InputError(f"{path}: an instance is written as JSON, not as {suffix}")


def write(instance: Instance, path: PathLike) -> None:
    require_instance_path(path)
    save_document(path, {"format": FORMAT, "version": VERSION, "name": instance.name} | to_data(instance))
