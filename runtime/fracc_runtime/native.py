"""Compiles a kernel with Numba to an object file that needs nothing but the C maths library."""

from __future__ import annotations

import contextlib
import gc
import inspect
import typing
import weakref
from collections.abc import Callable, Iterator
from typing import Any

import llvmlite.binding as llvm
import numba
from numba.core import config, registry
from numba.core.compiler_lock import global_compiler_lock
from numba.extending import register_jitable

from fracc_runtime import intrinsics, lanewise, primitives  # noqa: F401
from fracc_runtime.loader import ENTRY, target_machine

# Fused multiply-add is the one liberty taken: other fast-math flags would hide NaN or reorder the critical path.
_OPTIONS: dict[str, Any] = {"error_model": "numpy", "fastmath": {"contract"}}
_INLINE_BYTECODE = 3000

_registered: weakref.WeakSet[Any] = weakref.WeakSet()


def optimized_module(kernel: Callable[[Any], None]) -> Any:
    """LLVM code whose one public function, ENTRY, takes a table of the addresses of the kernel's arrays."""
    table = intrinsics.table_type(next(iter(typing.get_type_hints(kernel).values())))
    # A closure is specialised to a model, which pays only if the model's functions are inlined.
    _register(kernel, inline=kernel.__closure__ is not None)
    with _unoptimized():
        compiled = numba.cfunc(numba.void(table), **_OPTIONS)(kernel)
    module = llvm.parse_assembly(compiled.inspect_llvm())
    module.name = "kernel"
    module.get_function(compiled.native_name).name = ENTRY
    # With everything else private, LLVM sees that nothing raises and drops Numba's calls into Python.
    for value in (*module.functions, *module.global_variables):
        if not value.is_declaration and value.name != ENTRY:
            value.linkage = llvm.Linkage.internal
    for _ in range(2):  # the first round inlines and unrolls, so that the second can keep local arrays in registers
        options = llvm.create_pipeline_tuning_options(speed_level=2)
        options.loop_vectorization = options.slp_vectorization = False
        builder = llvm.create_pass_builder(target_machine(), options)
        builder.getModulePassManager().run(module, builder)
    return module


@contextlib.contextmanager
def _unoptimized() -> Iterator[None]:
    """Numba would optimise each function again for every caller. The whole kernel is optimised afterwards instead."""
    with global_compiler_lock:
        registry.cpu_target.target_context.codegen()  # made now, it keeps the settings of Numba's other users
        saved, collects = (config.OPT, config.LOOP_VECTORIZE), gc.isenabled()
        gc.disable()  # collections take a fifth of the compiler's time
        config.OPT, config.LOOP_VECTORIZE = type(config.OPT)(0), False
        try:
            yield
        finally:
            config.OPT, config.LOOP_VECTORIZE = saved
            if collects:
                gc.enable()


def object_code(kernel: Callable[[Any], None]) -> bytes:
    return target_machine().emit_object(optimized_module(kernel))


def _register(function: Any, inline: bool) -> None:
    """Let Numba compile a function and all the plain functions that it calls."""
    if not inspect.isfunction(function) or function.__module__ == primitives.__name__ or function in _registered:
        return
    _registered.add(function)
    is_short = len(function.__code__.co_code) < _INLINE_BYTECODE
    register_jitable(**_OPTIONS, forceinline=inline and is_short, no_cfunc_wrapper=True)(function)
    seen = inspect.getclosurevars(function)
    for callee in (*seen.nonlocals.values(), *seen.globals.values()):
        _register(callee, inline)
