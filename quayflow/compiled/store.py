"""Where machine code is kept between runs. A file that is missing or damaged only costs a new compile."""

import hashlib
import logging
import os
import tempfile
from contextlib import suppress
from functools import cache
from pathlib import Path

_CHECKSUM_BYTES = hashlib.sha256().digest_size
_TYPICAL_BYTES = 1 << 18
_ADVICE = "Set NUMBA_CACHE_DIR to a folder that can be written."


def load(name: str, source: str) -> bytes | None:
    for folder in _folders(source):
        with suppress(OSError):
            kept = (folder / f"{name}.nbc").read_bytes()
            # Damaged machine code would not raise an error, but crash.
            if hashlib.sha256(kept[_CHECKSUM_BYTES:]).digest() == kept[:_CHECKSUM_BYTES]:
                return kept[_CHECKSUM_BYTES:]
    return None


def save(name: str, source: str, code: bytes) -> None:
    for folder in _folders(source):
        with suppress(OSError), _draft_in(folder) as drafts:
            draft = Path(drafts, name)
            draft.write_bytes(hashlib.sha256(code).digest() + code)
            draft.replace(folder / f"{name}.nbc")
            return
    if _has_room(source):
        _say_once(f"The compiled code could not be kept, so the next run compiles it again. {_ADVICE}")


def announce_compiling(source: str) -> None:
    later = "Later runs skip this." if _has_room(source) else f"No cache can keep the result. {_ADVICE}"
    _say_once(f"Compiling for this machine. {later}")


def _folders(source: str) -> list[Path]:
    """The user's cache, or else beside the source."""
    chosen = os.environ.get("NUMBA_CACHE_DIR") or os.environ.get("XDG_CACHE_HOME")
    root = chosen or os.path.expanduser("~/.cache")  # noqa: PTH111 (pathlib raises if there is no home)
    return [Path(root, "quayflow"), Path(source).parent / "__pycache__"]


def _draft_in(folder: Path) -> tempfile.TemporaryDirectory[str]:
    folder.mkdir(parents=True, exist_ok=True)
    return tempfile.TemporaryDirectory(dir=folder)


def _has_room(source: str) -> bool:
    for folder in _folders(source):
        with suppress(OSError), _draft_in(folder) as drafts:
            Path(drafts, "trial").write_bytes(bytes(_TYPICAL_BYTES))
            return True
    return False


@cache
def _say_once(message: str) -> None:
    logging.getLogger("quayflow").warning(message)
