"""The pair correlation of a snapshot: the pairs at each distance, over those of as many particles thrown at random."""

import math
from typing import NamedTuple

import numpy as np

from aampi._analysis.frames import read_frame, read_potential, snapshots_taken
from aampi._errors import InputError
from aampi._model.result import Result, standard_error
from aampi._model.schedule import SAME_TIME
from aampi._options.kinds import real
from aampi._options.parsing import parse_value
from aampi._options.text import shortened


class Correlations(NamedTuple):
    time: float
    realizations: int
    r: np.ndarray
    species: tuple[str, ...]
    curves: dict[tuple[int, int], tuple[np.ndarray, np.ndarray]]  # g and its error, by the species of a pair


def _kinds(species: int) -> list[tuple[int, int]]:
    return [(first, second) for second in range(species) for first in range(second + 1)]


class _Rings:
    """The separations on a periodic lattice, by their length rounded to whole sites, up to half the box."""

    def __init__(self, size: int) -> None:
        steps = np.minimum(np.arange(size), size - np.arange(size))
        lengths = np.hypot.outer(steps, steps)
        self._ring, self._count, self._shape = np.rint(lengths).astype(np.intp).ravel(), size // 2 + 1, lengths.shape
        self.separations = self._sum(np.ones(self._shape))
        self.radii = self._sum(lengths) / self.separations

    def _sum(self, values: np.ndarray) -> np.ndarray:
        return np.bincount(self._ring, values.ravel())[: self._count]

    def pairs(self, first: np.ndarray, second: np.ndarray) -> np.ndarray:
        """The ordered pairs in each ring, from the Fourier transforms of two lattices of counts."""
        return self._sum(np.rint(np.fft.irfft2(first.conj() * second, self._shape)))

    def chances(self, is_open: np.ndarray | None, blocked: float) -> np.ndarray:
        """The chance that two particles, thrown on the open sites, are as far apart as each ring.

        `blocked` is the share of those sites that is blocked as well, at random places that are not known.
        """
        if is_open is None:
            pairs, sites = self.separations * math.prod(self._shape), math.prod(self._shape)
        else:
            transform = np.fft.rfft2(is_open.astype(float))
            pairs, sites = self.pairs(transform, transform), max(1, int(is_open.sum()))
        return pairs / sites**2 / np.where(self.radii > 0, 1, 1 - blocked)


def _tally(result: Result, realization: int, frame: int, rings: _Rings) -> np.ndarray:
    """For each kind of pair and each ring: the pairs found, those expected, and the variance of counting them."""
    p, counts = result.parameters, read_frame(result, realization, frame)
    potential = read_potential(result, realization) if p.has_walls else None
    is_open, unknown = None if potential is None else np.isfinite(potential), 0 if p.save_potential else p.blocked
    chances, transforms = rings.chances(is_open, unknown), [np.fft.rfft2(lattice.astype(float)) for lattice in counts]
    totals, kinds = [float(lattice.sum()) for lattice in counts], []
    # Among blocked sites some particles have more open neighbours than others, which adds noise beyond the first ring.
    open_share = (1 if is_open is None else is_open.mean()) * (1 - unknown)
    on_a_site = np.mean(totals) / max(1, open_share * p.geometry.sites)
    widening = 1 + 2 * on_a_site * (1 - open_share) * (rings.radii > 0)
    widening += unknown * on_a_site**2 * np.where(rings.radii > 0, unknown, 0.5)  # and so does not knowing which
    for first, second in _kinds(len(counts)):
        found, with_itself = rings.pairs(transforms[first], transforms[second]), totals[first] * (first == second)
        found[0] -= with_itself
        expected, orders = (totals[first] * totals[second] - with_itself) * chances, 1 + (first == second)
        kinds.append([found, expected, orders * np.maximum(found, orders) * widening])
    return np.array(kinds)


def _ratio(found: np.ndarray, expected: np.ndarray, variance: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The pairs found over those expected, each summed over the realizations; and the error of that ratio."""
    scale = np.where(expected.any(axis=0), expected.mean(axis=0), np.nan)
    ratio = found.mean(axis=0) / scale
    return ratio, (np.sqrt(variance[0]) if len(found) == 1 else standard_error(found - ratio * expected)) / scale


def _frame_at(result: Result, time: float | None) -> int:
    times = result.parameters.snapshots[: snapshots_taken(result).max()]
    wanted = times[-1] if time is None else parse_value("time", real(0, math.inf), time)
    for frame, taken in enumerate(times):
        if math.isclose(taken, wanted, rel_tol=SAME_TIME):
            return frame
    listed = shortened(", ".join(f"{taken:.12g}" for taken in times), 200)
    raise InputError(f"there is no snapshot at t = {wanted:.12g}, only at {listed}")


def correlations(result: Result, time: float | None = None) -> Correlations:
    """They are from the snapshot at `time`, or else the last, over all the realizations that reached it."""
    p = result.parameters
    if p.is_field:
        raise InputError(f"a pair correlation needs particles, and method {p.method} has a field")
    frame, rings = _frame_at(result, time), _Rings(p.size)
    reached = np.flatnonzero(snapshots_taken(result) > frame).tolist()
    tallies = np.stack([_tally(result, realization, frame, rings) for realization in reached], axis=2)
    curves = {pair: _ratio(*tally) for pair, tally in zip(_kinds(p.species), tallies, strict=True)}
    return Correlations(p.snapshots[frame], len(reached), rings.radii * p.spacing, p.network.names, curves)
