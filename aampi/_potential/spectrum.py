"""Whether a given potential is of the theory's kind: Gaussian, with an isotropic 1/k^2 spectrum.

Times k^2, the power of each mode of such a potential is an exponential variate whose mean is the disorder. So the
modes are sorted into rings and directions, and each group's mean is compared with the mean of all.
"""

import math
from typing import NamedTuple

import numpy as np

from aampi._parallel.strips import Strips, split
from aampi._parallel.transpose import transpose

_SMALLEST_SIZE = 56  # below it there are too few modes to tell one power law from another
_DIRECTIONS = 6  # four sectors, and the two axes, which hold the power of ramps and stripes
_SURPRISE = 11.0  # chance takes a group this far from the mean less than once in exp(this) times
_HARMLESS_RATIO = 1.03  # a ratio of power that counts as none, however many modes show it
_TILT_ERRORS, _HARMLESS_TILT = 3.7, 0.03  # of the power of k
_KURTOSIS = 2.25, 3.75  # a Gaussian's is 3
_MODES_AT_ONCE = 2**16


class _Sums(NamedTuple):
    """Each is a sum over the modes of each ring and direction."""

    modes: np.ndarray
    on_lattice: np.ndarray  # power * (4 - 2 cos kx - 2 cos ky), as in our own potentials
    plain: np.ndarray  # power * (kx^2 + ky^2), as in many made with numpy
    log_k: np.ndarray
    log_ratio: np.ndarray  # of the first k^2 to the second


def _has_gaussian_steps(strips: Strips, rows: np.ndarray) -> bool:
    squares = np.diff(rows, append=rows[:, :1])
    squares *= squares
    second, fourth = strips.mean(squares.sum(axis=1)), strips.mean(np.einsum("ij,ij->i", squares, squares))
    return _KURTOSIS[0] * second**2 < fourth < _KURTOSIS[1] * second**2


def _group(kx: np.ndarray, ky: np.ndarray) -> np.ndarray:
    """ring * directions + direction, for wave numbers in units of the least along y. A ring is half an octave wide."""
    ring = np.frexp(np.maximum(kx**2 + ky**2, 1))[1] - 1
    sector = np.floor(np.arctan2(ky, kx) * 4 / np.pi + 0.5).astype(int) % 4
    return ring * _DIRECTIONS + np.where(kx == 0, 4, np.where(ky == 0, 5, sector))


def _sums(strips: Strips, rows: np.ndarray) -> _Sums:
    (length, size), comm = strips.shape, strips.comm
    columns = transpose(comm, np.fft.rfft(rows), length)
    first_kx, ky = split(size // 2 + 1, comm.size)[comm.rank], np.fft.fftfreq(length, 1 / length).round()
    sums, block = (
        np.zeros((len(_Sums._fields), 2 * max(length, size).bit_length() * _DIRECTIONS)),
        max(1, _MODES_AT_ONCE // length),
    )
    for start in range(0, len(columns), block):
        power = np.abs(np.fft.fft(columns[start : start + block], norm="ortho")) ** 2 / size
        kx = (first_kx + start + np.arange(len(power)))[:, np.newaxis]
        is_zero = (kx == 0) & (ky == 0)
        share = np.where(2 * kx % size == 0, 0.5, 1.0) * ~is_zero  # those two columns hold each mode twice
        on_lattice = 4 * np.sin(np.pi * kx / size) ** 2 + 4 * np.sin(np.pi * ky / length) ** 2 + is_zero
        along_x = kx * (length / size)  # in the same unit as ky
        plain = (2 * np.pi / length) ** 2 * (along_x**2 + ky**2) + is_zero
        terms = 1, power * on_lattice, power * plain, np.log(plain) / 2, np.log(on_lattice / plain)
        group = _group(along_x, ky).ravel()
        for total, term in zip(sums, terms, strict=True):
            total += np.bincount(group, (share * term).ravel(), len(total))
    return _Sums(*comm.allreduce(sums).reshape(len(sums), -1, _DIRECTIONS))


def _pooled(sums: np.ndarray) -> np.ndarray:
    """Each group alone, and pools that show a gentler trend: rings, all out to each ring, and directions."""
    rings = sums.sum(axis=1)
    return np.concatenate([sums.ravel(), rings, rings.cumsum(), sums.cumsum(axis=0).ravel()])


def _is_level(modes: np.ndarray, power: np.ndarray) -> bool:
    """The power is in units of its mean."""
    counts, totals = _pooled(modes), _pooled(power)
    ratio = np.maximum(totals[counts > 0] / counts[counts > 0], 1e-100)
    ratio /= ratio.clip(1 / _HARMLESS_RATIO, _HARMLESS_RATIO)
    return bool((counts[counts > 0] * (ratio - 1 - np.log(ratio))).max() < _SURPRISE)  # Chernoff's bound


def _is_tilted(sums: _Sums, power: np.ndarray) -> bool:
    """Regress on ln k. The choice of k^2 is left free, or the short waves could hide another power law."""
    filled = sums.modes > 0
    weight = np.sqrt(sums.modes[filled])
    inverse = np.linalg.pinv(np.stack([sums.log_k, sums.log_ratio, sums.modes])[:, filled].T / weight[:, np.newaxis])
    tilt, error = inverse[0] @ (power[filled] / weight), np.linalg.norm(inverse[0])
    return bool(abs(tilt) > max(_TILT_ERRORS * error, _HARMLESS_TILT))


def spectrum_disorder(strips: Strips, rows: np.ndarray, step_disorder: float) -> float:
    """The g of a spectrum g / k^2, or NaN for any other potential. `step_disorder` is twice the mean square step."""
    if step_disorder == 0:
        return 0.0
    if len(strips.shape) != 2 or min(strips.shape) < _SMALLEST_SIZE or not _has_gaussian_steps(strips, rows):
        return math.nan
    sums = _sums(strips, rows)
    modes = sums.modes.sum()
    lattice_is_likelier = sums.log_ratio.sum() / modes > math.log(sums.on_lattice.sum() / sums.plain.sum())
    power = sums.on_lattice if lattice_is_likelier else sums.plain
    disorder = power.sum() / modes
    if not _is_level(sums.modes, power / disorder) or _is_tilted(sums, power / disorder):
        return math.nan
    # With the plain k^2 the steps understate g by a third. Rounding hides the order in which the ranks summed.
    return step_disorder if lattice_is_likelier else float(f"{disorder:.6g}")
