"""What ``sfcore.vector`` means to numba: an LLVM vector type and its operations."""

import operator
from collections.abc import Callable
from typing import Any

import llvmlite.binding as llvm
from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import lower_builtin, models, register_model, type_callable

from sfcore import vector
from sfcore.kernels import sampling
from sfcore.kernels.sampling import FAST, FLOAT, FLOATS, INDEX, MASK, Row, call, shuffled, splat
from sfcore.vector import WIDTH


class _Vector(types.Type):  # type: ignore[misc]
    def __init__(self, name: str, stored: Any) -> None:
        self.stored = stored
        super().__init__(name)


LANES, MASKS = _Vector("Lanes", FLOATS), _Vector("Mask", MASK)
FOUR_LANES = types.UniTuple(LANES, 4)


@register_model(_Vector)
class _VectorModel(models.PrimitiveModel):  # type: ignore[misc]
    def __init__(self, manager: Any, kind: _Vector) -> None:
        super().__init__(manager, kind, kind.stored)


def _is_samples(kind: Any, dimensions: int | None = None) -> bool:
    array = isinstance(kind, types.Array) and kind.dtype == types.float32 and kind.layout == "C"
    return array and dimensions in (None, kind.ndim)


# A letter for each kind of argument: its test, and the class of numba type that it is lowered for.
_KINDS: dict[str, tuple[Callable[[Any], bool], Any]] = {
    "L": (lambda kind: kind == LANES, _Vector),
    "4": (lambda kind: kind == FOUR_LANES, types.UniTuple),
    "M": (lambda kind: kind == MASKS, _Vector),
    "n": (lambda kind: isinstance(kind, types.Integer | types.Float), types.Number),
    "i": (lambda kind: isinstance(kind, types.Integer), types.Integer),
    "r": (lambda kind: isinstance(kind, types.Integer | types.Float), types.Number),
    "A": (_is_samples, types.Array),
    "T": (lambda kind: _is_samples(kind, 2), types.Array),
}


def _define(function: Any, forms: str, result: Any, generate: Callable[..., Any]) -> None:
    """Give ``function`` a meaning for each of the argument lists in ``forms``.

    ``generate`` gets the builder and the arguments: numbers as lanes, arrays as numba's structures,
    and a row as its index and its fraction (``None`` for a whole number).
    """

    lists = forms.split() or [""]

    def result_type(*kinds: Any) -> Any:
        tests = ([_KINDS[letter][0](kind) for letter, kind in zip(form, kinds, strict=True)] for form in lists)
        return result if any(map(all, tests)) else None

    typers = [  # numba reads the number of arguments from the signature
        lambda: result_type(),
        lambda a: result_type(a),
        lambda a, b: result_type(a, b),
        lambda a, b, c: result_type(a, b, c),
        lambda a, b, c, d: result_type(a, b, c, d),
    ]
    type_callable(function)(lambda context: typers[len(lists[0])])
    for form in lists:

        def lower(context: Any, builder: Any, signature: Any, values: Any, form: str = form) -> Any:
            arguments = [_argument(context, builder, *each) for each in zip(form, signature.args, values, strict=True)]
            made = generate(builder, *arguments)
            return context.get_dummy_value() if result == types.none else made

        lower_builtin(function, *(_KINDS[letter][1] for letter in form))(lower)


def _argument(context: Any, builder: Any, letter: str, kind: Any, value: Any) -> Any:
    if letter in "AT":
        return context.make_array(kind)(context, builder, value)
    if letter == "n":
        return splat(builder, context.cast(builder, value, kind, types.float32))
    if letter in "ir":
        index = context.cast(builder, value, kind, types.int64)
        if letter == "i":
            return index
        if isinstance(kind, types.Integer):
            return index, None
        fraction = builder.fsub(value, builder.sitofp(index, value.type))
        return index, context.cast(builder, fraction, kind, types.float32)
    return value


def _address(builder: Any, array: Any, start: Any) -> Any:
    return builder.bitcast(builder.gep(array.data, [start]), FLOATS.as_pointer())


