"""Compiles a kernel with Numba to an object file that needs nothing but the C maths library."""

from __future__ import annotations

import inspect
import typing
import weakref
from collections.abc import Callable
from typing import Any

import llvmlite.binding as llvm
import numba
from numba import types
from numba.extending import intrinsic, register_jitable

from fracc_runtime import intrinsics, primitives
from fracc_runtime.loader import ENTRY, target_machine

# Fused multiply-add is the one liberty taken: other fast-math flags would hide NaN or reorder the critical path.
_OPTIONS: dict[str, Any] = {"error_model": "numpy", "fastmath": {"contract"}}
_INLINE_BYTECODE = 3000

_registered: weakref.WeakSet[Any] = weakref.WeakSet()


def optimized_module(kernel: Callable[[Any], None]) -> Any:
    """LLVM code whose one public function, ENTRY, takes a table of the addresses of the kernel's arrays."""
    unpack = _unpacker(next(iter(typing.get_type_hints(kernel).values())))
    _register(kernel, kernel.__closure__ is not None)  # a closure is specialised to a model, and inlining is what that is for

    def entry(table: Any) -> None:
        kernel(unpack(table))

    compiled = numba.cfunc(types.void(intrinsics.integers), **_OPTIONS)(entry)
    module = llvm.parse_assembly(compiled.inspect_llvm())
    module.name = "kernel"
    module.get_function(compiled.native_name).name = ENTRY
    # With everything else private, LLVM sees that nothing raises and drops Numba's calls into Python.
    for value in (*module.functions, *module.global_variables):
        if not value.is_declaration and value.name != ENTRY:
            value.linkage = llvm.Linkage.internal
    builder = llvm.create_pass_builder(target_machine(), llvm.create_pipeline_tuning_options(speed_level=2))
    builder.getModulePassManager().run(module, builder)
    return module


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


def _unpacker(arrays: Any) -> Any:
    hints = typing.get_type_hints(arrays, include_extras=True).values()
    pointers = [types.CPointer(getattr(types, hint.__metadata__[0])) for hint in hints]
    record = types.BaseTuple.from_types(pointers, arrays)

    def emit(context: Any, builder: Any, _: Any, arguments: Any) -> Any:
        slots = (builder.gep(arguments[0], [context.get_constant(types.intp, k)]) for k in range(len(pointers)))
        members = [builder.inttoptr(builder.load(s), context.get_value_type(p)) for s, p in zip(slots, pointers, strict=True)]
        return context.make_tuple(builder, record, members)

    return intrinsic(lambda _, table: (record(table), emit))
