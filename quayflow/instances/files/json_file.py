"""Our own JSON files: an object that names its format and version."""

import json
from pathlib import Path
from typing import Any

from quayflow.errors import InputError
from quayflow.saving import PathLike, save_text


def load_document(path: PathLike, file_format: str, version: int) -> dict[str, Any]:
    """The file's object, without its `format` and `version`, which must be ones that we read."""
    try:
        data = json.loads(Path(path).read_bytes())
    except OSError as error:
        raise InputError(f"cannot read: {error.strerror}") from None
    except ValueError as error:
        raise InputError(f"not valid JSON: {error}") from None
    if not isinstance(data, dict):
        raise InputError("should hold a JSON object")
    if (found := data.pop("format", file_format)) != file_format:
        raise InputError(f"format: should be {file_format!r}, not {found!r}")
    found = data.pop("version", version)
    if type(found) is not int or found < 1:
        raise InputError(f"version: should be a whole number from 1, not {found!r}")
    if found > version:
        raise InputError(
            f"format version {found} is newer than this quayflow reads ({version}); upgrade quayflow"
        )
    return data


def document_text(data: dict[str, Any]) -> str:
    """JSON with one job, lane or step on each line, which keeps large files easy to read and to compare."""
    return _laid_out(data, "") + "\n"


def save_document(path: PathLike, data: dict[str, Any]) -> None:
    save_text(path, document_text(data))


_on_one_line = json.JSONEncoder(ensure_ascii=False, allow_nan=False).encode


def _holds_objects(value: object) -> bool:
    if isinstance(value, dict):
        return any(map(_holds_objects, value.values()))
    return isinstance(value, list | tuple) and bool(value) and isinstance(value[0], dict)


def _laid_out(value: Any, indent: str) -> str:
    if not _holds_objects(value):
        return _on_one_line(value)
    inner = indent + " "
    if isinstance(value, dict):
        lines = [f"{inner}{_on_one_line(key)}: {_laid_out(item, inner)}" for key, item in value.items()]
        return "{\n" + ",\n".join(lines) + f"\n{indent}}}"
    return "[\n" + ",\n".join(inner + _laid_out(item, inner) for item in value) + f"\n{indent}]"
