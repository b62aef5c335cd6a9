"""A dataclass of options that several commands take as one argument."""

import inspect
import logging
from collections.abc import Callable
from dataclasses import is_dataclass
from functools import wraps
from itertools import chain
from typing import Any


class _SaidOnce(logging.Filter):
    """A command with many inputs would repeat its notices on the layout and the fleet."""

    def __init__(self) -> None:
        super().__init__()
        self._said: set[str] = set()

    def filter(self, record: logging.LogRecord) -> bool:
        is_new = record.getMessage() not in self._said
        self._said.add(record.getMessage())
        return is_new


def with_groups(command: Callable[..., None]) -> Callable[..., None]:
    """Offer each field of each dataclass that the command takes, such as its `Reader`, as an option.

    An option of the command's own takes the place of the field of that name.
    """
    own = dict(inspect.signature(command).parameters)
    groups = {name: own.pop(name).annotation for name in list(own) if is_dataclass(own[name].annotation)}
    shared = {
        name: [each for each in inspect.signature(group).parameters.values() if each.name not in own]
        for name, group in groups.items()
    }
    parameters = [each.replace(kind=each.KEYWORD_ONLY) for each in chain(own.values(), *shared.values())]

    @wraps(command)
    def run(**arguments: Any) -> None:
        for name, group in groups.items():
            arguments[name] = group(**{each.name: arguments.pop(each.name) for each in shared[name]})
        log, once = logging.getLogger("quayflow"), _SaidOnce()
        log.addFilter(once)
        try:
            command(**arguments)
        finally:
            log.removeFilter(once)

    run.__signature__ = inspect.Signature(parameters)  # type: ignore[attr-defined]
    run.__annotations__ = {each.name: each.annotation for each in parameters}
    return run
