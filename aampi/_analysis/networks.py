"""What a network has still to do, which keeps a species from being steady or a decay from being settled."""

import math
from collections.abc import Iterator

import numpy as np

from aampi._analysis.kinetics import future, has_free_excess, kinetics_at, slowest_decay
from aampi._analysis.models import is_flat
from aampi._model.parameters import Parameters
from aampi._model.result import Result

_RELAXATIONS = 3
_HARMLESS_BEND, _HORIZON = 0.25, 6  # of the local exponent by mass action, within so many doublings of time


def _mixing_times(p: Parameters) -> Iterator[tuple[str, float]]:
    """Totals depend on where the particles are only through pairs and absorbing ends."""
    network = p.network
    placed = {species for reaction in network.of_order(2) for species in reaction.reactants}
    placed |= set(range(p.species)) if p.geometry.absorbs else set()
    for species in (network.species[index] for index in sorted(placed)):
        forgetting = 1 / species.lifetime if species.generation else 0
        if species.diffusivity:
            yield f"{species.name} has hardly hopped", 1 / (2 * species.diffusivity / p.spacing**2 + forgetting)
        if species.diffusivity and (p.profiles or p.geometry.absorbs):
            crossing = species.diffusivity * (math.pi / (max(p.geometry.shape) * p.spacing)) ** 2
            is_periodic = all(ends[0] == "periodic" for ends in p.geometry.ends)
            yield f"{species.name} spreads over the lattice", 1 / (crossing * (4 if is_periodic else 0.25) + forgetting)
        if species.generation and p.has_walls:
            births = species.generation.mean * p.geometry.site_volume
            yield "closed pockets fill or empty", 1 / (births + forgetting)


def waits_of_network(result: Result, sample: int, unseen: float) -> dict[str, float]:
    """The time from which each slow process no longer matters, by the words for it. `unseen` is a concentration."""
    p, time = result.parameters, result.time[sample]
    if not p.network.is_changed(p.shown[0]) and not (p.geometry.absorbs and p.first.diffusivity):
        return {}
    waits = {
        f"{what} until about t = {_RELAXATIONS * each:.3g}": _RELAXATIONS * each for what, each in _mixing_times(p)
    }
    values = future(result, sample)
    if values[-1] == math.inf:
        waits["by mass action it grows for ever"] = math.inf
    elif (is_off := np.abs(values - values[-1]) > unseen).any():
        wait = time * 2.0 ** (np.flatnonzero(is_off)[-1] + 2)
        waits[f"by mass action the reactions change it until about t = {wait:.3g}"] = wait
    if has_free_excess(kinetics_at(result.whole or result, sample)):
        waits["an excess of one species over another still builds up"] = math.inf
    return waits


def why_no_power(result: Result, sample: int) -> str:
    """Why a power law cannot go on, if mass action shows that it cannot."""
    with np.errstate(divide="ignore", invalid="ignore"):
        exponents = -np.diff(np.log2([result.mean[sample], *future(result, sample)[:_HORIZON]]))
    if not exponents[-1] - exponents[_HORIZON // 2] <= _HARMLESS_BEND:
        return "by mass action the decay turns exponential later on"
    is_ending = exponents[-1] < max(exponents.max() - _HARMLESS_BEND, _HARMLESS_BEND)
    return "by mass action the decay levels off later on" if is_ending else ""


def expected_decay_rate(result: Result, sample: int) -> float:
    """The rate at long times, where reactions of first order alone decide it. Elsewhere it is NaN."""
    p = result.parameters
    if p.network.of_order(2):
        is_untouched = not (p.pair.rate or p.network.is_made(p.shown[0]) or p.geometry.absorbs)
        return 1 / p.first.lifetime if is_untouched and p.first.lifetime < math.inf else math.nan
    kinetics = kinetics_at(result.whole or result, sample)
    if p.geometry.absorbs:
        if not is_flat(p) or p.has_walls:
            return math.nan
        leaving = np.array([species.diffusivity for species in p.network.species]) * p.geometry.slowest_loss
        kinetics.constants[-p.species :] = leaving
    return slowest_decay(kinetics, p.shown[0])
