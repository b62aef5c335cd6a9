"""Writing a file so that a failure leaves the old one as it was."""

import os
import shutil
import uuid
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from importlib import import_module
from pathlib import Path

from quayflow.errors import InputError

PathLike = str | os.PathLike[str]

# Each module has a `write`. Records save themselves through this table, and so know nothing of any format.
WRITERS = {"instance": "quayflow.formats.native.instance_file", "plan": "quayflow.formats.native.plan_file"}


def save(kind: str, record: object, path: PathLike, *context: object) -> None:
    import_module(WRITERS[kind]).write(record, path, *context)


def require_writable(path: PathLike, inputs: Iterable[PathLike] = ()) -> None:
    """Refuse an output path now, before the work whose result would be lost."""
    target = Path(path)
    if target.exists() and any(Path(each).exists() and target.samefile(each) for each in inputs):
        raise InputError(f"{path}: cannot write: it is an input of this command")
    if target.is_dir():
        raise InputError(f"{path}: cannot write: it is a folder")
    if not target.parent.is_dir():
        raise InputError(f"{path}: cannot write: the folder {target.parent} does not exist")
    if not os.access(target if target.exists() else target.parent, os.W_OK):
        raise InputError(f"{path}: cannot write: permission denied")


@contextmanager
def replacing(path: PathLike) -> Iterator[Path]:
    """A draft to write to. It takes the place of `path` only if the block ends well."""
    require_writable(path)
    if Path(path).exists() and not Path(path).is_file():
        yield Path(path)  # A device or a pipe must not be renamed over.
        return
    target = Path(path).resolve()
    draft = target.with_name(f".{uuid.uuid4().hex[:12]}{target.suffix}")
    try:
        yield draft
        if target.exists():
            shutil.copymode(target, draft)
        draft.replace(target)
    except OSError as error:
        raise InputError(f"{path}: cannot write: {error.strerror or error}") from None
    finally:
        draft.unlink(missing_ok=True)


def save_text(path: PathLike, text: str, encoding: str = "utf-8") -> None:
    with replacing(path) as draft:
        draft.write_text(text, encoding=encoding, newline="")


def make_folder(folder: PathLike) -> None:
    try:
        Path(folder).mkdir(parents=True, exist_ok=True)
    except OSError as error:
        raise InputError(f"{folder}: cannot make the folder: {error.strerror}") from None
