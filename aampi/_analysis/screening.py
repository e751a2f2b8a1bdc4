"""The structure factor of the charges in snapshots, and the dielectric constant that its longest waves give."""

import math
from typing import NamedTuple

import numpy as np

from aampi._analysis.frames import read_frames, snapshots_taken
from aampi._errors import InputError
from aampi._model.result import Result, standard_error
from aampi._model.schedule import SAME_TIME

_BLOCKS = 8  # The snapshots of a lone realization are cut into this many runs, which stand in for realizations.


class Screening(NamedTuple):
    times: np.ndarray
    realizations: int
    k: np.ndarray
    s: np.ndarray
    error: np.ndarray
    if_free: np.ndarray  # by Debye and Hueckel
    inverse_epsilon: tuple[float, float]  # with its error
    thermal_inverse_epsilon: tuple[float, float]


def _density(result: Result, counts: list[np.ndarray]) -> tuple[np.ndarray, float]:
    """The charge on each site, or that of the disclinations; and the mean square charge of the particles on a site."""
    species = result.parameters.network.species
    charged = [(each.charge, lattice) for each, lattice in zip(species, counts, strict=True) if each.charge]
    parts = np.sum([np.multiply.outer(charge, lattice) for charge, lattice in charged], axis=0)
    squares = sum(np.dot(charge, charge) * lattice.mean() for charge, lattice in charged)
    if len(parts) == 1:
        return parts[0], squares
    return np.roll(parts[0], 1, 0) - parts[0] - np.roll(parts[1], 1, 1) + parts[1], squares


def _with_error(values: np.ndarray) -> tuple[float, float]:
    return float(values.mean()), float(standard_error(values))


def screening(result: Result, t_from: float | None, t_to: float | None) -> Screening:
    result = result.whole or result
    p, taken = result.parameters, snapshots_taken(result)
    if not p.network.is_charged:
        raise InputError("a charge structure factor needs charges, and this run has none")
    times = np.array(p.snapshots[: taken.max()])
    last = times[-1] if t_to is None else t_to
    is_in = (times >= (last / 2 if t_from is None else t_from) * (1 - SAME_TIME)) & (times <= last * (1 + SAME_TIME))
    if not len(frames := np.flatnonzero(is_in).tolist()):
        raise InputError(f"no snapshot lies in that time; they run from {times[0]:g} to {times[-1]:g}")
    shape, is_elastic = p.geometry.shape, p.network.components == 2
    waves = 2 * np.pi * np.fft.fftfreq(shape[0]), 2 * np.pi * np.fft.rfftfreq(shape[1])
    lengths, eigenvalues = np.hypot.outer(*waves), np.add.outer(*(4 * np.sin(each / 2) ** 2 for each in waves))
    rings = np.rint(lengths * max(shape) / (2 * np.pi)).astype(np.intp)
    shares = np.broadcast_to(np.where(2 * np.arange(len(waves[1])) % shape[1] == 0, 0.5, 1.0), rings.shape)
    is_longest = np.isclose(lengths, lengths[lengths > 0].min())
    response = p.coupling * (2 / eigenvalues[is_longest] ** 2 if is_elastic else 1 / eigenvalues[is_longest])
    weights = response * shares[is_longest] / shares[is_longest].sum()

    def by_ring(values: np.ndarray) -> np.ndarray:
        sums = np.bincount(rings.ravel(), (values * shares).ravel()) / np.bincount(rings.ravel(), shares.ravel())
        return sums[1 : max(shape) // 2 + 1]

    reached, powers, longest, squares = np.flatnonzero(taken > frames[-1]).tolist(), [], [], []
    for counts in (counts for realization in reached for counts in read_frames(result, realization, frames)):
        density, square = _density(result, counts)
        modes = np.fft.rfft2(density) / math.sqrt(p.geometry.sites)
        powers.append(by_ring(np.abs(modes) ** 2))
        longest.append(modes[is_longest])
        squares.append(square)
    modes = np.reshape(longest, (len(reached), len(frames), -1))
    scatter = np.abs(modes - modes.mean(axis=1, keepdims=True)) ** 2 * (len(frames) / (len(frames) - 1 or math.nan))
    groups = len(reached) if len(reached) > 1 else min(_BLOCKS, len(frames))
    power, whole, thermal = (
        np.array([part.mean(axis=0) for part in np.array_split(values, groups)])
        for values in (np.array(powers), 1 - (np.abs(modes) ** 2 @ weights).ravel(), 1 - (scatter @ weights).ravel())
    )
    bare = np.mean(squares) * (eigenvalues / 2 if is_elastic else 1)
    with np.errstate(divide="ignore", invalid="ignore"):
        free = np.nan_to_num(bare / (1 + bare * p.coupling * (2 / eigenvalues**2 if is_elastic else 1 / eigenvalues)))
    k = by_ring(lengths) / p.spacing
    return Screening(
        times[frames],
        len(reached),
        k,
        power.mean(axis=0),
        standard_error(power),
        by_ring(free),
        _with_error(whole),
        _with_error(thermal),
    )
