"""JSON files, and our own among them: an object that names its format and version."""

import json
import reprlib
from collections import Counter
from typing import Any

from quayflow.errors import InputError
from quayflow.formats.files.source import Source
from quayflow.instances import limits
from quayflow.saving import PathLike, save_text


def parse_object(source: Source) -> dict[str, Any]:
    """The object that the file holds."""
    if source.kind in ("workbook", "xml"):
        raise InputError("should be a JSON file")
    limits.require_at_most(limits.ELEMENTS, sum(map(source.data.count, b"{[")), "objects and lists")
    limits.require_at_most(limits.CELLS, source.data.count(b","), "values")
    try:
        data = json.loads(source.text, object_pairs_hook=_without_repeats)
    except json.JSONDecodeError as error:
        raise InputError(f"not valid JSON: line {error.lineno}, column {error.colno}: {error.msg}") from None
    except RecursionError:
        raise InputError("its lists or objects are nested too deeply") from None
    except InputError:
        raise
    except ValueError:
        raise InputError("it holds a number with too many digits") from None
    if not isinstance(data, dict):
        raise InputError(
            "should hold a JSON object; a list of jobs or lanes is read from a table, such as CSV"
        )
    return data


def _without_repeats(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
    data = dict(pairs)
    if len(data) < len(pairs):
        key = Counter(key for key, _ in pairs).most_common(1)[0][0]
        values = " and ".join([reprlib.repr(value) for name, value in pairs if name == key][:2])
        raise InputError(f"an object has the key {reprlib.repr(key)} twice, with {values}")
    return data


def content_of(document: dict[str, Any], file_format: str, version: int) -> dict[str, Any]:
    """The document without its `format` and `version`, which must be ones that we read."""
    if (found := document.get("format", file_format)) != file_format:
        raise InputError(f"format: should be {file_format!r}, not {reprlib.repr(found)}")
    found = document.get("version", version)
    if type(found) not in (int, float) or found % 1 or found < 1:
        raise InputError(f"version: should be a whole number from 1, not {reprlib.repr(found)}")
    if found > version:
        raise InputError(
            f"format version {reprlib.repr(found)} is newer than this quayflow reads ({version}); "
            "upgrade quayflow"
        )
    return {key: value for key, value in document.items() if key not in ("format", "version", "$schema")}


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
