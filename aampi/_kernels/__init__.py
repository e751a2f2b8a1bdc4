"""Compiling, vectors, and random numbers that are each a function of the seed and of what they are for."""

from aampi._errors import InputError

try:
    import numba
except ImportError as error:
    raise InputError(f"numba does not load ({error}). Run `pip install --upgrade numba`.") from error
except OSError as error:
    raise InputError(f"numba cannot run compiled code here: {error}") from error
if numba.config.DISABLE_JIT:
    raise InputError("the kernels cannot run uncompiled. Unset NUMBA_DISABLE_JIT.")
