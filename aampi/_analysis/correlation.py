"""The pair correlation of a snapshot: the pairs at each distance, over those of as many particles thrown at random."""

import functools
import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from aampi._analysis.frames import read_frame, read_potential, snapshots_taken
from aampi._errors import InputError
from aampi._model.geometry import PERIODIC, Geometry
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
    """The separations on a lattice, by their length rounded to whole sites, up to half its longest side.

    An axis with ends is padded with as many empty sites, so that no pair is counted around it.
    """

    def __init__(self, geometry: Geometry) -> None:
        self._lattice, self._count = geometry.shape, max(geometry.shape) // 2 + 1
        sides = list(zip(geometry.shape, geometry.ends, strict=True))
        self._shape, self._axes = (
            tuple(length * (1 + (ends[0] != PERIODIC)) for length, ends in sides),
            range(len(sides)),
        )
        steps = (np.minimum(np.arange(length), length - np.arange(length)) for length in self._shape)
        lengths = functools.reduce(np.hypot.outer, steps).astype(float)
        self._ring = np.rint(lengths).astype(np.intp).ravel()
        everywhere = self.transform(np.ones(geometry.shape))
        overlaps = self._by_separation(everywhere, everywhere)
        self._site_pairs = self._sum(overlaps)
        self.radii = self._sum(lengths * overlaps) / self._site_pairs

    def _sum(self, values: np.ndarray) -> np.ndarray:
        return np.bincount(self._ring, values.ravel())[: self._count]

    def transform(self, counts: np.ndarray) -> np.ndarray:
        return np.fft.rfftn(counts.astype(float), self._shape, self._axes)

    def _by_separation(self, first: np.ndarray, second: np.ndarray) -> np.ndarray:
        return np.rint(np.fft.irfftn(first.conj() * second, self._shape, self._axes))

    def pairs(self, first: np.ndarray, second: np.ndarray) -> np.ndarray:
        """The ordered pairs in each ring, from the transforms of two lattices of counts."""
        return self._sum(self._by_separation(first, second))

    def chances(self, is_open: np.ndarray | None, blocked: float) -> np.ndarray:
        """The chance that two particles, thrown on the open sites, are as far apart as each ring.

        `blocked` is the share of those sites that is blocked as well, at random places that are not known.
        """
        if is_open is None:
            pairs, sites = self._site_pairs, math.prod(self._lattice)
        else:
            transform = self.transform(is_open)
            pairs, sites = self.pairs(transform, transform), max(1, int(is_open.sum()))
        return pairs / float(sites) ** 2 / np.where(self.radii > 0, 1, 1 - blocked)


def _tally(species: Sequence[Result], realization: int, frame: int, rings: _Rings) -> np.ndarray:
    """For each kind of pair and each ring: the pairs found, those expected, and the variance of counting them."""
    result, counts = species[0], [read_frame(each, realization, frame)[0] for each in species]
    p = result.parameters
    potential = read_potential(result, realization) if p.has_walls else None
    is_open, unknown = None if potential is None else np.isfinite(potential), 0 if p.save_potential else p.blocked
    chances, transforms = rings.chances(is_open, unknown), list(map(rings.transform, counts))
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


def correlations(result: Result, time: float | None = None, species: Sequence[str] = ()) -> Correlations:
    """They are from the snapshot at `time`, or else the last, over all the realizations that reached it.

    They are of one or two species, which by default are the first two.
    """
    p = result.parameters
    if p.is_field:
        raise InputError(f"a pair correlation needs particles, and method {p.method} has a field")
    frame, rings = _frame_at(result, time), _Rings(p.geometry)
    reached = np.flatnonzero(snapshots_taken(result) > frame).tolist()
    counted = {name: result[name] for name in species or result.species[:2]}
    tallies = np.stack([_tally(list(counted.values()), realization, frame, rings) for realization in reached], axis=2)
    curves = {pair: _ratio(*tally) for pair, tally in zip(_kinds(len(counted)), tallies, strict=True)}
    return Correlations(p.snapshots[frame], len(reached), rings.radii * p.spacing, tuple(counted), curves)
