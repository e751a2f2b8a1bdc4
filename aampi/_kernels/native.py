"""Calling compiled kernels without numba, whose import would take a third of a short run's time."""

import ctypes
import struct
from collections.abc import Hashable
from typing import Any, NamedTuple

import llvmlite.binding as llvm
import numpy as np

_C_TYPES: dict[str, Any] = {
    "i8": ctypes.c_int8,
    "i32": ctypes.c_int32,
    "i64": ctypes.c_int64,
    "float": ctypes.c_float,
    "double": ctypes.c_double,
    "pointer": ctypes.c_void_p,
}
_RETURNED = 0, -2  # the status after a value, and after None


class MachineCode(NamedTuple):
    """One kernel, for arguments of one set of types."""

    object_file: bytes
    symbol: str
    parameters: list[str]  # their LLVM types
    results: str  # as a format of `struct`


def flatten(value: Any, words: list[float]) -> Hashable:
    """Add a value to the arguments of a call, as numba lays it out. Return what its type depends on."""
    if isinstance(value, np.ndarray):
        owner, parent, flags = 0, 0, value.flags  # kernels count no references
        words += owner, parent, value.size, value.itemsize, value.ctypes.data, *value.shape, *value.strides
        return value.dtype, value.ndim, "C" if flags.c_contiguous else "F" if flags.fnc else "A", flags.writeable
    if isinstance(value, tuple):
        return type(value), *[flatten(part, words) for part in value]
    if isinstance(value, complex):
        words += value.real, value.imag
    elif isinstance(value, int) and value.bit_length() > 63:
        raise OverflowError(f"{value} is too large for a kernel's integers")
    else:
        words.append(value.item() if isinstance(value, np.generic) else value)
    return np.dtype(type(value))


def _engine() -> Any:
    llvm.initialize_native_target()
    llvm.initialize_native_asmprinter()
    machine = llvm.Target.from_triple(llvm.get_process_triple()).create_target_machine()
    engine = llvm.create_mcjit_compiler(empty := llvm.parse_assembly(""), machine)
    engine.remove_module(empty)  # or it would be compiled
    return engine


class Entry:
    """Machine code in memory. Each has its own linker, since symbols from different compilations may clash."""

    def __init__(self, code: MachineCode) -> None:
        self._code, self._engine, self._results = code, _engine(), struct.Struct(code.results)
        self._engine.add_object_file(llvm.ObjectFileRef.from_data(code.object_file))
        self._engine.finalize_object()
        prototype = ctypes.CFUNCTYPE(ctypes.c_int32, *map(_C_TYPES.__getitem__, code.parameters))
        self._function = prototype(self._engine.get_function_address(code.symbol))

    def __call__(self, words: list[float]) -> Any:
        results, exception = (ctypes.c_int64 * (1 + len(self._code.results)))(), (ctypes.c_void_p * 1)()
        if self._function(results, exception, *words) not in _RETURNED:
            raise RuntimeError(f"a kernel failed: {self._code.symbol[:60]}")
        values = self._results.unpack_from(results)
        return values if len(values) > 1 else values[0] if values else None
