"""XLSX, XLS and ODS."""

import io
import json
import os
import subprocess
import sys
import zipfile
import zlib

from quayflow.errors import InputError
from quayflow.formats.files.other_formats import not_read
from quayflow.formats.options import Reading, brief
from quayflow.formats.sheets.sheet import Sheet
from quayflow.instances import limits

_WORKER = "quayflow.formats.sheets.worker"


def workbook_sheets(data: bytes, reading: Reading) -> list[Sheet]:
    """Calamine runs in a process of its own.

    It lays a sheet out as a full rectangle, and aborts the process when that does not fit in memory. One
    stray cell far from the table is enough, and so is a damaged size field.
    """
    if data.startswith(b"PK"):
        _inspect_archive(data)
    bounds = map(str, (limits.WORKBOOK_MEMORY_BYTES, limits.CELLS, limits.ROWS))
    command = [sys.executable, "-P", "-m", _WORKER, *bounds]
    same_modules = os.environ | {
        "PYTHONPATH": os.pathsep.join(each or os.curdir for each in map(str, sys.path))
    }
    worker = subprocess.run(command, input=data, capture_output=True, env=same_modules)
    if worker.returncode:
        raise InputError(
            "the workbook is damaged or takes too much memory; "
            "delete any stray cell far from the table, or save the sheet as CSV"
        )
    answer = json.loads(worker.stdout)
    if isinstance(answer, str):
        raise InputError(f"cannot read the workbook: {brief(answer)}")
    sheets, has_looks = answer
    if not has_looks:
        reading.warn(
            "only its stored values were read: formats, errors, and merged or hidden cells went unseen; "
            "save it as XLSX to have them read"
        )
    return [Sheet(*sheet) for sheet in sheets]


def _inspect_archive(data: bytes) -> None:
    """Unpacking proves the stated sizes true."""
    try:
        with zipfile.ZipFile(io.BytesIO(data)) as archive:
            members = archive.infolist()
            size = sum(member.file_size for member in members)
            limits.require_at_most(limits.FILE_BYTES, size, "bytes, once unpacked,")
            for member in members:
                with archive.open(member) as part:
                    if b"<!ENTITY" in part.read(member.file_size + 1):
                        raise InputError("it declares XML entities, which we do not expand")
    except InputError:
        raise
    except (zipfile.BadZipFile, zlib.error, ValueError, RuntimeError, EOFError, OSError) as error:
        raise InputError(f"the workbook is damaged: {brief(str(error))}") from None
    if not any(member.filename.lower().startswith(("xl/", "xl\\", "content.xml")) for member in members):
        raise not_read("a ZIP archive, or a document other than a workbook")
