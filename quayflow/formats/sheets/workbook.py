"""XLSX, XLS and ODS."""

import io
import json
import re
import subprocess
import sys
import zipfile
import zlib
from pathlib import Path

from quayflow.errors import InputError
from quayflow.formats.options import Reading, brief
from quayflow.formats.sheets.sheet import Sheet
from quayflow.instances import limits

_WORKER = Path(__file__).with_name("workbook_worker.py")


def workbook_sheets(data: bytes, reading: Reading) -> list[Sheet]:
    """Calamine runs in a process of its own.

    It lays a sheet out as a full rectangle, and aborts the process when that does not fit in memory. One
    stray cell far from the table is enough, and so is a damaged size field.
    """
    if data.startswith(b"PK"):
        _inspect_archive(data, reading)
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


def _inspect_archive(data: bytes, reading: Reading) -> None:
    """Unpacking proves the stated sizes true, and shows the error cells, which Calamine gives as empty."""
    try:
        with zipfile.ZipFile(io.BytesIO(data)) as archive:
            members = archive.infolist()
            size = sum(member.file_size for member in members)
            limits.require_at_most(limits.FILE_BYTES, size, "bytes, once unpacked,")
            cells = []
            for member in members:
                with archive.open(member) as part:
                    content = part.read(member.file_size + 1)
                if b't="e"' in content:
                    cells += re.findall(rb'<c r="(\w+)"[^<>]* t="e"', content)
    except InputError:
        raise
    except (zipfile.BadZipFile, zlib.error, ValueError, RuntimeError, EOFError, OSError) as error:
        raise InputError(f"the workbook is damaged: {brief(str(error))}") from None
    reading.warn_of("cells with an error such as #N/A count as empty", [cell.decode() for cell in cells])
