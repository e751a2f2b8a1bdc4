"""The memory and the time that one realization needs. The decay here is a loose fit to runs, good for nothing else."""

import math

import numpy as np

from aampi._model import crowding
from aampi._model.parameters import Parameters

_SITE_BYTES, _WALL_BYTES, _ION_BYTES = 80, 16, 320
# In nanoseconds: setting up a site; and in a hop, the fixed part, each root of the number of ions, and each partner.
_SITE, _HOP, _FORCE, _PARTNER = 150, 250, 16, 40
_LONGEST = 1e30


def _ions_at_start(p: Parameters) -> float:
    return p.geometry.sites * crowding.in_all(p)


def memory(p: Parameters) -> float:
    """An upper estimate in bytes, on the first rank of a group."""
    return (_SITE_BYTES + _WALL_BYTES * p.has_walls) * p.geometry.sites + _ION_BYTES * _ions_at_start(p)


def _surviving(p: Parameters, times: np.ndarray) -> np.ndarray:
    """The share of the ions. Disorder slows the decay, and the force undoes some of that."""
    if not p.pair.rate:
        return np.ones_like(times)
    g, coupling = p.disorder, p.coupling
    exponent = (1 - 0.4 * math.exp(-coupling)) / (1 + g / (10 + 2.2 * coupling))
    meeting = (1 - g / 3 * math.expm1(-coupling / 2)) / (2 + 1.5 * coupling)
    return (1 + times * _ions_at_start(p) / (2 * p.geometry.sites) / (meeting + 1 / p.pair_rate)) ** -exponent


def _hopping(p: Parameters, start: float, end: float, ions_at_start: float) -> float:
    """The seconds that it takes from one time to another, or until the run stops for want of ions."""
    if end <= start:
        return 0.0
    times = start + np.append(0, np.geomspace(min(end - start, 1) / 100, end - start, 200))
    ions = ions_at_start * _surviving(p, times)
    hop = (
        _HOP
        + _FORCE * np.sqrt(ions) * bool(p.coupling)
        + _PARTNER * ions / p.geometry.sites * (0 < p.pair.rate < math.inf)
    )
    hop_rate = 1 + 3 * math.exp(-p.disorder / 11)
    return 1e-9 * hop_rate * float(np.trapezoid(ions * hop * (ions > max(1, p.min_particles)), times))


def seconds(p: Parameters, clock: float = 0.0, count: int | None = None) -> float:
    """Roughly, the CPU time still to come, with `count` ions left at this clock; or all of it, with no count."""
    end = min(p.t_end / p.time_unit, _LONGEST)
    if count is None:
        return 1e-9 * _SITE * p.geometry.sites + _hopping(p, 0.0, end, _ions_at_start(p))
    return _hopping(p, clock, end, count / _surviving(p, np.array(clock)).item())


def share_done(p: Parameters, clock: float, count: int) -> float:
    done = _hopping(p, 0.0, clock, _ions_at_start(p))
    return done / max(done + seconds(p, clock, count), 1e-300)
