import functools

VERSION = "1.0.0"


@functools.cache
def numba_version() -> str:
    """Without importing it."""
    import importlib.metadata

    try:
        return importlib.metadata.version("numba")
    except importlib.metadata.PackageNotFoundError:
        return "unknown"
