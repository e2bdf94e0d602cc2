"""A copy of a user's scheduler that shares no memory with it, so that one run cannot change the next.

`copy.deepcopy` returns a function as it is, with all that it encloses, and has no hook to change that. Pickling walks
an object in the same way and has such hooks. So the copy is a pickle that is loaded at once and never leaves here.
"""

import copy
import io
import pickle
import threading
import weakref
from contextlib import suppress
from types import BuiltinFunctionType, CellType, CodeType, FunctionType, MappingProxyType, MethodType, ModuleType
from typing import Any

_FUNCTION_ATTRIBUTES = ("__module__", "__name__", "__qualname__", "__defaults__", "__kwdefaults__", "__dict__")
_CODE = (type, ModuleType, CodeType, BuiltinFunctionType, property)
_FILES = (io.TextIOWrapper, io.BufferedReader, io.BufferedWriter)
_HANDLES = (*_FILES, type(threading.Lock()), type(threading.RLock()), weakref.ref, MappingProxyType)


def independent_copy(original: object) -> Any:
    """A deep copy, in which functions have their own enclosed variables, defaults and attributes too.

    Modules with their globals, classes, open files and locks stay shared. It raises what pickling would for anything
    else that cannot be copied, such as a generator.
    """
    stream = io.BytesIO()
    writer = _Writer(stream)
    writer.dump(original)
    stream.seek(0)
    return _Reader(stream, writer.set_aside).load()


def _is_shared(value: object) -> bool:
    if isinstance(value, FunctionType):
        return not (value.__closure__ or value.__defaults__ or value.__kwdefaults__)
    is_sentinel = type(value) is object  # It holds nothing, and a copy would fail the test `is`.
    return is_sentinel or isinstance(value, _CODE + _HANDLES)


class _Writer(pickle.Pickler):
    """What needs no pickling is `set_aside`, and the pickle holds only its place in that list."""

    def __init__(self, stream: io.BytesIO) -> None:
        super().__init__(stream, pickle.HIGHEST_PROTOCOL)
        self.set_aside: list[object] = []
        self._deep_copies: dict[int, object] = {}
        self._makers: set[object] = set()  # This class's own closures, which are no part of what is copied.

    def persistent_id(self, value: object) -> int | None:
        if _is_shared(value) or (isinstance(value, FunctionType) and value in self._makers):
            self.set_aside.append(value)
        elif hasattr(type(value), "__deepcopy__"):  # It knows best how it is copied.
            self.set_aside.append(copy.deepcopy(value, self._deep_copies))
        else:
            return None
        return len(self.set_aside) - 1

    def reducer_override(self, value: object) -> Any:
        """Functions and cells are made empty and filled afterwards, since what they hold may lead back to them."""
        if isinstance(value, FunctionType):

            def bare_copy(cells: tuple[CellType, ...] | None) -> FunctionType:
                return FunctionType(value.__code__, value.__globals__, closure=cells)

            self._makers.add(bare_copy)
            attributes = {name: getattr(value, name) for name in _FUNCTION_ATTRIBUTES}
            return bare_copy, (value.__closure__,), attributes, None, None, _fill
        if isinstance(value, CellType):
            contents = {}
            with suppress(ValueError):  # The variable has no value yet.
                contents["cell_contents"] = value.cell_contents
            return _empty_cell, (), contents, None, None, _fill
        if isinstance(value, MethodType):
            return MethodType, (value.__func__, value.__self__)
        return NotImplemented


class _Reader(pickle.Unpickler):
    def __init__(self, stream: io.BytesIO, set_aside: list[object]) -> None:
        super().__init__(stream)
        self._set_aside = set_aside

    def persistent_load(self, place: int) -> object:
        return self._set_aside[place]


def _empty_cell() -> CellType:
    return CellType()


def _fill(target: object, attributes: dict[str, object]) -> None:
    for name, value in attributes.items():
        setattr(target, name, value)
