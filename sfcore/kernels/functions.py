"""Python functions as LLVM code that is only ever linked into a kernel.

Through ``njit``, numba would optimise each inline function and make machine code of it, again at every level of the
calls. None of that would run, and it would take a third of the time.
"""

import functools
import inspect
from collections.abc import Callable
from typing import Any

import numba
from numba import types
from numba.core import compiler
from numba.core.codegen import JITCodeLibrary
from numba.core.compiler_lock import global_compiler_lock
from numba.core.registry import cpu_target
from numba.core.typing.templates import AbstractTemplate, infer_global
from numba.extending import lower_builtin

# No assumptions about NaN or infinity: range checks on positions must hold for those too.
_OPTIONS = {"nopython": True, "error_model": "numpy", "fastmath": {"contract", "nsz"}, "_nrt": False}


class _Unrun(JITCodeLibrary):  # type: ignore[misc]
    """Without these overrides the result is the same, and comes later."""

    def _optimize_functions(self, module: Any) -> None:
        module.data_layout = self._final_module.data_layout

    def _optimize_final_module(self) -> None:
        pass

    def _finalize_final_module(self) -> None:
        self._finalized = True


@functools.cache
def lowered(function: Callable[..., Any], arguments: tuple[Any, ...]) -> Any:
    """numba's result for a function with arguments of these types."""
    flags, context = compiler.Flags(), cpu_target.target_context
    cpu_target.options.parse_as_flags(flags, _OPTIONS)
    flags.no_compile = flags.no_cpython_wrapper = flags.no_cfunc_wrapper = flags.forceinline = True
    library = _Unrun(context.codegen(), function.__qualname__)
    with global_compiler_lock:
        made = compiler.compile_extra(cpu_target.typing_context, context, function, arguments, None, flags, {}, library)
        library.finalize()
    return made


@functools.cache
def make_callable(function: Callable[..., Any]) -> None:
    """Let compiled code call this function."""
    parameters = inspect.signature(function)

    def generic(self: Any, args: tuple[Any, ...], keywords: dict[str, Any]) -> Any:
        given = parameters.bind(*args, **keywords).arguments
        kinds = (given[name] if name in given else numba.typeof(p.default) for name, p in parameters.parameters.items())
        return lowered(function, tuple(kinds)).signature.replace(pysig=parameters)

    def call(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        compiled = lowered(function, tuple(signature.args))
        context.add_linking_libs([compiled.library])
        return context.call_internal(builder, compiled.fndesc, compiled.signature, values)

    template = type(function.__name__, (AbstractTemplate,), {"key": function, "generic": generic})
    infer_global(function, types.Function(template))
    lower_builtin(function, types.VarArg(types.Any))(call)
