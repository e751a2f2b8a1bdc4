"""The cache of machine code, which is never stale and never required."""

import contextlib
import functools
import hashlib
import os
import pickle
import re
import sys
import tempfile
from collections.abc import Callable, Iterable
from pathlib import Path

import llvmlite.binding
import numpy as np

from aampi._kernels.imports import PACKAGE, reachable_from, source_of
from aampi._kernels.native import MachineCode
from aampi._version import numba_version

_KERNEL = re.compile(rb"from aampi\._kernels\.jit import .*kernel")
_CODE_SETTINGS = re.compile(r"NUMBA_(?!CACHE_DIR|NUM_THREADS)")
_DIGEST_LENGTH = 16


def _digest(content: bytes) -> str:
    return hashlib.sha256(content).hexdigest()[:_DIGEST_LENGTH]


@functools.cache
def _toolchain() -> str:
    host = llvmlite.binding.get_host_cpu_name() + llvmlite.binding.get_host_cpu_features().flatten()
    settings = sorted(setting for setting in os.environ.items() if _CODE_SETTINGS.match(setting[0]))
    versions = sys.version, numba_version(), llvmlite.__version__, np.__version__
    return f"{PACKAGE} {versions} {host} {settings}"


def _fingerprint(modules: Iterable[Path]) -> str:
    """Of everything that shapes the machine code, such as a callee or a constant in another file."""
    sources = [source_of(path) for path in reachable_from(modules)]
    return _digest("\0".join([_toolchain(), *sources]).encode(errors="replace"))


@functools.cache
def _directory_for(*modules: Path) -> Path | None:
    """The first writable place for the kernels of these modules, if there is one."""
    user_cache = os.environ.get("XDG_CACHE_HOME") or os.path.expanduser("~/.cache")
    roots = [os.environ.get("AAMPI_CACHE_DIR"), os.environ.get("NUMBA_CACHE_DIR"), os.path.join(user_cache, "aampi")]
    with contextlib.suppress(OSError):
        roots.append(os.path.join(tempfile.gettempdir(), f"aampi-{os.getuid()}"))
    fingerprint = _fingerprint(modules)
    for root in filter(None, roots):
        directory = Path(root, fingerprint)
        with contextlib.suppress(OSError):
            directory.mkdir(mode=0o700, parents=True, exist_ok=True)
            tempfile.TemporaryFile(dir=directory).close()
            if directory.stat().st_uid == os.getuid():  # cached kernels are code: trust only our own
                return directory
    return None


@functools.cache
def cache_directory() -> Path | None:
    """For notes on what has been compiled: it changes when any kernel does. Each module's kernels lie beside it."""
    return _directory_for(*(path for path in PACKAGE.rglob("[!.]*.py") if _KERNEL.search(path.read_bytes())))


def _read(path: Path) -> MachineCode | None:
    with contextlib.suppress(OSError):
        stored = path.read_bytes()
        digest, content = stored[:_DIGEST_LENGTH], stored[_DIGEST_LENGTH:]
        if digest == _digest(content).encode():
            return pickle.loads(content)
    return None


def _write(path: Path, code: MachineCode) -> None:
    """By renaming, so that writers on several hosts cannot mix their bytes."""
    content, draft = pickle.dumps(code), path.with_suffix(f".{os.urandom(8).hex()}")
    with contextlib.suppress(OSError):
        try:
            draft.write_bytes(_digest(content).encode() + content)
            draft.replace(path)
        finally:
            draft.unlink(missing_ok=True)


def fetch(module: Path, name: str, kinds: str, make: Callable[[], MachineCode]) -> MachineCode:
    """A damaged entry or a full disk costs a compilation, not the run."""
    directory = _directory_for(module)
    if directory is None:
        return make()
    path = directory / f"{module.stem}-{name}-{_digest(kinds.encode())}.code"
    code = _read(path)
    if code is None:
        _write(path, code := make())
    return code
