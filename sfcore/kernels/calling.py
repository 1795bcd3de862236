"""Declaring a kernel, and calling its compiled code."""

import ctypes
import functools
import hashlib
import inspect
import struct
import sys
import threading
import types
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any, Generic, ParamSpec, TypeVar

import numpy as np

from sfcore import cache
from sfcore.kernels.target import Target, chosen_form, link, target_for

Arguments = ParamSpec("Arguments")
Function = TypeVar("Function", bound=Callable[..., Any])

SYMBOL = "sfcore_kernel"
FAILED = -(2**63)
_MARK = "_sfcore_inline"
_ENTRY = ctypes.CFUNCTYPE(ctypes.c_int64, ctypes.c_char_p)  # such a call releases the GIL
_REAL, _WHOLE = struct.Struct("d").pack, struct.Struct("q").pack
_REALS, _TRUTHS, _WHOLES = (float, np.floating), (bool, np.bool_), (int, np.integer, np.bool_)
_PLAIN = {float: (_REAL, ("float",)), np.float64: (_REAL, ("float",)), int: (_WHOLE, ("int",))}
_lock = threading.Lock()


def inline(function: Function) -> Function:
    """Let kernels call this function. It stays a plain Python function, and is compiled into each of them."""
    setattr(function, _MARK, True)
    return function


def _names(code: types.CodeType) -> Iterator[str]:
    yield from code.co_names
    for constant in code.co_consts:
        if isinstance(constant, types.CodeType):
            yield from _names(constant)


def _used(function: Callable[..., Any]) -> Iterator[Any]:
    """The globals, module attributes and closure values that a function names."""
    names = list(dict.fromkeys(_names(function.__code__)))
    yield from (cell.cell_contents for cell in function.__closure__ or ())
    spaces, seen = [function.__globals__], {id(np)}
    for space in spaces:
        for value in (space[name] for name in names if name in space):
            if not isinstance(value, types.ModuleType):
                yield value
            elif id(value) not in seen:
                seen.add(id(value))
                spaces.append(vars(value))


def reached(function: Callable[..., Any]) -> list[Callable[..., Any]]:
    """A function and the inline functions that it calls, however indirectly."""
    found = [function]
    for caller in found:
        for value in _used(caller):
            if isinstance(value, types.FunctionType) and hasattr(value, _MARK) and value not in found:
                found.append(value)
    return found


def _essence(value: Any) -> Any:
    """What decides the code that a value compiles to."""
    if isinstance(value, types.CodeType):
        return value.co_code, value.co_names, value.co_varnames, _essence(value.co_consts)
    if isinstance(value, tuple):
        return getattr(value, "_fields", ()), [_essence(item) for item in value]
    if isinstance(value, np.ndarray):
        return value.shape, value.dtype.str, value.tobytes()
    if isinstance(value, type | types.FunctionType | types.BuiltinFunctionType):
        return value.__module__, value.__qualname__, getattr(value, "_fields", ())
    return value if isinstance(value, int | float | str | np.generic | None) else type(value).__name__


@functools.cache
def _compiler_digest() -> str:
    sources = sorted(Path(__file__).parent.glob("*.py"))
    return hashlib.sha256(b"".join(path.read_bytes() for path in sources)).hexdigest()


def _described(value: Any, words: list[bytes]) -> Any:
    """The type of an argument. Its value goes to ``words``, eight bytes for each number."""
    if (plain := _PLAIN.get(type(value))) is not None:  # most are, and a call may have a hundred
        words.append(plain[0](value))
        return plain[1]
    if isinstance(value, _REALS):
        words.append(_REAL(value))
        return ("float",)
    if isinstance(value, np.ndarray):
        flags = value.flags
        if not (flags.c_contiguous and flags.aligned and value.dtype.isnative):
            raise TypeError("a kernel takes C-contiguous arrays in native byte order; use np.ascontiguousarray")
        quick = flags.writeable and value.size  # numpy's own way takes four times as long
        address = ctypes.addressof(ctypes.c_char.from_buffer(value.data)) if quick else value.ctypes.data
        words += map(_WHOLE, (address, *value.shape))
        return "array", value.dtype.char, value.ndim, flags.writeable
    if isinstance(value, tuple):
        return "tuple", type(value), tuple([_described(item, words) for item in value])
    if isinstance(value, _WHOLES):
        words.append(_WHOLE(int(value)))
        return ("bool",) if isinstance(value, _TRUTHS) else ("int",)
    if isinstance(value, complex):
        words += _REAL(value.real), _REAL(value.imag)
        return ("complex",)
    if value is None or isinstance(value, str):  # such as the label of an Axis
        return ("none",)
    raise TypeError(f"a kernel takes arrays, numbers, None and named tuples of those, not {type(value).__name__}")


class Kernel(Generic[Arguments]):
    """A function declared with ``@kernel``. ``python`` is the same function uncompiled, for debugging."""

    def __init__(self, function: Callable[Arguments, int | None]) -> None:
        functools.update_wrapper(self, function)
        self.python = function
        self._entries: dict[Any, Callable[[bytes], int]] = {}

    def __call__(self, *args: Arguments.args, **kwargs: Arguments.kwargs) -> int:
        values: tuple[Any, ...] = args
        if kwargs or len(args) != self.python.__code__.co_argcount:
            bound = inspect.signature(self.python).bind(*args, **kwargs)
            bound.apply_defaults()
            values = bound.args
        words: list[bytes] = []
        key = chosen_form(), _described(values, words)
        if key not in self._entries:
            with _lock:
                if key not in self._entries:
                    self._entries[key] = self._entry(target_for(key[0]), key[1])
        if (result := self._entries[key](b"".join(words))) == FAILED:
            raise RuntimeError(f"the kernel {self.python.__name__} raised an error; call its .python to see which")
        return result

    def _entry(self, target: Target, signature: Any) -> Callable[[bytes], int]:
        functions = reached(self.python)
        essence = [_essence((f.__code__, f.__defaults__, *_used(f))) for f in functions]
        key = repr((essence, _essence(signature), target, sys.version_info[:2], _compiler_digest()))
        name = f"{self.python.__name__}-{hashlib.sha256(key.encode()).hexdigest()[:32]}.o"
        code = cache.load(name)
        if code is None:
            from sfcore.kernels.compiler import compile_kernel

            code = compile_kernel(functions, signature, target)
            cache.store(name, code)
        return _ENTRY(link(code, SYMBOL, target))


def kernel(function: Callable[Arguments, int | None]) -> Kernel[Arguments]:
    """Declare a compiled loop that fills the arrays given to it. It runs without the GIL.

    >>> @kernel
    ... def accumulate(total: Floats, trace: Floats) -> None:
    ...     for i in range(len(total)):
    ...         total[i] += trace[i]

    It is numba code that takes C-contiguous arrays, numbers, None and named tuples of those. It may call
    ``@inline`` functions and ``sfcore.vector``, and may return a whole number. It cannot allocate, and
    its indices are not checked: make and check its arrays in the plain function that calls it.
    """
    return Kernel(function)
