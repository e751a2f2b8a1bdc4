"""The decorators of compiled code. numba compiles, caches and calls it; cache.py only keeps numba's files safe."""

import functools
import inspect
import threading
from collections.abc import Callable
from pathlib import Path
from typing import Any

import numba
from numba.extending import register_jitable

from aampi._kernels import cache
from aampi._kernels.imports import reachable_from

IS_CHECKED = bool(numba.config.BOUNDSCHECK)
# There is no fastmath, since reassociation and fused multiplies would make a history depend on the processor.
# Kernels work in arrays that the caller made, so they can do without numba's runtime and its reference counts.
# No function is passed as a value, and the wrappers for that would take a quarter of the time to compile.
_OPTIONS = {"error_model": "numpy", "_nrt": IS_CHECKED, "no_cfunc_wrapper": True}
_LOCK = threading.RLock()


class Kernel:
    """A numba dispatcher whose cache is a private folder, which is filled from the shared cache and emptied into it."""

    def __init__(self, function: Callable[..., Any]) -> None:
        self.function, self._module = function, Path(inspect.getfile(function))
        self._entries: cache.Entries | None = None
        reachable_from([self._module])  # This reads the sources now, while they are still those that were imported.

    @functools.cached_property
    def dispatcher(self) -> Any:
        """It is made on first use, with every signature that the cache has."""
        compile_lazily = functools.partial(numba.njit, self.function, nogil=True, **_OPTIONS)
        with _LOCK:
            dispatcher, self._entries = cache.with_private_cache(self._module, self.function.__name__, compile_lazily)
            for signature in self._entries.unpack_each() if self._entries else ():
                self._compiling(dispatcher, dispatcher.compile, signature)
        return dispatcher

    def _compiling(self, dispatcher: Any, call: Callable[..., Any], *arguments: Any) -> Any:
        """Make a call that may compile, and share the code if it does."""
        known = len(dispatcher.overloads)  # `signatures` would hash every type at each call.
        try:
            return call(*arguments)
        except OSError:
            if len(dispatcher.overloads) == known:
                raise
            return call(*arguments)  # It was compiled, and only numba's attempt to save it failed.
        finally:
            for signature in dispatcher.signatures[known:] if len(dispatcher.overloads) > known else ():
                if self._entries and dispatcher.stats.cache_misses[signature]:
                    self._entries.store(signature)

    def __call__(self, *arguments: Any) -> Any:
        return self._compiling(self.dispatcher, self.dispatcher, *arguments)


def kernel(function: Callable[..., Any]) -> Any:
    """Compile a function that Python calls, and cache it."""
    return Kernel(function)


def inline(function: Callable[..., Any]) -> Any:
    """Compile a helper into each kernel that calls it."""
    return register_jitable(forceinline=True, **_OPTIONS)(function)


def helper(function: Callable[..., Any]) -> Any:
    """Compile a helper that is too large to be copied to each place that calls it."""
    return register_jitable(**_OPTIONS)(function)
