"""The file that each finished run is added to at once, and that a study resumes from."""

import json
import logging
import os
from dataclasses import asdict
from pathlib import Path

from quayflow.errors import InputError
from quayflow.experiments.runs.measuring import Result
from quayflow.experiments.studies.provenance import code_fingerprint
from quayflow.experiments.studies.workers.task import Finished


class Journal:
    """One JSON object on each line. Lines are only ever added, and the last with a key counts."""

    def __init__(self, path: Path) -> None:
        self.path = path
        self.runs: dict[str, Finished] = {}
        try:
            content = path.read_bytes() if path.exists() else b""
        except OSError as error:
            raise InputError(f"{path}: cannot read: {error.strerror}") from None
        for line in content.splitlines():
            try:
                data = json.loads(line)
                run = Finished(**data | {"result": Result(**data["result"])})
                self.runs[run.key] = run
            except (ValueError, TypeError, KeyError):
                logging.getLogger("quayflow").debug("%s: skipped a line that was cut short", path)
        # A kill may have torn the last line, and the next one must not be joined to it.
        append(path, "\n" if content and not content.endswith(b"\n") else "")

    def add(self, run: Finished) -> None:
        append(self.path, json.dumps(asdict(run), separators=(",", ":"), default=float) + "\n")
        self.runs[run.key] = run

    def has(self, key: str) -> bool:
        """A failed run does not count: its cause, such as too little memory, may be gone."""
        return key in self.runs and self.runs[key].result.status != "failed" and not self.is_stale(key)

    def is_stale(self, key: str) -> bool:
        """Whether other solver code made the run, as when a researcher edits a solver between commands."""
        return key in self.runs and self.runs[key].code not in (None, code_fingerprint())


def append(path: Path, text: str) -> None:
    try:
        with path.open("a", encoding="utf-8", newline="") as file:
            file.write(text)
            file.flush()
            os.fsync(file.fileno())
    except OSError as error:
        raise InputError(f"{path}: cannot write: {error.strerror}") from None
