"""XLSX, XLS and ODS."""

import io
import json
import subprocess
import sys
import zipfile
from pathlib import Path

from quayflow.errors import InputError
from quayflow.instances import limits
from quayflow.instances.files.options import brief
from quayflow.instances.files.tabular.sheet import Sheet

_WORKER = Path(__file__).with_name("workbook_worker.py")


def workbook_sheets(data: bytes) -> list[Sheet]:
    """Calamine runs in a process of its own.

    It lays a sheet out as a full rectangle, and aborts the process when that does not fit in memory. One
    stray cell far from the table is enough, and so is a damaged size field.
    """
    if data.startswith(b"PK"):
        limits.require_at_most(limits.FILE_BYTES, _unpacked_bytes(data), "bytes, once unpacked,")
    bounds = map(str, (limits.WORKBOOK_MEMORY_BYTES, limits.CELLS, limits.ROWS))
    worker = subprocess.run([sys.executable, "-P", _WORKER, *bounds], input=data, capture_output=True)
    if worker.returncode:
        raise InputError(
            "the workbook is damaged or takes too much memory; "
            "delete any stray cell far from the table, or save the sheet as CSV"
        )
    answer = json.loads(worker.stdout)
    if isinstance(answer, str):
        raise InputError(f"cannot read the workbook: {brief(answer)}")
    return [Sheet(*sheet) for sheet in answer]


def _unpacked_bytes(data: bytes) -> int:
    try:
        with zipfile.ZipFile(io.BytesIO(data)) as archive:
            return sum(member.file_size for member in archive.infolist())
    except (zipfile.BadZipFile, ValueError, NotImplementedError) as error:
        raise InputError(f"the workbook is damaged: {error}") from None
