"""Frozen records that check themselves, with the same messages from a file and from Python."""

import dataclasses
import reprlib
from collections import Counter
from collections.abc import Callable, Iterable, Mapping
from functools import cache, wraps
from typing import Annotated, Any, TypeVar, dataclass_transform, get_args

import pydantic
from pydantic import BeforeValidator, ConfigDict, Field, TypeAdapter, ValidationError

from quayflow.errors import MOST_LISTED, InputError, listing, suggestion

T = TypeVar("T")

# Sums of values up to this size neither overflow nor lose the checker's microsecond at once.
LARGEST = 10**9


def _not_a_flag(value: object) -> object:
    if isinstance(value, bool):
        raise InputError(f"should be a number, not {value}")
    return value


_NOT_A_FLAG = BeforeValidator(_not_a_flag)
Id = Annotated[str, Field(min_length=1)]
Number = Annotated[float, Field(allow_inf_nan=False), _NOT_A_FLAG]
Positive = Annotated[float, Field(allow_inf_nan=False, gt=0, le=LARGEST), _NOT_A_FLAG]
NonNegative = Annotated[float, Field(allow_inf_nan=False, ge=0, le=LARGEST), _NOT_A_FLAG]
Whole = Annotated[int, _NOT_A_FLAG]
Count = Annotated[int, Field(ge=1, le=LARGEST), _NOT_A_FLAG]


@dataclass_transform(frozen_default=True, field_specifiers=(dataclasses.field,))
def record(*, slots: bool = True, other_keys: Any = "forbid") -> Callable[[type[T]], type[T]]:
    """A frozen dataclass whose constructor validates, and raises `InputError`."""
    config = ConfigDict(extra=other_keys, coerce_numbers_to_str=True, validate_by_name=True)

    def decorate(plain: type[T]) -> type[T]:
        cls: Any = pydantic.dataclasses.dataclass(plain, frozen=True, slots=slots, config=config)
        validate = cls.__init__

        @wraps(validate)
        def __init__(self: object, *args: object, **kwargs: object) -> None:
            try:
                validate(self, *args, **kwargs)
            except ValidationError as error:
                raise _explained(error, cls) from None

        cls.__init__ = __init__
        return cls

    return decorate


adapter: Callable[[type], TypeAdapter[Any]] = cache(TypeAdapter)


def from_data(cls: type[T], data: object) -> T:
    """A record from plain dicts and lists."""
    try:
        return adapter(cls).validate_python(data)
    except ValidationError as error:
        raise _explained(error, cls) from None


def to_data(value: object) -> dict[str, Any]:
    """A record as plain dicts and lists, under the keys of its file and without its unset fields."""
    return adapter(type(value)).dump_python(value, by_alias=True, exclude_none=True)


def require_unique(what: str, ids: Iterable[object]) -> None:
    repeated = [(name, count) for name, count in Counter(ids).items() if count > 1]
    refuse([f"duplicate {what} {name!r}: it appears {count} times" for name, count in repeated])


def require_known(what: str, known: Mapping[str, object], uses: Iterable[tuple[str, str, str]]) -> None:
    """Each use is the kind of user, its id, and the name that it refers to."""
    unknown = [use for use in uses if use[2] not in known]
    if unknown:
        problems = [
            f"{kind} {user!r}: unknown {what} {name!r}{suggestion(name, known)}"
            for kind, user, name in unknown[:MOST_LISTED]
        ]
        raise InputError(listing(problems, len(unknown)))


def refuse(problems: list[str]) -> None:
    if problems:
        raise InputError(listing(problems))


def _explained(error: ValidationError, cls: type) -> InputError:
    details = error.errors(include_url=False)
    # A misspelt key is also a missing one, and the first message says it all.
    misspelt_in = {
        detail["loc"][:-1] for detail in details if detail["type"] == "unexpected_keyword_argument"
    }
    details = [d for d in details if d["type"] != "missing" or d["loc"][:-1] not in misspelt_in]
    return InputError(listing([_problem(detail, cls) for detail in details[:MOST_LISTED]], len(details)))


def _problem(detail: Any, cls: type) -> str:
    location, kind = detail["loc"], detail["type"]
    if location and isinstance(location[0], int):  # A positional argument.
        names = list(_fields(cls))
        location = (*names[location[0] : location[0] + 1], *location[1:])
    if kind == "unexpected_keyword_argument":
        *location, key = location
        cause = f"unknown key {key!r}{suggestion(str(key), _fields(_record_at(cls, location)))}"
    elif kind == "missing" and isinstance(location[-1], str):
        *location, key = location
        cause = f"{key!r} is missing"
    elif kind == "value_error":
        cause = str(detail["ctx"]["error"])
    else:
        expected = _EXPECTED.get(kind) or detail["msg"].removeprefix("Input ")
        cause = f"{expected}, not {reprlib.repr(detail['input'])}"
    place = "".join(f"[{part}]" if isinstance(part, int) else f".{part}" for part in location).lstrip(".")
    return f"{place}: {cause}" if place else cause


_EXPECTED = {
    "dataclass_type": "should be an object",
    "tuple_type": "should be a list",
    "string_too_short": "should be a name",
}


def _fields(cls: Any) -> dict[str, Any]:
    return {info.alias or name: info.annotation for name, info in cls.__pydantic_fields__.items()}


def _record_at(cls: Any, location: Iterable[str | int]) -> Any:
    for key in location:
        if isinstance(key, str):
            cls = _fields(cls)[key]
            while not dataclasses.is_dataclass(cls):
                cls = get_args(cls)[0]
    return cls
