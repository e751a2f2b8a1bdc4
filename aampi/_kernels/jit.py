"""The decorators of compiled code. numba is imported only if something is not yet in the cache."""

import functools
import inspect
from collections.abc import Callable, Hashable
from pathlib import Path
from types import ModuleType
from typing import Any

from aampi._errors import InputError
from aampi._kernels import cache
from aampi._kernels.imports import reachable_from
from aampi._kernels.native import Entry, MachineCode, flatten


def load_compiler() -> ModuleType:
    try:
        from aampi._kernels import compiler
    except ImportError as error:
        raise InputError(f"numba does not load ({error}). Run `pip install --upgrade numba`.") from error
    if compiler.numba.config.DISABLE_JIT:
        raise InputError("the kernels cannot run uncompiled. Unset NUMBA_DISABLE_JIT.")
    return compiler


class _Symbol:
    """A name that kernels can call. numba asks for its type when it compiles one that does."""

    def __init__(self, make_type: Callable[[], Any]) -> None:
        self._make_type = make_type

    @property
    def _numba_type_(self) -> Any:
        return self._make_type()


class Kernel(_Symbol):
    def __init__(self, function: Callable[..., Any]) -> None:
        super().__init__(lambda: load_compiler().function_type(function, inline=False))
        self.function, self._module = function, Path(inspect.getfile(function))
        self.entries: dict[Hashable, Entry] = {}  # by the types of the arguments
        reachable_from([self._module])  # reads the sources now, while they are still those that were imported

    def __call__(self, *arguments: Any) -> Any:
        fields: list[float] = []
        kinds = flatten(arguments, fields)
        entry = self.entries.get(kinds)
        if entry is None:
            make = functools.partial(self._compile, arguments)
            entry = self.entries[kinds] = Entry(cache.fetch(self._module, self.function.__name__, repr(kinds), make))
        return entry(fields)

    def _compile(self, arguments: tuple[Any, ...]) -> MachineCode:
        return load_compiler().machine_code(self.function, arguments)


def kernel(function: Callable[..., Any]) -> Any:
    """Compile a function that Python calls, and cache it. It takes numbers, arrays and tuples, and returns numbers."""
    return Kernel(function)


def inline(function: Callable[..., Any]) -> Any:
    """Compile a helper into the kernels that call it."""
    return _Symbol(lambda: load_compiler().function_type(function, inline=True))


def primitive(declaration: Callable[..., Any]) -> Any:
    """Declare an operation that intrinsics.py defines under the same name."""
    return _Symbol(lambda: load_compiler().primitive_type(declaration.__name__))
