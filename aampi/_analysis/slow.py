"""Slow processes that a model is known to have, whether or not the samples show them yet.

Each is of first order: the change that it has still to make in the concentration falls as exp(-t / time). Nothing is
steady while that change could be seen above the noise.
"""

import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from aampi._analysis.models import initial_concentration, is_flat, meeting_rate
from aampi._analysis.regions import Pockets, distances_from_source, pockets
from aampi._model.parameters import Parameters
from aampi._model.result import Result

# A slow process adds its share of the particles to the local exponent, or takes it away. Under this, it is harmless.
HARMLESS_SHARE = 0.01


class SlowProcess(NamedTuple):
    """It may have many parts, such as pockets of each size. Each has its own time, and its whole change."""

    what: str  # the subject and verb of a sentence
    times: ArrayLike
    changes: ArrayLike

    def still_to_come(self, time: float) -> float:
        return float(np.sum(np.asarray(self.changes) * np.exp(-time / np.asarray(self.times))))

    def over_by(self, time: float, unseen: float) -> float:
        """The first doubling of this time by which less than `unseen` is still to come."""
        while self.still_to_come(time) > unseen and time < math.inf:
            time *= 2
        return time


def _filling_of_pockets(p: Parameters, found: Pockets) -> SlowProcess:
    """A pocket holds no particle or one, and only a birth or a death in it changes which."""
    rates = found.inflow * p.pair.loss() + 1 / p.first.lifetime
    found, rates = Pockets(*(values[rates > 0] for values in found)), rates[rates > 0]
    changes = np.abs(found.inflow / rates - p.pair.left_over(found.start)) * found.per_site / p.geometry.site_volume
    return SlowProcess("closed pockets fill or empty", 1 / rates, changes)


def excess_variance(p: Parameters, time: float) -> float:
    """The variance of the number of A less that of B. No reaction changes that excess, so only deaths limit it."""
    memory = time if p.first.lifetime == math.inf else -math.expm1(-2 * time / p.first.lifetime) * p.first.lifetime / 2
    return 2 * p.first.generation.mean * p.open_share * p.geometry.volume * memory * p.pair.is_unlike


def _growth_of_excess(p: Parameters, concentration: float, time: float) -> SlowProcess:
    """On a flat plane, only the waves of the excess that diffusion has not yet evened out are still to come."""
    change = concentration
    if (
        is_flat(p)
        and len(p.geometry.wide_sides) == len(p.geometry.shape) == 2
        and not (p.has_walls or p.first.generation.grid)
    ):
        area = p.geometry.volume
        waves = math.log1p(min(p.first.lifetime, area / p.fastest) / time) / (4 * math.pi * p.fastest)
        variance = p.first.generation.mean * (p.first.lifetime / area + waves)
        change = math.sqrt(concentration**2 + variance / 4) - concentration
    return SlowProcess("the excess of one species over the other builds up", p.first.lifetime / 2, change)


def _spreading(result: Result, time: float) -> SlowProcess:
    """At a distance r from any source, reactions keep the concentration under 6 D / (k r^2)."""
    p, rate = result.parameters, meeting_rate(result.parameters, time)
    everywhere = distances_from_source(result, weakest=1 / (rate * time**2))
    squares = everywhere[everywhere > 0] ** 2
    most = np.minimum(6 * p.fastest / (rate * squares), p.first.generation.peak * p.first.lifetime)
    reach = np.exp(-np.sqrt(squares / (p.fastest * p.first.lifetime)))
    times = 1 / (4 * p.fastest / squares + 1 / p.first.lifetime)
    return SlowProcess("particles spread from the source", times, most * reach / max(1, len(everywhere)))


def renewal_time(p: Parameters, concentration: float) -> float:
    """In a steady state, the mean life of a particle."""
    return concentration / (p.first.generation.mean * p.open_share)


def _forgetting(p: Parameters, concentration: float) -> SlowProcess:
    """The approach to the steady state by mass action. A loss in pairs answers twice as fast as a lifetime does."""
    rate = max(1 / p.first.lifetime, 2 / renewal_time(p, concentration) - 1 / p.first.lifetime)
    return SlowProcess("the start still shows", 1 / rate, abs(initial_concentration(p) - concentration))


def slow_processes(result: Result, concentration: float, time: float) -> Iterator[SlowProcess]:
    """List them for a run with a source, which has this concentration at this time."""
    p = result.parameters
    if concentration:
        yield _forgetting(p, concentration)
    if not p.pair.rate:  # then the totals do not depend on where the particles are
        return
    if p.pair.is_unlike and p.first.lifetime < math.inf:
        yield _growth_of_excess(p, concentration, time)
    yield _filling_of_pockets(p, pockets(result))
    yield _spreading(result, time)


def share_in_pockets(result: Result, sample: int) -> float:
    """The share of a sample's particles that will never react; for walkers, of their displacement that is confined."""
    p, found = result.parameters, pockets(result)
    if result.msd is None:
        return float(
            found.per_site @ p.pair.left_over(found.start) / p.geometry.site_volume / result.mean[sample]
        ) * bool(p.pair.rate)
    msd, areas = (
        result.msd[:, sample].mean(),
        (found.sites * p.geometry.site_volume) ** (2 / len(p.geometry.wide_sides)),
    )
    confined = np.minimum(areas / 3, msd) * (areas < 16 * msd)
    return float((found.per_site * found.start) @ confined / (initial_concentration(p) * p.geometry.site_volume * msd))
