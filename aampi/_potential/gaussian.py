"""The log-correlated Gaussian potential: independent Fourier modes with the spectrum of equation 5."""

import functools

import numpy as np

from aampi._kernels.access import load
from aampi._kernels.jit import kernel
from aampi._kernels.philox import consecutive_blocks, halves
from aampi._kernels.simd import LANES, convert, element, square_root, where
from aampi._kernels.variates import normal_pair
from aampi._parallel.strips import Strips
from aampi._potential.fft import inverse_transform


@kernel
def _draw_modes(key: np.uint64, disorder: float, eigenvalues: np.ndarray, first_kx: int, modes: np.ndarray) -> None:
    """Fill modes[kx - first_kx, ky], for an inverse transform that does not divide by the number of sites."""
    size = modes.shape[1]
    for line in range(len(modes)):
        kx = first_kx + line
        # The real transform keeps only the real part of the two self-conjugate columns, so they need twice the power.
        power = disorder / size**2 * (1.0 if kx == 0 or 2 * kx == size else 0.5)
        for start in range(0, size, 2 * LANES):
            words = consecutive_blocks(key, kx, start // 2)
            for half in range(2):
                ky = start + half * LANES
                eigenvalue = load(eigenvalues, ky) + eigenvalues[kx]
                amplitude = where(eigenvalue > 0, square_root(power / eigenvalue), 0)
                radius_bits, angle_bits = halves(words[half])
                real, imaginary = normal_pair(radius_bits, angle_bits)
                real, imaginary = amplitude * convert(real, np.float64), amplitude * convert(imaginary, np.float64)
                for lane in range(min(LANES, size - ky)):
                    modes[line, ky + lane] = complex(element(real, lane), element(imaginary, lane))


def draw_potential(strips: Strips, disorder: float, key: np.uint64) -> np.ndarray:
    """This rank's rows of beta * v."""
    size = strips.size
    if disorder == 0:
        return np.zeros((strips.rows, size))
    eigenvalues = 4 * np.sin(np.pi * np.arange(size + 2 * LANES) / size) ** 2  # 2 - 2 cos k, without cancellation
    return inverse_transform(strips, functools.partial(_draw_modes, key, disorder, eigenvalues))
