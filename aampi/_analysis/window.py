"""Which samples a fit uses. The rule never looks at the theory."""

from typing import NamedTuple

import numpy as np

from aampi._analysis.models import initial_concentration, segregates
from aampi._errors import InputError
from aampi._model.result import Result
from aampi._model.schedule import SAME_TIME

FEWEST_PARTICLES = 50
# In lengths. A box lacks the potential's longest waves, which walkers feel well before they cross it.
_NARROWEST_BOX, _NARROWEST_BOX_FOR_WALKERS = 4, 8
# Two species decay to the local excess of one, which lacks the box's longest wave since the totals are equal. With this
# many times the root of their first number left, that steepens the exponent by 0.01.
_FEWEST_SEGREGATED = 4
FEWEST_POINTS = 3
_USUAL_FEWEST_POINTS = 4


class Window(NamedTuple):
    samples: np.ndarray  # the doublings that are sound or were asked for
    first: int  # the fit is of samples[first:stop]
    stop: int
    notes: list[str]
    doubt: str  # why some of them are not sound


def particles(result: Result) -> np.ndarray:
    """The number of particles in the mean realization; for a field, the number that it stands for."""
    return result.mean * result.parameters.geometry.volume


def _invalid(result: Result) -> dict[str, np.ndarray]:
    reached = ~np.isnan(result.concentration).any(axis=0)
    is_empty = ~((particles(result) if result.msd is None else result.msd.mean(axis=0)) > 0)
    return {
        "not every realization got there": ~reached,
        "the field is marked unreliable (runaways or too long a step)": result.unreliable.any(axis=0),
        "nothing is left": reached & is_empty & (not result.parameters.generation),
    }


def _doubtful(result: Result) -> dict[str, np.ndarray]:
    p = result.parameters
    if p.generation:  # a steady state forgets its past, so it does not outgrow the box
        return {}
    at_first = initial_concentration(p) * p.geometry.volume
    fewest_segregated = _FEWEST_SEGREGATED * np.sqrt(at_first) if segregates(p) and p.rate else 0
    if result.msd is None:
        too_far = "sqrt(4 D t) passes a quarter of the box"
        box_needed = _NARROWEST_BOX * np.sqrt(4 * p.diffusivity * result.time)
    else:
        too_far = "the root mean square displacement passes an eighth of the box"
        box_needed = _NARROWEST_BOX_FOR_WALKERS * np.sqrt(result.msd.mean(axis=0))
    return {
        f"fewer than {FEWEST_PARTICLES} particles are left": particles(result) < FEWEST_PARTICLES,
        too_far: box_needed > p.geometry.width * (1 + SAME_TIME),
        "the domains of A and B feel the box": particles(result) < fewest_segregated,
    }


def is_valid(result: Result) -> np.ndarray:
    return ~np.any(list(_invalid(result).values()), axis=0)


def is_sound(result: Result) -> np.ndarray:
    """Valid, and free of counting noise and of the box."""
    return is_valid(result) & ~np.any(list(_doubtful(result).values()), axis=0)


def at_doublings(result: Result) -> np.ndarray:
    doublings = np.log2(result.time / result.parameters.t0)
    return np.abs(doublings - doublings.round()) < SAME_TIME


def choose_window(result: Result, start: float | None, stop: float | None) -> Window:
    time, notes, doubts = result.time, [], []
    if not len(time):
        raise InputError("the run has no samples yet")
    usable = at_doublings(result) & (time <= (np.inf if stop is None else stop * (1 + SAME_TIME)))
    reasons = [(reason, bad, True) for reason, bad in _invalid(result).items()]
    reasons += [(reason, bad, stop is None) for reason, bad in _doubtful(result).items()]
    for reason, bad, leave_out in sorted(reasons, key=lambda entry: (entry[1] & usable).argmax()):
        if (usable & bad).any():
            since = time[usable & bad][0]
            notes.append(f"{'left out' if leave_out else 'kept, as asked,'} t >= {since:g}: {reason}")
            usable &= (time < since) | (not leave_out)
            doubts += [] if leave_out else [(since, reason)]

    indices = np.flatnonzero(usable)
    if start is None:
        first = max(0, min(len(indices) // 2, len(indices) - _USUAL_FEWEST_POINTS))
    else:
        first = int(np.searchsorted(time[indices], start * (1 - SAME_TIME)))
    if len(indices) - first < FEWEST_POINTS:
        because = "".join(f"; {note}" for note in notes)
        raise InputError(
            f"a fit needs {FEWEST_POINTS} samples at powers of two, but the window has {len(indices) - first}{because}"
        )
    doubt = next((reason for since, reason in doubts if since <= time[indices[-1]]), "")
    sound = at_doublings(result) & np.logical_and.accumulate(is_sound(result))
    return Window(np.flatnonzero(usable | sound), first, len(indices), notes, doubt)
