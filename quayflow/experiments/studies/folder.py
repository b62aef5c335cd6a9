"""The folder that a study writes to."""

import json
from collections.abc import Iterable
from contextlib import suppress
from datetime import UTC, datetime
from pathlib import Path
from typing import Any

from quayflow.errors import InputError
from quayflow.experiments.studies.design.trials import Design
from quayflow.experiments.studies.journal import Journal, append
from quayflow.experiments.studies.results.findings import COLUMNS, Findings
from quayflow.experiments.studies.results.tables import tables_of
from quayflow.experiments.typesetting import markdown, write_all_forms
from quayflow.formats.files.json_file import save_document
from quayflow.formats.files.table_file import csv_text, write_table
from quayflow.instances.record import to_data
from quayflow.saving import make_folder, save_text

_JOURNAL = "journal.jsonl"
_RUNS, _TABLES, _RECORD = "runs.csv", "tables.md", "record.json"
_SUBFOLDERS = ("tables", "figures")


class Folder:
    def __init__(self, path: Path) -> None:
        make_folder(path)
        ours = [name for name in (_RUNS, _TABLES, _RECORD) if (path / name).exists()]
        if ours and not (path / _JOURNAL).exists():
            raise InputError(f"{path}: it holds a {ours[0]} but no {_JOURNAL}; choose another folder")
        self.path = path
        self.journal = Journal(path / _JOURNAL)

    def write_rows(self, rows: Iterable[dict[str, Any]]) -> Path:
        write_table(self.path / _RUNS, COLUMNS, [list(row.values()) for row in rows])
        return self.path / _RUNS

    def add_row(self, row: dict[str, Any]) -> None:
        append(self.path / _RUNS, csv_text(COLUMNS, [list(row.values())]).partition("\n")[2])

    def discard_results(self) -> None:
        """Remove the tables and figures of the last study here, which would pass for this one's."""
        with suppress(OSError, ValueError, KeyError, TypeError):
            listed = {self.path / name for name in json.loads((self.path / _RECORD).read_bytes())["files"]}
            present = [path for name in _SUBFOLDERS for path in (self.path / name).glob("*")]
            for path in [*listed.intersection(present), self.path / _TABLES, self.path / _RECORD]:
                path.unlink(missing_ok=True)

    def write_results(self, findings: Findings) -> list[Path]:
        from quayflow.experiments.studies.results.figures import write_figures

        self.discard_results()
        for name in _SUBFOLDERS:
            make_folder(self.path / name)
        tables, design = tables_of(findings), findings.design
        heading = "# Tables of the quick version\n" if design.is_quick else "# Tables\n"
        save_text(self.path / _TABLES, "\n".join([heading, *map(markdown, [*tables[1:], tables[0]])]))
        files = [self.write_rows(findings.rows), self.path / _TABLES]
        files += [path for table in tables for path in write_all_forms(table, self.path / "tables")]
        files += write_figures(findings, self.path / "figures")
        references = [{"instance": name} | vars(each) for name, each in findings.references.items()]
        names = [path.relative_to(self.path).as_posix() for path in files]
        save_document(self.path / _RECORD, self._record(design) | {"references": references, "files": names})
        return [*files, self.path / _RECORD]

    def _record(self, design: Design) -> dict[str, Any]:
        runs = [self.journal.runs[trial.task.key] for trial in design.trials]
        machines = {json.dumps(run.machine | {"code": run.code}) for run in runs if run.machine}
        return {
            "format": "quayflow-study-record",
            "version": 1,
            "written": datetime.now(UTC).isoformat(timespec="seconds"),
            "quick": design.is_quick,
            "runs": len(runs),
            "seeds": sorted({run.result.seed for run in runs}),
            "machines": [json.loads(machine) for machine in sorted(machines)],
            # TOML has dates, which JSON lacks.
            "study": json.loads(json.dumps(to_data(design.study), default=str), parse_constant=str),
        }
