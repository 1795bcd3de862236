"""Compiled loops.

numba compiles a kernel once, and its machine code is cached. A later run links that code with llvmlite
and never imports numba, which would cost most of a second. The cache key covers every function and
constant that the kernel uses, so a change in the core never leaves a plugin on stale code.
"""

from sfcore.kernels.calling import inline, kernel

__all__ = ["inline", "kernel"]
