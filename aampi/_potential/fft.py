"""The inverse real transform of a half spectrum, made in batches so that it needs little more than its result."""

import contextlib
import functools
import importlib.util
import math
from collections.abc import Callable, Iterator
from typing import NamedTuple

import numpy as np

from aampi._parallel.strips import Strips
from aampi._parallel.transpose import Transposer

# A batch should stay in the cache, yet make messages of a useful size for each pair of ranks.
_SMALLEST_BATCH, _BATCH_FOR_EACH_RANK, _LARGEST_BATCH = 2**20, 2**21, 2**25  # bytes


@functools.cache
def fft_route() -> str:
    return "mpi4py-fft" if importlib.util.find_spec("mpi4py_fft") else "numpy.fft"


class _Steps(NamedTuple):
    """What each step returns is good until it is called again."""

    modes: np.ndarray  # [line, ky]: this rank's part of a batch
    along_y: Callable[[], np.ndarray]  # transforms `modes`, and returns [this rank's y, the lines of all ranks]
    along_x: Callable[[np.ndarray], np.ndarray]  # from [y, kx] to [y, x]


@contextlib.contextmanager
def _by_numpy(strips: Strips, lines: int, rows: int) -> Iterator[_Steps]:
    modes, real = np.empty((lines, strips.size), complex), np.empty((rows, strips.size))
    transpose = Transposer(strips.comm, (lines * strips.comm.size, strips.size), modes.dtype)
    yield _Steps(
        modes,
        lambda: transpose(np.fft.ifft(modes, norm="forward", out=modes)),
        lambda block: np.fft.irfft(block, strips.size, norm="forward", out=real[: len(block)]),
    )


@contextlib.contextmanager
def _by_mpi4py_fft(strips: Strips, lines: int, rows: int) -> Iterator[_Steps]:
    """This uses the parts of its PFFT. The whole would hold four lattices, and let MPI reorder the ranks."""
    from mpi4py_fft import fftw
    from mpi4py_fft.pencil import Pencil

    size, plan = strips.size, {"axes": (1,), "flags": (fftw.FFTW_ESTIMATE, fftw.FFTW_DESTROY_INPUT)}
    columns = fftw.ifftn(fftw.aligned((lines, size), dtype=complex), **plan)
    reals = fftw.irfftn(fftw.aligned((rows, size // 2 + 1), dtype=complex, fill=0), s=(size,), **plan)
    by_lines = Pencil([strips.comm], (lines * strips.comm.size, size), axis=1)
    by_rows = by_lines.pencil(0)
    transfer, received = by_lines.transfer(by_rows, complex), np.empty(by_rows.subshape, complex)

    def along_y() -> np.ndarray:
        transfer.forward(columns(), received)
        return received.T

    def along_x(block: np.ndarray) -> np.ndarray:
        reals.input_array[: len(block)], reals.input_array[len(block) :] = block, 0
        return reals()[: len(block)]

    try:
        yield _Steps(columns.input_array, along_y, along_x)
    finally:
        transfer.destroy()


def _even_batch(count: int, item_bytes: int, batch_bytes: int) -> int:
    return math.ceil(count / math.ceil(count / max(1, batch_bytes // item_bytes)))


def inverse_transform(strips: Strips, fill: Callable[[int, np.ndarray], None]) -> np.ndarray:
    """This rank's rows, not divided by the number of sites. `fill(first_kx, modes)` sets modes[kx - first_kx, ky]."""
    size, width, ranks = strips.size, strips.size // 2 + 1, strips.comm.size
    quarter_strip = 2 * size**2 // ranks
    batch_bytes = min(max(_SMALLEST_BATCH, quarter_strip), _BATCH_FOR_EACH_RANK * ranks, _LARGEST_BATCH)
    lines = _even_batch(math.ceil(width / ranks), 16 * size, batch_bytes)
    rows = _even_batch(strips.rows, 16 * width, _SMALLEST_BATCH // 4)
    spectrum = np.empty((strips.rows, width), complex)
    # A real row is shorter than its spectrum, so it can go where that and the earlier ones were.
    result = spectrum.view(float).reshape(-1)[: strips.rows * size].reshape(strips.rows, size)
    with (_by_mpi4py_fft if fft_route() == "mpi4py-fft" else _by_numpy)(strips, lines, rows) as steps:
        for first in range(0, width, lines * ranks):
            mine = min(width, first + lines * strips.comm.rank)
            fill(mine, steps.modes[: width - mine])
            steps.modes[width - mine :] = 0
            spectrum[:, first : first + lines * ranks] = steps.along_y()[:, : width - first]
        for first in range(0, strips.rows, rows):
            result[first : first + rows] = steps.along_x(spectrum[first : first + rows])
    return result
