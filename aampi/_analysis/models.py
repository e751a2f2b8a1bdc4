"""How a run's model stands to the paper's, as far as analysis cares."""

import math

from aampi._model.parameters import Parameters
from aampi._model.result import Result

_SCREENING_COUPLING = 1.0  # weaker charges drift too slowly to undo segregation before the box limits it


def is_decay(result: Result) -> bool:
    """Whether the concentration is what is measured, and no source keeps it up."""
    return result.msd is None and not result.parameters.generation


def is_idle(result: Result) -> bool:
    """Nothing is lost or gained, and no displacement is measured."""
    return is_decay(result) and result.parameters.rate == 0 and result.parameters.lifetime == math.inf


def is_flat(p: Parameters) -> bool:
    return not (p.disorder or p.potential)


def departures(p: Parameters) -> list[str]:
    """The ways in which the setting is not the paper's. On a flat lattice, landscapes and hop rules are all alike."""
    found = {
        "a source": p.generation > 0,
        "a lifetime": p.lifetime < math.inf,
        "a density profile": bool(p.density_grid),
        "blocked sites": p.has_walls,
        f"the landscape {p.landscape}": p.landscape != "log" and not is_flat(p),
        f"the hop rule {p.hop}": p.hop != "symmetric" and not is_flat(p),
    }
    return [name for name, is_there in found.items() if is_there]


def is_like_the_papers(p: Parameters) -> bool:
    """A + A in the paper's setting. Coalescence counts, since its mean is twice that of an annihilation."""
    return p.species == 1 and not departures(p)


def segregates(p: Parameters) -> bool:
    return p.network.pair.is_unlike and p.coupling < _SCREENING_COUPLING


def meeting_rate(p: Parameters, time: float) -> float:
    """Roughly, the rate constant that diffusion leaves of `rate` by this time, on a clean lattice."""
    return p.rate and 1 / (1 / p.rate + math.log(2 + time / p.t0) / (8 * math.pi * p.diffusivity))


def initial_concentration(p: Parameters) -> float:
    return p.density * p.open_share