def _prefetch(builder: Any, array: Any, index: Any) -> None:
    address = builder.bitcast(builder.gep(array.data, [index]), ir.IntType(8).as_pointer())
    call(builder, "llvm.prefetch.p0", ir.VoidType(), address, INDEX(0), INDEX(3), INDEX(1))  # to read, as data


def _folded(builder: Any, lanes: Any, combine: Callable[[Any, Any], Any]) -> Any:
    """All the lanes combined, in an order that does not depend on the processor."""
    for half in (8, 4, 2, 1):
        lanes = combine(lanes, shuffled(builder, lanes, lanes, [lane ^ half for lane in range(WIDTH)]))
    return builder.extract_element(lanes, INDEX(0))


def _extreme(builder: Any, test: str, first: Any, second: Any) -> Any:
    return builder.select(builder.fcmp_ordered(test, first, second), first, second)


def _row(builder: Any, traces: Any, row: tuple[Any, Any]) -> Row:
    length = cgutils.unpack_tuple(builder, traces.shape, 2)[1]
    return Row(builder.gep(traces.data, [builder.mul(row[0], length)]), length, row[1])


for _name, _instruction in {"add": "fadd", "sub": "fsub", "mul": "fmul", "truediv": "fdiv"}.items():
    for _function in (getattr(operator, _name), getattr(operator, "i" + _name)):
        _define(_function, "LL Ln nL", LANES, lambda b, x, y, op=_instruction: getattr(b, op)(x, y, flags=FAST))
for _name, _test in {"lt": "<", "le": "<=", "gt": ">", "ge": ">="}.items():
    _define(getattr(operator, _name), "LL Ln nL", MASKS, lambda b, x, y, test=_test: b.fcmp_ordered(test, x, y))
_define(operator.and_, "MM", MASKS, lambda b, x, y: b.and_(x, y))
_define(operator.or_, "MM", MASKS, lambda b, x, y: b.or_(x, y))
_define(operator.neg, "L", LANES, lambda b, x: b.fneg(x))
_define(operator.getitem, "Li", types.float32, lambda b, x, lane: b.extract_element(x, lane))
_define(abs, "L", LANES, lambda b, x: call(b, "llvm.fabs.v16f32", FLOATS, x))
_define(vector.sqrt, "L", LANES, lambda b, x: call(b, "llvm.sqrt.v16f32", FLOATS, x))
_define(vector.fill, "n", LANES, lambda b, x: x)
_define(vector.ramp, "", LANES, lambda b: ir.Constant(FLOATS, [FLOAT(lane) for lane in range(WIDTH)]))
_define(vector.minimum, "LL Ln", LANES, lambda b, x, y: _extreme(b, "<", x, y))
_define(vector.maximum, "LL Ln", LANES, lambda b, x, y: _extreme(b, ">", x, y))
_define(vector.where, "MLL MLn MnL Mnn", LANES, lambda b, mask, x, y: b.select(mask, x, y))
_define(vector.total, "L", types.float32, lambda b, x: _folded(b, x, b.fadd))
_define(vector.largest, "L", types.float32, lambda b, x: _folded(b, x, lambda u, v: _extreme(b, ">", u, v)))
_define(vector.load, "Ai", LANES, lambda b, array, start: b.load(_address(b, array, start), align=4))
_define(vector.store, "AiL", types.none, lambda b, array, start, x: b.store(x, _address(b, array, start), align=4))
_define(vector.prefetch, "Ai", types.none, _prefetch)
_define(vector.interpolate, "TrL", LANES, lambda b, traces, row, at: sampling.read(b, _row(b, traces, row), at))
_define(vector.interpolate_four, "Tri4", FOUR_LANES, lambda b, t, row, *at: sampling.read_four(b, _row(b, t, row), *at))
_define(vector.spread, "TrLL", types.none, lambda b, traces, row, at, x: sampling.add(b, _row(b, traces, row), at, x))


def with_form(module: Any, form: str) -> Any:
    """A kernel's module, linked with one form of the sampling functions that it calls."""
    definitions = sampling.definitions(form)
    definitions.triple, definitions.data_layout = module.triple, module.data_layout
    module.link_in(llvm.parse_assembly(str(definitions)))
    for function in definitions.functions:
        if not function.is_declaration:
            module.get_function(function.name).linkage = llvm.Linkage.internal
    return module
