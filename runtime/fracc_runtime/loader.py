"""Loads compiled kernels with llvmlite alone, and binds them to their arrays."""

from __future__ import annotations

import ctypes
import functools
import os
from collections.abc import Sequence
from typing import Any

import llvmlite.binding as llvm
import numpy as np

ENTRY = "fracc_kernel"
_CACHE_LINE = 64


@functools.cache
def processor() -> tuple[str, str]:
    """The name and features of the CPU to compile for: this one, or the LLVM processor that FRACC_CPU names."""
    if name := os.environ.get("FRACC_CPU"):
        return name, ""
    try:
        return llvm.get_host_cpu_name(), llvm.get_host_cpu_features().flatten()
    except RuntimeError:
        return llvm.get_host_cpu_name(), ""


def target_machine() -> Any:
    llvm.initialize_native_target()
    llvm.initialize_native_asmprinter()
    name, features = processor()
    target = llvm.Target.from_triple(llvm.get_process_triple())
    return target.create_target_machine(cpu=name, features=features, opt=3, codemodel="jitdefault", jit=True)


def aligned(size: int) -> Any:
    """Zeros that start on a cache line, so that no vector straddles two."""
    spare = np.zeros(size + _CACHE_LINE // 8)
    skip = -spare.ctypes.data % _CACHE_LINE // 8
    return spare[skip : skip + size]


class NativeKernel:
    def __init__(self, object_code: bytes) -> None:
        machine = target_machine()
        self._engine = llvm.create_mcjit_compiler(llvm.parse_assembly(""), machine)
        self._engine.add_object_file(llvm.ObjectFileRef.from_data(object_code))
        self._engine.finalize_object()
        self.address = self._engine.get_function_address(ENTRY)
        self.function = ctypes.CFUNCTYPE(None, ctypes.c_void_p)(self.address)

    def __call__(self, arrays: Sequence[Any]) -> BoundKernel:
        return BoundKernel(self, arrays)


class BoundKernel:
    """A kernel with its arrays, which it keeps alive. A call releases the interpreter lock."""

    def __init__(self, kernel: NativeKernel, arrays: Sequence[Any]) -> None:
        self._kernel = kernel
        self._arrays = [array.handle if isinstance(array, BoundKernel) else array for array in arrays], arrays
        self._table = (ctypes.c_int64 * len(arrays))(*(array.ctypes.data for array in self._arrays[0]))

    @functools.cached_property
    def handle(self) -> Any:
        """What `invoke` needs to make this call from another kernel."""
        return np.array([self._kernel.address, ctypes.addressof(self._table)], dtype=np.int64)

    def __call__(self) -> None:
        self._kernel.function(self._table)
