"""A result that is a table with a plan behind each row, such as a front."""

import re
from pathlib import Path
from typing import Any, ClassVar

from quayflow.errors import InputError
from quayflow.formats.files import table_file
from quayflow.formats.files.json_file import save_document
from quayflow.instances.instance import Instance
from quayflow.plans.plan import Plan
from quayflow.saving import PathLike, make_folder, require_writable
from quayflow.tabular import Tabular


class SeriesInterrupted(KeyboardInterrupt):
    """Its one argument is the series so far."""


class Series(Tabular):
    # What messages call it, and how its plan files' names begin.
    _CALLED: ClassVar[str]
    _PREFIX: ClassVar[str]

    def to_dict(self) -> dict[str, Any]:
        raise NotImplementedError

    def _plans(self) -> dict[int, Plan]:
        raise NotImplementedError

    def _instances(self) -> dict[int, Instance]:
        """For the plans that need another instance than the input."""
        return {}

    def write(self, path: PathLike) -> None:
        """Save the table as .csv, .xlsx or .json."""
        self.require_path(path)
        if Path(path).suffix.lower() == ".json":
            save_document(path, self.to_dict())
        else:
            listing = self._listing()
            table_file.write_table(path, listing.header, listing.rows)

    def write_plans(self, folder: PathLike) -> None:
        """Save each row's plan under its number, in the place of any earlier run's."""
        make_folder(folder)
        files: dict[Path, Plan | Instance] = {
            self.plan_file(folder, n): plan for n, plan in self._plans().items()
        }
        files |= {
            self.plan_file(folder, n).with_suffix(".instance.json"): each
            for n, each in self._instances().items()
        }
        for path, content in files.items():
            content.write(path)
        for stale in set(self.plan_files(folder)) - files.keys():
            stale.unlink()

    @classmethod
    def plan_file(cls, folder: PathLike, number: int) -> Path:
        return Path(folder, f"{cls._PREFIX}-{number}.json")

    @classmethod
    def plan_files(cls, folder: PathLike) -> list[Path]:
        """The files that `write_plans` would replace."""
        files = (path for path in Path(folder).glob("*") if path.is_file())
        return [path for path in files if re.fullmatch(rf"{cls._PREFIX}-\d+(\.instance)?\.json", path.name)]

    @classmethod
    def require_path(cls, path: PathLike) -> None:
        """Refuse a path that `write` would refuse, before the search."""
        if Path(path).suffix.lower() not in (*table_file.SUFFIXES, ".json"):
            raise InputError(f"{path}: {cls._CALLED} is written as .csv, .xlsx or .json")
        require_writable(path)
