"""The processor that kernels are compiled for, and the linking of their code."""

import functools
import os
import platform
from typing import Any, NamedTuple

from sfcore.errors import InputError

# Each form of the vector primitive: the CPU feature that it needs, and the oldest x86 level that runs it.
_FORMS = {"avx512": ("avx512f", "x86-64-v4"), "avx2": ("avx2", "x86-64-v3"), "portable": ("", "x86-64-v2")}
_engines: list[Any] = []  # code lives as long as its engine


class Target(NamedTuple):
    """A form of the vector primitive, and LLVM's names for a CPU and its features."""

    form: str
    cpu: str
    features: str

    def machine(self) -> Any:
        """A new LLVM target machine."""
        llvm = _llvm()
        x86 = platform.machine().lower() in ("x86_64", "amd64")
        return llvm.Target.from_triple(llvm.get_process_triple()).create_target_machine(
            cpu=self.cpu, features=self.features, opt=3, reloc="static" if x86 else "default", jit=True
        )


@functools.cache
def _llvm() -> Any:
    import llvmlite.binding as llvm

    llvm.initialize_native_target()
    llvm.initialize_native_asmprinter()
    return llvm


@functools.cache
def _host() -> tuple[str, str]:
    try:
        features = _llvm().get_host_cpu_features().flatten()
    except RuntimeError:  # LLVM cannot tell on some systems
        features = ""
    return _llvm().get_host_cpu_name(), features


def available_forms() -> list[str]:
    """The forms that this processor runs, fastest first."""
    return [form for form, (needs, _) in _FORMS.items() if not needs or f"+{needs}" in _host()[1].split(",")]


@functools.cache
def target_for(form: str) -> Target:
    """The fastest form, or the one named. A slower one is compiled as for a processor that has no better."""
    forms = available_forms()
    if form and form not in forms:
        raise InputError(f"SFCORE_VECTOR={form} is not one that this processor runs: {', '.join(forms)}")
    return Target(forms[0], *_host()) if form in ("", forms[0]) else Target(form, _FORMS[form][1], "")


def chosen_form() -> str:
    """The value of SFCORE_VECTOR; empty for the fastest."""
    return os.environ.get("SFCORE_VECTOR", "")


def link(code: bytes, symbol: str, target: Target) -> int:
    """Load object code, and return the address of a function in it."""
    llvm = _llvm()
    engine = llvm.create_mcjit_compiler(llvm.parse_assembly(""), target.machine())
    engine.add_object_file(llvm.ObjectFileRef.from_data(code))
    engine.finalize_object()
    _engines.append(engine)
    return int(engine.get_function_address(symbol))
