"""The pair correlation of a snapshot: the pairs at each distance, over those of as many particles thrown at random."""

import dataclasses
import math
import os
from typing import TYPE_CHECKING

import numpy as np

from aampi._analysis.frames import read_frame, read_potential, snapshots_taken
from aampi._errors import InputError
from aampi._model.kinds import SAME_TIME, real
from aampi._model.options import parse_value
from aampi._model.result import Result, standard_error
from aampi._model.text import shortened
from aampi._storage.read import as_result

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

_KINDS = {"": (0, 0), "_ab": (0, 1), "_bb": (1, 1)}  # the species of a pair, by the suffix of its fields


@dataclasses.dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class PairCorrelation:
    """`g` is of A-A pairs, and 1 where they are uncorrelated. With two species there are A-B and B-B pairs too.

    Each entry is a ring one spacing wide, and `r` its mean radius; the first is the site itself. Errors come from the
    scatter between realizations. Of one realization they are counting noise alone, which is too small if particles
    cluster. Where there could be no pair, the values are NaN.
    """

    time: float
    realizations: int
    r: np.ndarray
    g: np.ndarray
    error: np.ndarray
    g_ab: np.ndarray | None = None
    error_ab: np.ndarray | None = None
    g_bb: np.ndarray | None = None
    error_bb: np.ndarray | None = None

    def plot(self, output: str | os.PathLike[str] | None = None, *, ax: "Axes | None" = None) -> "Figure":
        """Draw it on a new figure or on `ax`, save that as `output` if it is given, and return the figure."""
        from aampi._analysis.correlation_plot import plot_correlation

        return plot_correlation(self, output, ax)

    def __repr__(self) -> str:
        kinds = "A-A" if self.g_ab is None else "A-A, A-B and B-B"
        return (
            f"<PairCorrelation: {kinds} at t = {self.time:g}, r = 0 to {self.r[-1]:.3g} in {len(self.r)} rings, "
            f"realizations {self.realizations}>"
        )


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
        """That two particles, thrown on the open sites, are that far apart.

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
    on_a_site = np.mean(totals) / max(1, open_share * p.size**2)
    widening = 1 + 2 * on_a_site * (1 - open_share) * (rings.radii > 0)
    widening += unknown * on_a_site**2 * np.where(rings.radii > 0, unknown, 0.5)  # and so does not knowing which
    for first, second in (pair for pair in _KINDS.values() if max(pair) < len(counts)):
        found, with_itself = rings.pairs(transforms[first], transforms[second]), totals[first] * (first == second)
        found[0] -= with_itself
        expected, orders = (totals[first] * totals[second] - with_itself) * chances, 1 + (first == second)
        kinds.append([found, expected, orders * np.maximum(found, orders) * widening])
    return np.array(kinds)


def _ratio(found: np.ndarray, expected: np.ndarray, variance: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Of the sums over realizations, and its error."""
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


def pair_correlation(result: Result | str | os.PathLike[str], time: float | None = None) -> PairCorrelation:
    """g(r) from the snapshot at `time` (by default the last), over all the realizations that reached it.

    Distances are periodic, and no particle is paired with itself. Particles thrown at random on the sites that are
    not blocked give 1.
    """
    result = as_result(result)
    p = result.parameters
    if p.is_field:
        raise InputError(f"a pair correlation needs particles, and method {p.method} has a field")
    frame, rings = _frame_at(result, time), _Rings(p.size)
    reached = np.flatnonzero(snapshots_taken(result) > frame).tolist()
    tallies = np.stack([_tally(result, realization, frame, rings) for realization in reached], axis=2)
    values = {}
    for suffix, tally in zip(_KINDS, tallies, strict=False):
        values[f"g{suffix}"], values[f"error{suffix}"] = _ratio(*tally)
    return PairCorrelation(time=p.snapshots[frame], realizations=len(reached), r=rings.radii * p.spacing, **values)
