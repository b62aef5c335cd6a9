"""How Numba compiles our hot loops. The machine code is kept, and a solve's clock stops while it loads."""

from collections.abc import Callable
from typing import Any, TypeVar

from quayflow.compiled.numba_internals import by_reference, compile_kernel, compile_part

__all__ = ["by_reference", "inlined", "kernel", "lean", "lean_kernel"]

F = TypeVar("F", bound=Callable[..., Any])


def kernel(function: F) -> F:
    """A compiled function that Python calls. It is cached, and frees the GIL so that threads share cores."""
    return compile_kernel(function, allocates=True)


def lean_kernel(function: F) -> F:
    """A `kernel` that allocates nothing, and so is spared the cost of counting references to arrays."""
    return compile_kernel(function, allocates=False)


def lean(function: F) -> F:
    """A part of a kernel. It allocates nothing, and Python must not call it."""
    return compile_part(function, inline=False)


def inlined(function: F) -> F:
    """A `lean` part so small that passing its arguments would cost more than running it."""
    return compile_part(function, inline=True)
