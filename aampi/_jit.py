"""Compilation of kernels, with a cache that is never stale and never required."""

import contextlib
import functools
import hashlib
import os
import sys
import tempfile
from collections.abc import Callable
from pathlib import Path
from typing import Any

import llvmlite.binding
import numba
from numba.core.caching import FunctionCache

# No fastmath: reassociation and fused multiplies would make a history depend on the processor.
# No runtime: kernels work in arrays that the caller made, which spares them reference counts.
_OPTIONS = {"nogil": True, "error_model": "numpy", "no_cfunc_wrapper": True, "_nrt": False}


def _fingerprint(package: Path) -> str:
    """Hash everything that shapes the machine code. numba alone misses a changed callee in another file."""
    host = llvmlite.binding.get_host_cpu_name() + llvmlite.binding.get_host_cpu_features().flatten()
    digest = hashlib.sha256(f"{package} {sys.version} {numba.__version__} {host}".encode())
    for path in sorted(package.rglob("*.py")):
        source = path.read_bytes()
        if b"numba" in source or b"aampi._jit" in source:
            digest.update(source)
    return digest.hexdigest()[:16]


@functools.cache
def cache_directory() -> Path | None:
    """The first writable place for this build's kernels, if there is one."""
    user_cache = os.environ.get("XDG_CACHE_HOME") or os.path.expanduser("~/.cache")
    roots = [os.environ.get("AAMPI_CACHE_DIR"), os.environ.get("NUMBA_CACHE_DIR"), os.path.join(user_cache, "aampi")]
    with contextlib.suppress(OSError):
        roots.append(os.path.join(tempfile.gettempdir(), f"aampi-{os.getuid()}"))
    fingerprint = _fingerprint(Path(__file__).parent)
    for root in filter(None, roots):
        directory = Path(root, fingerprint)
        with contextlib.suppress(OSError):
            directory.mkdir(mode=0o700, parents=True, exist_ok=True)
            tempfile.TemporaryFile(dir=directory).close()
            if directory.stat().st_uid == os.getuid():  # cached kernels are code: trust only our own
                return directory
    return None


class _ForgivingCache(FunctionCache):
    """A damaged entry or a full disk costs a compilation, not the run."""

    def load_overload(self, signature: Any, context: Any) -> Any:
        try:
            # The base class first imports all of numba's compiler, a third of a tiny run's time.
            return self._load_overload(signature, context)
        except Exception:
            with contextlib.suppress(OSError):
                self.flush()
            return None

    def save_overload(self, signature: Any, result: Any) -> None:
        with contextlib.suppress(OSError):
            super().save_overload(signature, result)


def kernel(function: Callable[..., Any]) -> Any:
    """Compile a function that Python calls, and cache it."""
    dispatcher = numba.njit(**_OPTIONS)(function)
    directory = cache_directory()
    if directory is not None:
        users_setting, numba.config.CACHE_DIR = numba.config.CACHE_DIR, str(directory)
        try:
            dispatcher._cache = _ForgivingCache(function)
        finally:
            numba.config.CACHE_DIR = users_setting
    return dispatcher


def inline(function: Callable[..., Any]) -> Any:
    """Compile a helper into the kernels that call it."""
    return numba.njit(**_OPTIONS, forceinline=True, no_cpython_wrapper=True)(function)
