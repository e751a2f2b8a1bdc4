"""From Python to machine code, by numba."""

import ctypes
import functools
from collections.abc import Callable
from typing import Any

import llvmlite.binding as llvm
import numba
from numba.core.registry import cpu_target

from aampi._kernels import intrinsics
from aampi._kernels.entry import entry_module, struct_format
from aampi._kernels.native import MachineCode, target_machine

# No fastmath: reassociation and fused multiplies would make a history depend on the processor.
# No runtime: kernels work in arrays that the caller made, which spares them reference counts.
_OPTIONS = {"error_model": "numpy", "no_cfunc_wrapper": True, "no_cpython_wrapper": True, "_nrt": False}


@functools.cache
def _dispatcher(function: Callable[..., Any], inline: bool) -> Any:
    return numba.njit(**_OPTIONS, forceinline=inline)(function)


def function_type(function: Callable[..., Any], inline: bool) -> Any:
    return numba.typeof(_dispatcher(function, inline))


def primitive_type(name: str) -> Any:
    return cpu_target.typing_context.resolve_value_type(getattr(intrinsics, name))


def _type_of(value: Any) -> Any:
    """Unlike numba's, it does not depend on the size of an integer."""
    if isinstance(value, tuple):
        return numba.types.BaseTuple.from_types(list(map(_type_of, value)), type(value))
    return numba.int64 if type(value) is int else numba.typeof(value)


def _check_symbols(library: Any) -> None:
    """A symbol that is missing when the code is loaded would abort the process."""
    wanted = (function.name for function in library._final_module.functions if function.is_declaration)
    if missing := [name for name in wanted if not (name.startswith("llvm.") or hasattr(ctypes.CDLL(None), name))]:
        raise TypeError(f"{library.name} calls {', '.join(missing)}, but a kernel may call only the C library")


def machine_code(function: Callable[..., Any], arguments: tuple[Any, ...]) -> MachineCode:
    dispatcher, kinds = _dispatcher(function, False), tuple(map(_type_of, arguments))
    dispatcher.compile(kinds)
    compiled = dispatcher.overloads[kinds]
    _check_symbols(compiled.library)
    _, _, (kernel, _) = compiled.library.serialize_using_object_code()
    entry = target_machine().emit_object(llvm.parse_assembly(str(entry_module(compiled))))
    formats = struct_format(kinds), struct_format(compiled.signature.return_type)
    return MachineCode(function.__name__, (kernel, entry), *formats)
