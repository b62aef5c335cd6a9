"""All that leans on Numba's internals. If a new Numba breaks something, it is here."""

import gc
import pickle
import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any

import llvmlite
import numba
import numpy as np
from numba.core import caching, cgutils, compiler, event, serialize, sigutils, types
from numba.core.runtime import rtsys
from numba.core.typing.templates import AttributeTemplate
from numba.extending import infer_getattr, intrinsic, lower_getattr_generic, models, register_model

from quayflow import clock
from quayflow.compiled import store
from quayflow.compiled.fingerprint import file_digest, fingerprint

_OPTIONS = {"nogil": True, "error_model": "numpy", "no_cfunc_wrapper": True}
_SETTINGS = "BOUNDSCHECK", "DEBUGINFO_DEFAULT", "LOOP_VECTORIZE", "OPT", "SLP_VECTORIZE"
_MOST_INLINED_INSTRUCTIONS = 120
_OPERATORS: dict[tuple[Any, ...], Any] = {}

# Numba's type stubs lack its settings and some of its options.
_njit: Any = numba.njit
_config: Any = numba.config


def compile_kernel(function: Callable[..., Any], allocates: bool) -> Any:
    dispatcher = _njit(**_OPTIONS, _nrt=allocates)(function)
    dispatcher._cache = _Cache(dispatcher)
    return dispatcher


def compile_part(function: Callable[..., Any], inline: bool) -> Any:
    dispatcher = _njit(
        **_OPTIONS, _nrt=False, no_cpython_wrapper=True, pipeline_class=_PartCompiler, forceinline=inline
    )(function)
    template_for = dispatcher.get_call_template
    dispatcher.get_call_template = lambda args, kws: template_for(tuple(map(_widened, args)), kws)
    return dispatcher


def _widened(argument: Any) -> Any:
    """Numba would compile a part anew for each constant and each width of integer that it is called with."""
    plain: Any = types.unliteral(argument)
    return types.int64 if plain in types.signed_domain else plain


class _PartCompiler(compiler.Compiler):
    """Leaves a part's optimisation to the kernels that use it.

    Numba would optimise each part with all that it calls, and make machine code of it that nothing runs. That
    more than doubles the time to compile. If a later Numba ignores this, compiling is slower, and no more.
    """

    def compile_extra(self, function: Any) -> Any:
        library = self.state.library = self.state.targetctx.codegen().create_library(function.__qualname__)
        library.enable_object_caching()
        name = function.__name__

        def set_aside() -> None:
            library._finalized = True
            for each in library._final_module.functions:
                if f"{len(name)}{name}B" in each.name and _is_large(each):
                    each.add_function_attribute("noinline")
            library._shared_module = library._get_module_for_linking().clone()
            for each in library._final_module.functions:
                if not each.is_declaration:
                    each.linkage = "internal"
            type(library)._optimize_final_module(library)  # Nothing is left to optimise.

        library._optimize_final_module = set_aside
        with _remembering_operators(self.state.typingctx):
            return super().compile_extra(function)


@contextmanager
def _remembering_operators(context: Any) -> Iterator[None]:
    """Numba would try every overload of an operator at each use of it, in each pass over a function."""
    if "resolve_function_type" in vars(context):  # A part that another part calls
        yield
        return
    resolve = context.resolve_function_type

    def remembered(function: Any, arguments: Any, keywords: Any) -> Any:
        if keywords or getattr(getattr(function, "typing_key", function), "__module__", None) != "_operator":
            return resolve(function, arguments, keywords)
        if (key := (function, *arguments)) not in _OPERATORS:
            _OPERATORS[key] = resolve(function, arguments, keywords)
        return _OPERATORS[key]

    context.resolve_function_type = remembered
    try:
        yield
    finally:
        del context.resolve_function_type


def _is_large(code: Any) -> bool:
    """Copying such a part into each of its callers would slow the compiler, and gain nothing."""
    size = sum(1 for block in code.blocks for _ in block.instructions)
    return size > _MOST_INLINED_INSTRUCTIONS and b"alwaysinline" not in b" ".join(code.attributes)


class _Cache(caching.NullCache):
    """Keeps a kernel in our store, under its fingerprint.

    Numba's own cache would also import the whole compiler, which a run that compiles nothing never needs.
    """

    def __init__(self, dispatcher: Any) -> None:
        self._dispatcher = dispatcher
        self._source = dispatcher.py_func.__code__.co_filename

    def load_overload(self, signature: Any, context: Any) -> Any:
        with clock.loading():
            if kept := store.load(self._name(signature), self._source):
                rtsys.initialize(context)
                return compiler.CompileResult._rebuild(context, *pickle.loads(kept))
            store.announce_compiling(self._source)
            context.refresh()
            return None

    def save_overload(self, signature: Any, result: Any) -> None:
        if not result.library.has_dynamic_globals:  # Addresses hold for this process only.
            with clock.loading():
                store.save(self._name(signature), self._source, serialize.dumps(result._reduce()))

    def _name(self, signature: Any) -> str:
        arguments, _ = sigutils.normalize_signature(signature)
        toolchain = (
            sys.version,
            numba.__version__,
            llvmlite.__version__,
            np.__version__,
            file_digest(__file__),
        )
        settings = tuple(repr(getattr(_config, name, None)) for name in _SETTINGS)
        processor = self._dispatcher.targetctx.codegen().magic_tuple()
        key = fingerprint(self._dispatcher, tuple(map(_spelt_out, arguments)), toolchain, settings, processor)
        return f"{self._dispatcher.py_func.__name__}-{key}"


def _spelt_out(kind: Any) -> tuple[Any, ...]:
    """A type's name leaves out the fields of a named tuple and the members of an enumeration."""
    kind = kind.target if isinstance(kind, _Reference) else kind
    parts = map(_spelt_out, getattr(kind, "types", ()))
    return (str(kind), getattr(kind, "instance_class", None), *parts)


class _WhileCompiling(event.Listener):
    """Stops the solves' clocks, and the garbage collector, which would walk Numba's many objects in vain.

    Compilations nest, and Numba's lock keeps those of other threads out.
    """

    def __init__(self) -> None:
        self._was_collecting: list[bool] = []

    def on_start(self, happening: Any) -> None:
        clock.pauses.begin()
        self._was_collecting.append(gc.isenabled())
        gc.disable()

    def on_end(self, happening: Any) -> None:
        if self._was_collecting.pop():
            gc.enable()
        clock.pauses.end()


event.register("numba:compile", _WhileCompiling())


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
