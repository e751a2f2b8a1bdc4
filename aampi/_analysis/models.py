"""How a run's model stands to the paper's, as far as analysis cares."""

import math

import numpy as np

from aampi import theory
from aampi._analysis.kinetics import future
from aampi._model.parameters import Parameters
from aampi._model.result import Result

_SCREENING_COUPLING = 1.0  # weaker charges drift too slowly to undo segregation before the box limits it
_ENOUGH = 50  # particles in all realizations
_NOTHING_LEFT, _FALLING = 0.05, 0.9  # shares: of the concentration now, and of that one doubling of time ago


def is_general(p: Parameters) -> bool:
    """Whether it is unlike any named model, so that only its reactions can say what to expect of it."""
    are_placed_alike = len({(each.density.mean, each.particles.mean) for each in p.network.species}) == 1
    return p.method == "exact" and not (
        (p.network.is_simple or p.is_ionic) and are_placed_alike and not p.geometry.absorbs
    )


def _dies_away(result: Result) -> bool:
    """Whether mass action takes the species to nothing, or else it has long been seen to fall."""
    counted = result.mean * result.parameters.geometry.volume * len(result.concentration)
    usable = np.flatnonzero(
        (counted >= min(_ENOUGH, np.nanmax(counted, initial=0))) & (counted > 0) & (result.time > 0)
    )
    if not len(usable):
        return False
    last, time = usable[-1], result.time[usable[-1]]
    before = np.interp(time / 2.0 ** np.arange(4), result.time[: last + 1], counted[: last + 1])
    has_fallen = before[0] < np.nanmax(counted) / 4 and (before[:-1] < _FALLING * before[1:]).all()
    limit, is_rising = future(result, last)[-1] / result.mean[last], before[0] > before[1]
    return bool(limit < _NOTHING_LEFT and not is_rising) or bool(has_fallen)


def levels_off(result: Result) -> bool:
    """Whether the thing to look for is a steady concentration, and not a decay."""
    p = result.parameters
    return not _dies_away(result) if is_general(p) else bool(p.first.generation)


def is_decay(result: Result) -> bool:
    """Whether the concentration is what is measured, and nothing keeps it up."""
    return result.msd is None and not levels_off(result)


def is_idle(result: Result) -> bool:
    """Nothing is lost or gained, and no displacement is measured."""
    p = result.parameters
    return result.msd is None and not (any(reaction.rate for reaction in p.network.reactions) or p.geometry.absorbs)


def is_flat(p: Parameters) -> bool:
    return not (p.disorder or p.potential)


def departures(p: Parameters) -> list[str]:
    """The ways in which the setting is not the paper's. On a flat lattice, landscapes and hop rules are all alike."""
    found = {
        "this network": is_general(p),
        "a lattice with ends": not p.geometry.is_periodic,
        "a thin lattice": p.geometry.wide_sides != p.geometry.shape,
        f"disorder in {len(p.geometry.shape)}-D": len(p.geometry.shape) != 2 and not is_flat(p),
        "exact initial counts": bool(p.first.particles),
        f"a potential that is felt {p.first.feels:g} times": abs(p.first.feels) != 1 and not is_flat(p),
        "a source": p.first.generation,
        "a lifetime": p.first.lifetime < math.inf,
        "a density profile": bool(p.first.density.grid),
        "blocked sites": p.has_walls,
        f"the landscape {p.landscape}": p.landscape != "log" and not is_flat(p),
        f"the hop rule {p.hop}": p.hop != "symmetric" and not is_flat(p),
    }
    return [name for name, is_there in found.items() if is_there][: 1 if is_general(p) else None]


def is_like_the_papers(p: Parameters) -> bool:
    """A + A in the paper's setting. Coalescence counts, since its mean is twice that of an annihilation."""
    return p.species == 1 and len(p.geometry.shape) == 2 and not departures(p)


def segregates(p: Parameters) -> bool:
    return not is_general(p) and p.pair.is_unlike and p.coupling < _SCREENING_COUPLING


def meeting_rate(p: Parameters, time: float) -> float:
    """Roughly, the rate constant that diffusion leaves of `rate` by this time, on a clean lattice."""
    hops, axes = 2 + time / p.t0, len(p.geometry.wide_sides)
    returns = (math.sqrt(hops / 8), math.log(hops) / (8 * math.pi), theory.CUBIC_RETURNS)[axes - 1]
    return p.pair.rate and 1 / (1 / p.pair.rate + returns * p.time_unit / p.geometry.site_volume)


def initial_concentration(p: Parameters) -> float:
    first = p.first
    return first.density.mean * p.open_share + first.particles.mean / p.geometry.volume
