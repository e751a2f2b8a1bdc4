"""Which samples a fit uses. The rule never looks at the theory."""

from typing import NamedTuple

import numpy as np

from aampi._analysis.models import initial_concentration, is_decay, levels_off, segregates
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
        "nothing is left": reached & is_empty & (result.time > 0) & (not levels_off(result)),
    }


def _doubtful(result: Result) -> dict[str, np.ndarray]:
    p = result.parameters
    if levels_off(result):  # a steady state forgets its past, so it does not outgrow the box
        return {}
    at_first = initial_concentration(p) * p.geometry.volume
    fewest_segregated = _FEWEST_SEGREGATED * np.sqrt(at_first) if segregates(p) and p.pair.rate else 0
    if result.msd is None:
        too_far = "sqrt(4 D t) passes a quarter of the box"
        box_needed = _NARROWEST_BOX * np.sqrt(4 * p.fastest * result.time)
    else:
        too_far = "the root mean square displacement passes an eighth of the box"
        box_needed = _NARROWEST_BOX_FOR_WALKERS * np.sqrt(result.msd.mean(axis=0) * 2 / len(p.geometry.shape))
    return {
        f"fewer than {FEWEST_PARTICLES} particles are left": particles(result) < FEWEST_PARTICLES,
        too_far.replace("box", "line" if len(p.geometry.wide_sides) == 1 else "box"): box_needed
        > p.geometry.width * (1 + SAME_TIME),
        "the domains of A and B feel the box": particles(result) < fewest_segregated,
    }


def is_valid(result: Result) -> np.ndarray:
    return ~np.any(list(_invalid(result).values()), axis=0)


def is_sound(result: Result) -> np.ndarray:
    """Valid, and free of counting noise and of the box."""
    return is_valid(result) & ~np.any(list(_doubtful(result).values()), axis=0)


def from_peak(result: Result, is_good: np.ndarray) -> np.ndarray:
    """The samples up to the first that is not good. A species that is made has its decay only after its peak."""
    is_after = (np.arange(len(is_good)) >= _peak(result)) & (result.time > 0)
    return np.logical_and.accumulate(is_good | ~is_after) & is_after


def _peak(result: Result) -> int:
    p = result.parameters
    is_made = p.network.is_made(p.shown[0]) and is_decay(result)
    return int(np.nan_to_num(result.mean).argmax()) if is_made else 0


def at_doublings(result: Result) -> np.ndarray:
    """The samples at t0 times a power of two. Of the user's own times, it is the nearest to each of those."""
    with np.errstate(divide="ignore", invalid="ignore"):
        doublings = np.log2(result.time / result.parameters.t0)
        misses = np.abs(doublings - doublings.round())
    if not result.parameters.has_own_times:
        return misses < SAME_TIME
    order = np.lexsort((misses, doublings.round()))
    nearest = order[np.unique(doublings.round()[order], return_index=True)[1]]
    nearest = nearest[result.time[nearest] > 0]
    is_apart = np.diff(doublings[nearest], prepend=-np.inf) > 0.4  # Two on either side of a halfway mark are as one.
    return np.isin(np.arange(len(doublings)), nearest[is_apart])


def choose_window(result: Result, start: float | None, stop: float | None) -> Window:
    time, notes, doubts = result.time, [], []
    if not len(time):
        raise InputError("the run has no samples yet")
    usable = at_doublings(result) & (time <= (np.inf if stop is None else stop * (1 + SAME_TIME)))
    usable[: _peak(result)] = False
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
        where = "different doublings of time" if result.parameters.has_own_times else "powers of two"
        because = "".join(f"; {note}" for note in notes)
        raise InputError(
            f"a fit needs {FEWEST_POINTS} samples at {where}, but the window has {len(indices) - first}{because}"
        )
    doubt = next((reason for since, reason in doubts if since <= time[indices[-1]]), "")
    sound = at_doublings(result) & from_peak(result, is_sound(result))
    return Window(np.flatnonzero(usable | sound), first, len(indices), notes, doubt)
