"""When samples are taken. Solvers know nothing of this."""

import itertools
import math
from collections.abc import Iterator

from aampi._model.parameters import Parameters, remembered

SAME_TIME = 1e-9  # relative: times or limits that are closer than this differ only by rounding
_REMEMBERED = 64  # sample times


def is_above(value: float, limit: float) -> bool:
    """Whether a value passes a limit by more than rounding, so that 3 * 0.1 is not after 0.3."""
    return value > limit * (1 + SAME_TIME)


def _planned(p: Parameters, index: int) -> float:
    """The user's own times, or else t0 * 2^(j / S) for j = 0, 1, ..."""
    if p.times:
        return p.times[index] if index < len(p.times) else math.inf
    return index * p.sample_every if p.sample_every else p.t0 * 2.0 ** (index / p.samples_per_doubling)


def most_samples(p: Parameters) -> int:
    """A run with no end is taken to last for 64 doublings."""
    if p.has_own_times:
        return 1 + (len(p.times) or math.ceil(p.t_end / (p.sample_every or 1)))
    return sum(1 for _ in itertools.islice(sample_times(p), 64 * p.samples_per_doubling))


def _time_of(p: Parameters, index: int) -> float:
    end = p.t_end * (1 - SAME_TIME)
    if (time := _planned(p, index)) < end:
        return time
    return p.t_end if index == 0 or _planned(p, index - 1) < end else math.inf


@remembered
def _early_times(p: Parameters) -> list[float]:
    """Every realization asks for these again."""
    return [_time_of(p, index) for index in range(_REMEMBERED)]


def sample_time(p: Parameters, index: int) -> float:
    """The planned times up to the end, and t_end last. It is infinite after that."""
    return _early_times(p)[index] if index < _REMEMBERED else _time_of(p, index)


def sample_times(p: Parameters) -> Iterator[float]:
    """Endless if t_end is."""
    return itertools.takewhile(math.isfinite, (sample_time(p, index) for index in itertools.count()))


def first_sample_times(p: Parameters, count: int) -> list[float]:
    return list(itertools.islice(sample_times(p), count))
