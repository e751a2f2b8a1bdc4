"""The log-correlated Gaussian potential: independent Fourier modes with the spectrum of equation 5."""

import functools
import math

import numpy as np

from aampi._kernels.access import load
from aampi._kernels.draws import uniforms
from aampi._kernels.jit import kernel
from aampi._kernels.philox import consecutive_blocks, halves
from aampi._kernels.simd import LANES, convert, element, square_root, where
from aampi._kernels.variates import normal_pair
from aampi._parallel.strips import Strips
from aampi._potential.fft import half_row, inverse_transform

_STEPS_IN_A_STREAM, _STEP_QUANTUM = 4096, 2.0**-36


@kernel
def _draw_modes(
    key: np.uint64,
    eigenvalues: np.ndarray,
    of_lines: np.ndarray,
    powers: np.ndarray,
    is_stress: bool,
    first: int,
    modes: np.ndarray,
) -> None:
    """Fill the lines from the first on. A mode's eigenvalue is its own along the line, plus that of the line."""
    length = modes.shape[1]
    for line in range(first, first + len(modes)):
        for start in range(0, length, 2 * LANES):
            words = consecutive_blocks(key, line, start // 2)
            for half in range(2):
                mode = start + half * LANES
                eigenvalue = load(eigenvalues, mode) + of_lines[line]
                eigenvalue = eigenvalue * eigenvalue * 0.5 if is_stress else eigenvalue
                amplitude = where(eigenvalue > 0, square_root(powers[line] / eigenvalue), 0)
                radius_bits, angle_bits = halves(words[half])
                real, imaginary = normal_pair(radius_bits, angle_bits)
                real, imaginary = amplitude * convert(real, np.float64), amplitude * convert(imaginary, np.float64)
                for lane in range(min(LANES, length - mode)):
                    modes[line - first, mode + lane] = complex(element(real, lane), element(imaginary, lane))


def eigenvalues_along(length: int, count: int) -> np.ndarray:
    """The first values of 2 - 2 cos k, with no cancellation."""
    return 4 * np.sin(np.pi * np.arange(count) / length) ** 2


def white_noise(key: np.uint64, first_stream: int, shape: tuple[int, int], variance: float) -> np.ndarray:
    """Draw independent Gaussians, by the method of Box and Muller."""
    draws = uniforms(key, first_stream, (shape[0], 2 * shape[1]))
    return np.sqrt(-2 * variance * np.log(draws[:, ::2])) * np.cos(2 * np.pi * draws[:, 1::2])


def _closed_walk(strips: Strips, disorder: float, key: np.uint64) -> np.ndarray:
    """On a line this spectrum is that of independent steps, less their mean, so a running sum is the transform.

    The steps are whole numbers of a tiny unit, so their sums do not depend on the strips.
    """
    first, offset = divmod(strips.start, _STEPS_IN_A_STREAM)
    streams = math.ceil((offset + strips.rows) / _STEPS_IN_A_STREAM)
    steps = white_noise(key, first, (streams, _STEPS_IN_A_STREAM), 1.0).ravel()[offset : offset + strips.rows]
    heights = np.rint(steps / _STEP_QUANTUM).astype(np.int64).cumsum()
    rises = strips.comm.allgather(int(heights[-1]))
    heights += sum(rises[: strips.comm.rank])
    closed = heights - sum(rises) / strips.length * np.arange(strips.start + 1, strips.stop + 1)
    return (closed - strips.mean(closed))[:, np.newaxis] * (_STEP_QUANTUM * math.sqrt(disorder))


@functools.lru_cache(maxsize=1)
def _spectrum(shape: tuple[int, ...], waves: tuple[int, ...], disorder: float) -> tuple[np.ndarray, ...]:
    """The eigenvalues along a line and of each line, and the power of each line. All realizations share them."""
    of_lines = functools.reduce(np.add.outer, map(eigenvalues_along, shape[1:], waves)).ravel()
    # The real transform keeps only the real part of the self-conjugate lines, so they need twice the power.
    shares = np.where(2 * np.arange(waves[-1]) % shape[-1] == 0, 1.0, 0.5)
    powers = disorder / math.prod(shape) * np.broadcast_to(shares, waves).ravel()
    return eigenvalues_along(shape[0], shape[0] + 2 * LANES), of_lines, powers


def draw_potential(strips: Strips, disorder: float, key: np.uint64, is_stress: bool = False) -> np.ndarray:
    """This rank's rows of beta * v, with the spectrum g / K; or of a stress function, with 2 g / K^2."""
    if disorder == 0:
        return np.zeros((strips.rows, strips.width))
    if len(strips.shape) == 1:
        return _closed_walk(strips, disorder, key)
    spectrum = _spectrum(strips.shape, half_row(strips), disorder)
    return inverse_transform(strips, functools.partial(_draw_modes, key, *spectrum, is_stress))
