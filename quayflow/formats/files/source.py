"""A file's bytes, the kind of file that they make, and their encoding."""

import codecs
import re
from pathlib import Path
from typing import Literal, NamedTuple

from quayflow.errors import InputError
from quayflow.formats.files.other_formats import refuse_binary
from quayflow.formats.options import Reading
from quayflow.instances import limits
from quayflow.saving import PathLike

# UTF-32 comes first, because its little-endian mark begins with UTF-16's.
_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
    codecs.BOM_UTF8: "utf-8-sig",
}
_WORKBOOK_STARTS = (b"PK\x03\x04", b"\xd0\xcf\x11\xe0")
_PACKED_STARTS = (b"\x1f\x8b", b"7z\xbc\xaf", b"\xfd7zXZ", b"Rar!\x1a", b"\x28\xb5\x2f\xfd")
_CODE_PAGES = ["cp1252", "cp1250", "cp1251", "cp1253", "cp1254", "cp932", "cp949", "cp950", "gb18030"]
_LAST_COMMON_GB_ROW = 0xD7
_SAMPLE_BYTES = 65_536
_CHUNK_BYTES = 1 << 20


class Source(NamedTuple):
    kind: Literal["json", "xml", "delimited", "workbook"]
    data: bytes
    encoding: str = ""
    suffix: str = ""

    @property
    def text(self) -> str:
        return self.data.decode(self.encoding).lstrip("\ufeff")


def load(path: PathLike, reading: Reading) -> Source:
    """The content decides the kind, since files are often saved under the wrong ending."""
    data = _read_bytes(path)
    if data.startswith(_WORKBOOK_STARTS):
        return Source("workbook", data)
    if data.startswith(_PACKED_STARTS):
        raise InputError("it is compressed; unpack it first")
    refuse_binary(data)
    encoding, suffix = _encoding(data, reading), Path(path).suffix.lower()
    start = data[:_SAMPLE_BYTES].decode(encoding, "ignore").lstrip("\ufeff \t\r\n")
    if not start and len(data) <= _SAMPLE_BYTES:
        raise InputError("the file is empty")
    if start.count("\0") > len(start) / 10:
        raise InputError("it is not text or a workbook, or it is damaged")
    if re.match(r"<[?!]|<[\w:]+(\s+[\w:]+=|>\s*<)", start):
        return Source("xml", data, encoding)
    is_json = re.match(r'\{\s*["}]|\[\s*[\[{]', start) or suffix in (".json", ".lif")
    return Source("json" if is_json else "delimited", data, encoding, suffix)


def _read_bytes(path: PathLike) -> bytes:
    chunks: list[bytes] = []
    try:
        with Path(path).open("rb") as file:
            limits.require_at_most(limits.FILE_BYTES, Path(path).stat().st_size, "bytes")
            size = 0
            while chunk := file.read(_CHUNK_BYTES):  # A pipe has no size until it ends.
                size += len(chunk)
                limits.require_at_most(limits.FILE_BYTES, size, "bytes")
                chunks.append(chunk)
    except OSError as error:
        raise InputError(f"cannot read: {error.strerror}") from None
    return b"".join(chunks)


def _encoding(data: bytes, reading: Reading) -> str:
    marked = next((name for mark, name in _MARKS.items() if data.startswith(mark)), None)
    if stated := marked or reading.options.encoding or _wide(data) or _declared(data):
        try:
            data.decode(stated)
        except LookupError:
            raise InputError(f"unknown encoding {stated!r}") from None
        except ValueError as error:
            place = f" at byte {error.start:,}" if isinstance(error, UnicodeDecodeError) else ""
            raise InputError(f"it is not valid {stated}{place}") from None
        return stated
    if data.isascii() or _decodes(data, "utf-8"):
        return "utf-8"
    guess = _code_page(data)
    reading.warn(f"it is not UTF-8, so it was read as {guess}; --encoding names another")
    return guess


def _wide(data: bytes) -> str | None:
    """UTF-16 without a mark: its commas, digits and line ends have a zero in every other byte."""
    even, odd = data[0:400:2].count(0), data[1:400:2].count(0)
    if max(even, odd) > 4 * min(even, odd) + len(data[:400]) // 10:
        return "utf-16-le" if odd > even else "utf-16-be"
    return None


def _declared(data: bytes) -> str | None:
    found = re.match(rb"""\s*<\?xml[^>]*encoding=["']([\w.-]+)""", data[:200])
    # A declaration that reads as ASCII is not in UTF-16, whatever it says.
    return found[1].decode() if found and not found[1].lower().startswith(b"utf") else None


def _decodes(data: bytes, encoding: str) -> bool:
    try:
        data.decode(encoding)
    except UnicodeDecodeError:
        return False
    return True


def _beyond_ascii(text: str) -> str:
    return re.sub(r"[\0-\x7f]", "", text)


def _code_page(data: bytes) -> str:
    """Detectors need more text than a header gives, so the two usual cases are settled first."""
    first = re.search(rb"[\x80-\xff]", data)
    begin = first.start() if first else 0
    sample = data[begin : begin + _SAMPLE_BYTES]
    if _decodes(data, "gb18030"):
        characters = _beyond_ascii(sample.decode("gb18030", "ignore"))
        # Other code pages may decode as GBK too, but to rare characters.
        common = sum(lead <= _LAST_COMMON_GB_ROW for lead in characters.encode("gb2312", "ignore")[::2])
        if common >= 0.7 * len(characters):
            return "gb18030"
    as_utf8 = _beyond_ascii(sample.decode("utf-8", "replace"))
    if as_utf8.count("\ufffd") <= len(as_utf8) / 2:
        line = data.decode("utf-8", "replace").partition("\ufffd")[0].count("\n") + 1
        raise InputError(f"line {line} is not UTF-8 like the rest; mend it, or name another --encoding")
    if not re.search(rb"[\x80-\xff]{3}", sample) and _decodes(data, "cp1252"):
        return "cp1252"
    from charset_normalizer import from_bytes

    lines = b"\n".join(line for line in sample.splitlines()[:-1] or [sample] if not line.isascii())
    for match in from_bytes(lines, cp_isolation=_CODE_PAGES):
        if _decodes(data, match.encoding):
            return match.encoding
    raise InputError("it is not text in an encoding that we can tell; name it with --encoding")
