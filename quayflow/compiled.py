"""How Numba compiles our hot loops, where it keeps them, and how long that took."""

import hashlib
import inspect
import logging
import os
from collections.abc import Callable
from functools import cache
from pathlib import Path
from typing import Any, TypeVar

import numba
from numba.core import cgutils, compiler, event, types
from numba.core.typing.templates import AttributeTemplate
from numba.extending import infer_getattr, intrinsic, lower_getattr_generic, models, register_model

from quayflow.clock import pauses

F = TypeVar("F", bound=Callable[..., Any])

_OPTIONS = {"nogil": True, "error_model": "numpy", "no_cfunc_wrapper": True}

# Numba's type stubs lack its settings and some of its options.
_njit: Any = numba.njit
_config: Any = numba.config


class _PartCompiler(compiler.Compiler):
    """Leaves a part's optimisation to the kernels that use it.

    Numba would optimise each part with all that it calls, and make machine code of it that nothing runs. That
    more than doubles the time to compile. If a later Numba ignores this, compiling is slower, and no more.
    """

    def compile_extra(self, function: Any) -> Any:
        library = self.state.library = self.state.targetctx.codegen().create_library(function.__qualname__)
        library.enable_object_caching()

        def set_aside() -> None:
            library._finalized = True
            library._shared_module = library._get_module_for_linking().clone()
            for each in library._final_module.functions:
                if not each.is_declaration:
                    each.linkage = "internal"
            type(library)._optimize_final_module(library)  # Nothing is left to optimise.

        library._optimize_final_module = set_aside
        return super().compile_extra(function)


_PART_OPTIONS = {**_OPTIONS, "_nrt": False, "no_cpython_wrapper": True, "pipeline_class": _PartCompiler}


def kernel(function: F) -> F:
    """A compiled function that Python calls. It is cached, and frees the GIL so that threads share cores."""
    return _cached(function, _njit(**_OPTIONS)(function))


def lean_kernel(function: F) -> F:
    """A `kernel` that allocates nothing, and so is spared the cost of counting references to arrays."""
    return _cached(function, _njit(**_OPTIONS, _nrt=False)(function))


def lean(function: F) -> F:
    """A part of a kernel. It allocates nothing, and Python must not call it."""
    return _compiled_once(_njit(**_PART_OPTIONS)(function))


def inlined(function: F) -> F:
    """A `lean` part so small that passing its arguments would cost more than running it."""
    return _compiled_once(_njit(**_PART_OPTIONS, forceinline=True)(function))


def _compiled_once(dispatcher: Any) -> Any:
    """Numba would compile a part anew for each constant and each width of integer that it is called with."""
    template_for = dispatcher.get_call_template

    def widened(argument: Any) -> Any:
        plain: Any = types.unliteral(argument)
        return types.int64 if plain in types.signed_domain else plain

    dispatcher.get_call_template = lambda args, kws: template_for(tuple(map(widened, args)), kws)
    return dispatcher


def _cached(function: Callable[..., Any], dispatcher: Any) -> Any:
    users_folder = _config.CACHE_DIR
    root = users_folder or os.environ.get("XDG_CACHE_HOME") or os.path.expanduser("~/.cache")  # noqa: PTH111
    _config.CACHE_DIR = str(Path(root, "quayflow", _fingerprint(Path(inspect.getfile(function)).parent)))
    try:
        dispatcher.enable_caching()
    except RuntimeError:
        logging.getLogger("quayflow").debug("No folder can be written, so compiled code is not kept.")
    finally:
        _config.CACHE_DIR = users_folder
    return dispatcher


@cache
def _fingerprint(folder: Path) -> str:
    """Numba notices a change only in a kernel's own file, so we key the cache on its neighbours too."""
    sources = [path.read_bytes() for path in sorted(folder.glob("*.py"))]
    return hashlib.sha256(b"".join(s for s in sources if b"quayflow.compiled" in s)).hexdigest()[:16]


class _StopClocks(event.Listener):
    """Says once that we are compiling, and keeps that time out of every time limit."""

    announced = False

    def on_start(self, happening: Any) -> None:
        pauses.begin()
        if not self.announced and happening.data["dispatcher"].py_func.__module__.startswith("quayflow."):
            self.announced = True
            logging.getLogger("quayflow").warning("Compiling for this machine. Later runs skip this.")

    def on_end(self, happening: Any) -> None:
        pauses.end()


event.register("numba:compile", _StopClocks())


class _Reference(types.Type):
    """A named tuple of arrays, passed between the parts of a kernel as one pointer.

    Numba would copy each array's header, hundreds of words a call, which doubles the time to compile.
    """

    def __init__(self, target: Any) -> None:
        self.target = target
        super().__init__(f"reference({target})")

    def field(self, name: str) -> Any:
        found = self.target[self.target.fields.index(name)]
        return _Reference(found) if isinstance(found, types.BaseNamedTuple) else found


@register_model(_Reference)
class _Pointer(models.PrimitiveModel):
    def __init__(self, manager: Any, reference: _Reference) -> None:
        super().__init__(manager, reference, manager.lookup(reference.target).get_value_type().as_pointer())


@infer_getattr
class _Fields(AttributeTemplate):
    key = _Reference

    def generic_resolve(self, reference: _Reference, name: str) -> Any:  # type: ignore[override]
        return reference.field(name) if name in reference.target.fields else None


@lower_getattr_generic(_Reference)
def _load_field(context: Any, builder: Any, reference: _Reference, pointer: Any, name: str) -> Any:
    address = cgutils.gep_inbounds(builder, pointer, 0, reference.target.fields.index(name))
    return address if isinstance(reference.field(name), _Reference) else builder.load(address)


def _reference_to(typing_context: Any, arrays: Any) -> Any:
    """Something with the same fields, which is valid until the calling `lean_kernel` returns."""
    return _Reference(arrays)(arrays), lambda context, builder, _, args: cgutils.alloca_once_value(
        builder, args[0]
    )


by_reference: Any = intrinsic(_reference_to)
