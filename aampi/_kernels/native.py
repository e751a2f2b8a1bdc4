"""Calling compiled kernels without numba, whose import would take a third of a short run's time."""

import ctypes
import struct
from collections.abc import Hashable
from typing import Any, NamedTuple

import llvmlite.binding as llvm
import numpy as np

ENTRY_SYMBOL = "entry"
_ENTRY_TYPE = ctypes.CFUNCTYPE(ctypes.c_int8, ctypes.c_char_p, ctypes.c_void_p)
_SAME_AS = {bool: np.bool_, int: np.int64, float: np.float64}


class MachineCode(NamedTuple):
    """One kernel, for arguments of one set of types. Its entry reads one C structure and fills another."""

    name: str
    object_files: tuple[bytes, bytes]  # of the kernel and of its entry
    arguments: str  # a format of `struct`
    results: str


def flatten(values: tuple[Any, ...], fields: list[float]) -> Hashable:
    """Add the numbers in nested tuples to `fields`, and the address of each array. Return a key of their types."""
    kinds: list[Hashable] = [type(values)]
    for value in values:
        if isinstance(value, np.ndarray):
            fields.append(id(value))
            flags = value.flags
            kinds += value.dtype, value.ndim, "C" if flags.c_contiguous else "F" if flags.fnc else "A", flags.writeable
        elif isinstance(value, tuple):
            kinds.append(flatten(value, fields))
        elif isinstance(value, complex):
            fields += value.real, value.imag
            kinds.append(complex)
        else:
            fields.append(value)
            kinds.append(_SAME_AS.get(type(value), type(value)))
    return tuple(kinds)


def target_machine() -> Any:
    llvm.initialize_native_target()
    llvm.initialize_native_asmprinter()
    return llvm.Target.from_triple(llvm.get_process_triple()).create_target_machine(jit=True)


class Entry:
    """Machine code in memory. Each has its own linker, since symbols from different compilations may clash."""

    def __init__(self, code: MachineCode) -> None:
        self._linker = llvm.create_mcjit_compiler(empty := llvm.parse_assembly(""), target_machine())
        self._linker.remove_module(empty)  # or it would be compiled
        for object_file in code.object_files:
            self._linker.add_object_file(llvm.ObjectFileRef.from_data(object_file))
        self._linker.finalize_object()
        self._code, self._function = code, _ENTRY_TYPE(self._linker.get_function_address(ENTRY_SYMBOL))
        self._results_type = ctypes.c_int64 * len(code.results)

    def __call__(self, fields: list[float]) -> Any:
        code, results = self._code, self._results_type()
        if self._function(struct.pack(code.arguments, *fields), results):
            raise RuntimeError(f"the kernel {code.name} raised an exception")
        values = struct.unpack_from(code.results, results)
        return values if len(values) > 1 else values[0] if values else None
