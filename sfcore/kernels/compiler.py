"""From a kernel's Python function to object code that needs no numba to run."""

import contextlib
import ctypes
import gc
import itertools
from collections.abc import Callable, Iterator, Sequence
from typing import Any

import llvmlite.binding as llvm
import numba
import numpy as np
from llvmlite import ir
from numba import types

from sfcore.kernels import lanes
from sfcore.kernels.calling import FAILED, SYMBOL
from sfcore.kernels.functions import lowered, make_callable
from sfcore.kernels.target import Target

_WORD = ir.IntType(64)
_SCALARS = {
    "int": types.int64,
    "float": types.float64,
    "complex": types.complex128,
    "bool": types.boolean,
    "none": types.none,
}


def _numba_type(described: Any) -> Any:
    if described[0] == "array":
        _, dtype, dimensions, writeable = described
        return types.Array(numba.from_dtype(np.dtype(dtype)), dimensions, "C", readonly=not writeable)
    if described[0] == "tuple":
        _, kind, items = described
        return types.BaseTuple.from_types([_numba_type(item) for item in items], None if kind is tuple else kind)
    return _SCALARS[described[0]]


def _unpacked(context: Any, builder: Any, kind: Any, words: Iterator[Any]) -> Any:
    """One argument, from the words that ``calling`` packed."""
    if isinstance(kind, types.Array):
        array = context.make_array(kind)(context, builder)
        data, shape = builder.inttoptr(next(words), array.data.type), [next(words) for _ in range(kind.ndim)]
        strides = [_WORD(context.get_abi_sizeof(context.get_data_type(kind.dtype)))]
        for count in reversed(shape):
            strides.insert(0, builder.mul(strides[0], count))
        context.populate_array(array, data=data, shape=shape, strides=strides[1:], itemsize=strides[-1], meminfo=None)
        return array._getvalue()
    if isinstance(kind, types.BaseTuple):
        return context.make_tuple(builder, kind, [_unpacked(context, builder, item, words) for item in kind])
    if kind == types.none:
        return context.get_dummy_value()
    if kind == types.complex128:
        number = context.make_complex(builder, kind)
        number.real, number.imag = (_unpacked(context, builder, types.float64, words) for _ in range(2))
        return number._getvalue()
    if kind == types.float64:
        return builder.bitcast(next(words), ir.DoubleType())
    return builder.trunc(next(words), ir.IntType(1)) if kind == types.boolean else next(words)


def _entry_point(compiled: Any) -> Any:
    """A module with a C function of one pointer, to the packed arguments. It returns FAILED if the kernel raises."""
    context, returns = compiled.target_context, compiled.signature.return_type
    module = context.create_module(SYMBOL)
    entry = ir.Function(module, ir.FunctionType(_WORD, [_WORD.as_pointer()]), SYMBOL)
    builder = ir.IRBuilder(entry.append_basic_block())
    words = (builder.load(builder.gep(entry.args[0], [_WORD(i)])) for i in itertools.count())
    unpacked = [_unpacked(context, builder, kind, words) for kind in compiled.signature.args]
    status, result = context.call_internal_no_propagate(builder, compiled.fndesc, compiled.signature, unpacked)
    result = _WORD(0) if returns == types.none else context.cast(builder, result, returns, types.int64)
    builder.ret(builder.select(status.is_error, _WORD(FAILED), result))
    return llvm.parse_assembly(str(module))


@contextlib.contextmanager
def _uncollected() -> Iterator[None]:
    """numba makes so many objects that looking among them for garbage would be much of its time."""
    enabled = gc.isenabled()
    gc.disable()
    try:
        yield
    finally:
        if enabled:
            gc.enable()


def compile_kernel(functions: Sequence[Callable[..., Any]], signature: Any, target: Target) -> bytes:
    """Object code for the first function, which calls the others."""
    for function in functions[1:]:
        make_callable(function)
    with _uncollected():
        compiled = lowered(functions[0], tuple(_numba_type(signature)))
    if (returns := compiled.signature.return_type) != types.none and not isinstance(returns, types.Integer):
        raise TypeError(f"the kernel {functions[0].__name__} returns {returns}; return a whole number or nothing")
    module, machine = _entry_point(compiled), target.machine()
    module.link_in(llvm.parse_assembly(compiled.library.get_llvm_str()))
    for value in (*module.functions, *module.global_variables):
        if not value.is_declaration and value.name != SYMBOL:
            value.linkage = llvm.Linkage.internal
    module = lanes.with_form(module, target.form)
    passes = llvm.create_pass_builder(machine, llvm.create_pipeline_tuning_options(speed_level=3))
    passes.getModulePassManager().run(module, passes)
    process = ctypes.CDLL(None)
    for value in (*module.functions, *module.global_variables):
        name = value.name
        if value.is_declaration and not name.startswith("llvm.") and (name[:2] == "Py" or not hasattr(process, name)):
            raise TypeError(
                f"the kernel {functions[0].__name__} needs {name} from numba's runtime; "
                "a kernel cannot allocate, print, or draw random numbers"
            )
    return bytes(machine.emit_object(module))
