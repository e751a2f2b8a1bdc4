"""The inverse real transform of a half spectrum, made in batches so that it needs little more than its result.

A line is all the modes along the first axis that have one wave vector within a row.
"""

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
_FEW_SITES = 2**10  # Their transform costs less than planning it would.


@functools.cache
def fft_route() -> str:
    return "mpi4py-fft" if importlib.util.find_spec("mpi4py_fft") else "numpy.fft"


def half_row(strips: Strips) -> tuple[int, ...]:
    """The shape of one row's spectrum."""
    return *strips.shape[1:-1], strips.shape[-1] // 2 + 1


class _Steps(NamedTuple):
    """What each step returns is good until it is called again."""

    modes: np.ndarray  # by line and mode: this rank's part of a batch
    across_rows: Callable[[], np.ndarray]  # transforms `modes`, and returns this rank's rows of the lines of all ranks
    within_rows: Callable[[np.ndarray], np.ndarray]  # from the spectra of some rows to their values


@contextlib.contextmanager
def _by_numpy(strips: Strips, lines: int, rows: int) -> Iterator[_Steps]:
    modes, axes = np.empty((lines, strips.length), complex), range(1, len(strips.shape))
    transpose = Transposer(strips.comm, (lines * strips.comm.size, strips.length), modes.dtype)
    real = np.empty((rows, *strips.shape[1:]))

    def within_rows(block: np.ndarray) -> np.ndarray:
        for axis in axes[:-1]:
            block = np.fft.ifft(block, axis=axis, norm="forward")
        return np.fft.irfft(block, strips.shape[-1], norm="forward", out=real[: len(block)])

    yield _Steps(modes, lambda: transpose(np.fft.ifft(modes, norm="forward", out=modes)), within_rows)


@contextlib.contextmanager
def _by_mpi4py_fft(strips: Strips, lines: int, rows: int) -> Iterator[_Steps]:
    """This uses the parts of its PFFT. The whole would hold four lattices, and let MPI reorder the ranks."""
    from mpi4py_fft import fftw
    from mpi4py_fft.pencil import Pencil

    flags, axes = (fftw.FFTW_ESTIMATE, fftw.FFTW_DESTROY_INPUT), tuple(range(1, len(strips.shape)))
    columns = fftw.ifftn(fftw.aligned((lines, strips.length), dtype=complex), axes=(1,), flags=flags)
    spectra = fftw.aligned((rows, *half_row(strips)), dtype=complex, fill=0)
    reals = fftw.irfftn(spectra, s=strips.shape[1:], axes=axes, flags=flags)
    by_lines = Pencil([strips.comm], (lines * strips.comm.size, strips.length), axis=1)
    by_rows = by_lines.pencil(0)
    transfer, received = by_lines.transfer(by_rows, complex), np.empty(by_rows.subshape, complex)

    def across_rows() -> np.ndarray:
        transfer.forward(columns(), received)
        return received.T

    def within_rows(block: np.ndarray) -> np.ndarray:
        reals.input_array[: len(block)], reals.input_array[len(block) :] = block, 0
        return reals()[: len(block)]

    try:
        yield _Steps(columns.input_array, across_rows, within_rows)
    finally:
        transfer.destroy()


def _even_batch(count: int, item_bytes: int, batch_bytes: int) -> int:
    return math.ceil(count / math.ceil(count / max(1, batch_bytes // item_bytes)))


def inverse_transform(strips: Strips, fill: Callable[[int, np.ndarray], None]) -> np.ndarray:
    """This rank's rows, not divided by the number of sites. `fill(first, modes)` sets the lines from the first on."""
    width, ranks = math.prod(half_row(strips)), strips.comm.size
    if ranks == 1 and strips.sites <= _FEW_SITES:
        fill(0, modes := np.empty((width, strips.length), complex))
        spectrum = np.fft.ifft(modes, norm="forward").T.reshape(-1, *half_row(strips))
        whole = np.fft.irfftn(spectrum, strips.shape[1:], range(1, len(strips.shape)), norm="forward")
        return np.ascontiguousarray(whole).reshape(strips.rows, strips.width)
    quarter_strip = 2 * strips.sites // ranks
    batch_bytes = min(max(_SMALLEST_BATCH, quarter_strip), _BATCH_FOR_EACH_RANK * ranks, _LARGEST_BATCH)
    lines = _even_batch(math.ceil(width / ranks), 16 * strips.length, batch_bytes)
    rows = _even_batch(strips.rows, 16 * width, _SMALLEST_BATCH // 4)
    spectrum = np.empty((strips.rows, width), complex)
    # A real row is shorter than its spectrum, so it can go where that and the earlier ones were.
    result = spectrum.view(float).reshape(-1)[: strips.rows * strips.width].reshape(strips.rows, strips.width)
    with (_by_mpi4py_fft if fft_route() == "mpi4py-fft" else _by_numpy)(strips, lines, rows) as steps:
        for first in range(0, width, lines * ranks):
            mine = min(width, first + lines * strips.comm.rank)
            fill(mine, steps.modes[: width - mine])
            steps.modes[width - mine :] = 0
            spectrum[:, first : first + lines * ranks] = steps.across_rows()[:, : width - first]
        for first in range(0, strips.rows, rows):
            block = spectrum[first : first + rows].reshape(-1, *half_row(strips))
            result[first : first + rows] = steps.within_rows(block).reshape(len(block), -1)
    return result
