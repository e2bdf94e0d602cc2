"""Compiling with numba, for this folder and those above it. Importing this module loads numba.

It uses parts of numba that are not public, so pyproject.toml bounds the version from above.
"""

# The classes here inherit from numba's, whose methods have no types.
# mypy: allow-untyped-calls

import gc
import hashlib
import pickle
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from importlib import import_module
from pathlib import Path
from types import SimpleNamespace
from typing import Any, TypeVar, cast

import numpy as np
from numba import njit, typeof, types
from numba.core.caching import FunctionCache
from numba.core.codegen import JITCodeLibrary
from numba.core.compiler import Compiler
from numba.core.compiler_lock import global_compiler_lock
from numba.core.registry import cpu_target
from numba.core.runtime.nrt import rtsys
from numba.cpython.unsafe import numbers
from numba.extending import models, register_model

Function = TypeVar("Function", bound=Callable[..., Any])

signed, unsigned = cast(Callable[[Any], int], np.int64), cast(Callable[[Any], int], np.uint32)
"""A function is compiled again for each kind of whole number that it gets, and sums of mixed kinds can be floats."""

trailing_zeros = cast(Callable[[int], int], numbers.trailing_zeros)
"""In a kernel: the place of a word's lowest set bit."""

_KERNEL_OPTIONS: dict[str, Any] = {
    "error_model": "numpy",  # Division by zero gives inf or nan, as it does in a weight function.
    "_nrt": False,  # Otherwise each call counts a reference to every array in every record that it is given.
    "no_cfunc_wrapper": True,  # Wrappers are slow to compile.
}


class _ForgivingCache(FunctionCache):
    """A cache only saves time. So a file that is cut short is made again, and one that cannot be written is not."""

    def load_overload(self, *key: Any) -> Any:
        try:
            return super().load_overload(*key)
        except Exception:  # Unpickling a broken file can raise nearly anything.
            with suppress(OSError):
                self.flush()
            return None

    def save_overload(self, *entry: Any) -> None:
        with suppress(OSError, EOFError, pickle.UnpicklingError):
            super().save_overload(*entry)


def compiled(**options: Any) -> Callable[[Function], Function]:
    """numba's `njit`, cached on disk where that can be. A read-only install with no home folder compiles each time."""

    def decorate(function: Function) -> Function:
        dispatcher: Any = njit(**options)(function)
        with suppress(RuntimeError):  # numba found no folder that it can write to.
            dispatcher._cache = _ForgivingCache(function)
        return cast(Function, dispatcher)

    return decorate


class _Fragment(JITCodeLibrary):
    """The code of an inlined function. It runs only inside a kernel, so only the kernel is made into machine code."""

    codegen = SimpleNamespace(set_env=lambda name, env: None)  # numba would write into the machine code.

    def _optimize_final_module(self) -> None:
        pass

    def _finalize_final_module(self) -> None:
        self._finalized = True


_IDLE_PASSES = (
    "inline_closure_likes",  # for comprehensions and inner functions
    "inline_overloads",  # LLVM inlines them anyway.
    "nopython_rewrites",  # for arithmetic on whole arrays
    "ir_legalization",  # marks where each variable's memory is freed
)
"""Those of numba's passes that are slow, and of no use to code that cannot allocate."""


class _KernelCompiler(Compiler):
    def define_pipelines(self) -> Any:
        (pipeline,) = super().define_pipelines()
        pipeline.passes = [(step, about) for step, about in pipeline.passes if step.name() not in _IDLE_PASSES]
        pipeline.finalize()
        return [pipeline]


class _FragmentCompiler(_KernelCompiler):
    def compile_extra(self, func: Any) -> Any:
        self.state.library = _Fragment(self.state.targetctx.codegen(), func.__qualname__)
        return super().compile_extra(func)


def kernel(function: Function) -> Function:
    """Compile a function that Python calls. It cannot allocate an array."""
    return compiled(nogil=True, pipeline_class=_KernelCompiler, **_KERNEL_OPTIONS)(function)


def inlined(function: Function) -> Function:
    """Compile a function that only compiled code calls. It becomes a part of each caller, so a call costs nothing."""
    options = {**_KERNEL_OPTIONS, "no_cpython_wrapper": True, "forceinline": True, "pipeline_class": _FragmentCompiler}
    return cast(Function, njit(**options)(function))


def source_digest(file: str, *others: str) -> str:
    """A fingerprint of all the source in a file's folder, and of some other files.

    numba's cache notices a change to a kernel's own file or to its closure, but not to what it inlines from another
    file. Such a kernel is therefore a closure over the fingerprint.
    """
    files = [*sorted(Path(file).parent.glob("*.py")), *map(Path, (*others, __file__))]
    return hashlib.sha256(b"".join(each.read_bytes() for each in files)).hexdigest()


class _Record(types.NamedTuple):
    """A named tuple that is passed whole. numba passes each field of each array apart, which is slow to compile."""


@register_model(_Record)
class _RecordModel(models.TupleModel):
    def get_argument_type(self) -> Any:
        return self.get_value_type()

    def as_argument(self, builder: Any, value: Any) -> Any:
        return value

    def from_argument(self, builder: Any, value: Any) -> Any:
        return value


def _type_of(value: object) -> Any:
    return _Record([_type_of(field) for field in value], type(value)) if isinstance(value, tuple) else typeof(value)


def _load_numbers_and_arrays() -> None:
    context = cpu_target.target_context
    rtsys.initialize(context)
    for module in ("builtins", "enumimpl", "iterators", "numbers", "rangeobj", "slicing", "tupleobj"):
        import_module(f"numba.cpython.{module}")
    import_module("numba.np.arrayobj")
    registries = [import_module(f"numba.{module}").registry for module in ("cpython.mathimpl", "np.npyimpl")]
    # While it compiles, numba adds to whichever registry it loaded first. That can have been for other code.
    for registry in [*context._registries, *registries]:
        context.install_registry(registry)


@contextmanager
def _only_numbers_and_arrays() -> Iterator[None]:
    """Keep numba from loading its strings, lists, random numbers and linear algebra, which takes a quarter of a short
    simulation's time. The next function that is compiled outside this block loads them as usual.
    """
    with global_compiler_lock:
        cpu_target.target_context.load_additional_registries = _load_numbers_and_arrays
        try:
            yield
        finally:
            del cpu_target.target_context.load_additional_registries


def entry_point(function: Function, *arguments: object) -> Function:
    """The machine code of a kernel for arguments of exactly these types, which it takes on trust.

    A plain call works out the type of every array in every record, and that takes longer than a simulated slot does.
    Of numpy, such a kernel can use indexing and the functions of single numbers.
    """
    if not hasattr(function, "compile"):  # numba has been switched off.
        return function
    was_collecting = gc.isenabled()
    gc.disable()  # Compiling makes millions of objects, and looking through them again and again takes seconds.
    try:
        with _only_numbers_and_arrays():
            return cast(Function, function.compile(tuple(map(_type_of, arguments))))
    finally:
        if was_collecting:
            gc.enable()
