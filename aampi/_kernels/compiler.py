"""From Python to machine code, by numba."""

import ctypes
import functools
from collections.abc import Callable
from typing import Any

import numba
from llvmlite import ir
from numba.core.registry import cpu_target
from numba.np.numpy_support import as_dtype

from aampi._kernels import intrinsics
from aampi._kernels.native import MachineCode, flatten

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


def _parameters(compiled: Any, arguments: tuple[Any, ...]) -> list[str]:
    """They start with the places for a result and an exception."""
    signature, words = compiled.signature, list[float]()
    parameters = compiled.target_context.call_conv.get_function_type(signature.return_type, signature.args).args
    flatten(arguments, words)
    if len(parameters) != 2 + len(words):
        raise TypeError(f"numba {numba.__version__} lays out the arguments of {compiled.fndesc.qualname} in a new way")
    return ["pointer" if isinstance(kind, ir.PointerType) else str(kind) for kind in parameters]


def _results(kind: Any) -> str:
    parts = kind if isinstance(kind, numba.types.BaseTuple) else [] if kind == numba.none else [kind]
    return "".join(as_dtype(part).char for part in parts)


def _check_symbols(library: Any) -> None:
    """A symbol that is missing when the code is loaded would abort the process."""
    wanted = (function.name for function in library._final_module.functions if function.is_declaration)
    if missing := [name for name in wanted if not (name.startswith("llvm.") or hasattr(ctypes.CDLL(None), name))]:
        raise TypeError(f"{library.name} calls {', '.join(missing)}, but a kernel may call only the C library")


def machine_code(function: Callable[..., Any], arguments: tuple[Any, ...]) -> MachineCode:
    dispatcher, kinds = _dispatcher(function, False), tuple(map(numba.typeof, arguments))
    dispatcher.compile(kinds)
    compiled = dispatcher.overloads[kinds]
    _check_symbols(compiled.library)
    _, _, (object_file, _) = compiled.library.serialize_using_object_code()
    parameters, results = _parameters(compiled, arguments), _results(compiled.signature.return_type)
    return MachineCode(object_file, compiled.fndesc.llvm_func_name, parameters, results)
