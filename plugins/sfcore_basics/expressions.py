"""Arithmetic that a user writes, worked out on arrays. It is parsed and walked, and never run as Python."""

import ast
import functools
from collections.abc import Callable, Mapping
from typing import Any

import numpy as np
from numpy.typing import NDArray

from sfcore import Headers, InputError

Lookup = Callable[[str], Any]

_OPERATORS: Mapping[type, Any] = {
    ast.Add: np.add, ast.Sub: np.subtract, ast.Mult: np.multiply, ast.Div: np.divide,
    ast.FloorDiv: np.floor_divide, ast.Mod: np.mod, ast.Pow: np.power,
    ast.UAdd: np.positive, ast.USub: np.negative, ast.Not: np.logical_not,
    ast.And: np.logical_and, ast.Or: np.logical_or,
    ast.Lt: np.less, ast.LtE: np.less_equal, ast.Gt: np.greater, ast.GtE: np.greater_equal,
    ast.Eq: np.equal, ast.NotEq: np.not_equal,
}  # fmt: skip
_FUNCTIONS: Mapping[str, Any] = {
    "abs": np.abs, "sign": np.sign, "sqrt": np.sqrt, "exp": np.exp, "log": np.log, "log10": np.log10,
    "sin": np.sin, "cos": np.cos, "tan": np.tan, "tanh": np.tanh,
    "asin": np.arcsin, "acos": np.arccos, "atan": np.arctan, "atan2": np.arctan2, "hypot": np.hypot,
    "floor": np.floor, "ceil": np.ceil, "round": np.rint, "min": np.minimum, "max": np.maximum, "where": np.where,
}  # fmt: skip
_LONGEST = 4000


def _walk(node: ast.expr, lookup: Lookup) -> NDArray[np.float64]:
    def of(function: Any, *operands: ast.expr) -> Any:
        return function(*(_walk(operand, lookup) for operand in operands))

    result: Any
    match node:
        case ast.Constant(value=int() | float() as number):
            result = number
        case ast.Name(id=name):
            result = np.pi if name == "pi" else lookup(name)
        case ast.UnaryOp(op=op, operand=operand) if type(op) in _OPERATORS:
            result = of(_OPERATORS[type(op)], operand)
        case ast.BinOp(op=op, left=left, right=right) if type(op) in _OPERATORS:
            result = of(_OPERATORS[type(op)], left, right)
        case ast.BoolOp(op=op, values=values):
            result = functools.reduce(_OPERATORS[type(op)], [_walk(value, lookup) for value in values])
        case ast.Compare(left=left, ops=ops, comparators=rest) if all(type(op) in _OPERATORS for op in ops):
            tests = [of(_OPERATORS[type(op)], a, b) for op, a, b in zip(ops, [left, *rest], rest, strict=False)]
            result = functools.reduce(np.logical_and, tests)
        case ast.Call(func=ast.Name(id=name), args=arguments, keywords=[]):
            if name not in _FUNCTIONS:
                raise InputError(f"there is no function {name}; there are {', '.join(_FUNCTIONS)}")
            if len(arguments) != (count := getattr(_FUNCTIONS[name], "nin", 3)):
                raise InputError(f"{name} takes {count} value{'s' * (count > 1)}, not {len(arguments)}")
            result = of(_FUNCTIONS[name], *arguments)
        case _:
            raise InputError(f"{ast.unparse(node)} is not arithmetic; use numbers, names, + - * / ^ and functions")
    return np.asarray(result, np.float64)


def evaluate(text: str, lookup: Lookup) -> NDArray[np.float64]:
    """The value of an expression whose names ``lookup`` gives. Both ^ and ** raise to a power."""
    try:
        if len(text) > _LONGEST:
            raise RecursionError
        with np.errstate(all="ignore"):
            return _walk(ast.parse(" ".join(text.replace("^", "**").split()), mode="eval").body, lookup)
    except (RecursionError, OverflowError, MemoryError):
        raise InputError(f"the expression {text[:40]!r}... is too long or too large") from None
    except (SyntaxError, ValueError) as error:
        if isinstance(error, InputError):
            raise
        raise InputError(f"cannot read the expression {text!r}: {getattr(error, 'msg', error)}") from None


def by_trace(text: str, headers: Headers) -> NDArray[np.float64]:
    """An expression of header words, and of ``i``, which counts the traces from 0."""
    values = evaluate(text, lambda name: np.arange(headers.count) if name == "i" else headers[name])
    column = np.broadcast_to(values, headers.count)
    if not np.isfinite(column).all():
        raise InputError(f"{text.strip()} is not a finite number at trace {np.argmin(np.isfinite(column)) + 1}")
    return column
