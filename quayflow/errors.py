"""The one error that bad input raises, and the pieces that its messages share."""

from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager
from difflib import get_close_matches

MOST_LISTED = 10


class InputError(ValueError):
    """A file, a value or an option is wrong. The message names the place and the cause."""


def suggestion(name: str, known: Iterable[str]) -> str:
    """A hint to end a message with: the known name nearest to `name`, if any is near."""
    by_folded = {candidate.casefold(): candidate for candidate in known}
    nearest = get_close_matches(name[:100].casefold(), by_folded, n=1, cutoff=0.5)
    return f"; did you mean {by_folded[nearest[0]]!r}?" if nearest else ""


def listing(problems: Sequence[str], total: int | None = None) -> str:
    """One message for the first few problems, out of `total`."""
    total = total or len(problems)
    if total == 1:
        return problems[0]
    shown = problems[:MOST_LISTED]
    rest = [f"and {total - len(shown)} more"] if total > len(shown) else []
    return "\n  ".join([f"{total} problems:", *shown, *rest])


@contextmanager
def located(place: object) -> Iterator[None]:
    """Put `place`, such as a file's name, in front of any input error raised inside."""
    try:
        yield
    except InputError as error:
        raise InputError(f"{place}: {error}") from None
