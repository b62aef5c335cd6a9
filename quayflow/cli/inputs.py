"""The options that say how to read `INPUT`, shared by every command that takes one."""

import inspect
from collections.abc import Callable
from dataclasses import dataclass
from functools import wraps
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

if TYPE_CHECKING:
    from quayflow.instances.instance import Instance

Input = Annotated[
    Path, typer.Argument(metavar="INPUT", help="An instance, or a job list.", show_default=False)
]


@dataclass(frozen=True)
class Reader:
    layout: Annotated[str | None, typer.Option(metavar="NAME|FILE", help="A job list's layout.")] = None
    agvs: Annotated[int | None, typer.Option(help="The fleet size. It overrides an instance's.")] = None

    def read(self, path: Path) -> "Instance":
        from quayflow.instances.files.reading import read

        return read(path, layout=self.layout, agvs=self.agvs)


def with_reader(command: Callable[..., None]) -> Callable[..., None]:
    """Offer each field of `Reader` as an option, and pass them to the command as its `reader`."""
    shared = inspect.signature(Reader).parameters
    own = [each for each in inspect.signature(command).parameters.values() if each.name != "reader"]
    parameters = [each.replace(kind=each.KEYWORD_ONLY) for each in (*own, *shared.values())]

    @wraps(command)
    def run(**arguments: Any) -> None:
        reader = Reader(**{name: arguments.pop(name) for name in shared})
        command(reader=reader, **arguments)

    run.__signature__ = inspect.Signature(parameters)  # type: ignore[attr-defined]
    run.__annotations__ = {each.name: each.annotation for each in parameters}
    return run
