"""From a built-in name or a file to a layout."""

from quayflow.instances.builtin import builtin_layout, is_builtin
from quayflow.instances.files.instance_json import read_instance
from quayflow.instances.layout import Layout
from quayflow.saving import PathLike


def read_layout(source: Layout | PathLike, *, handling_s: float | None = None) -> Layout:
    """The layout that a built-in name or a file gives."""
    if isinstance(source, Layout):
        return source
    if isinstance(source, str) and (is_builtin(source) or "." not in source):
        return builtin_layout(source)
    return read_instance(source).layout
