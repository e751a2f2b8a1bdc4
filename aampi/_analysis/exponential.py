"""The decay time of a run in which a lifetime takes most of the particles."""

import math

import numpy as np

from aampi._analysis.models import meeting_rate
from aampi._analysis.outcome import Fit
from aampi._analysis.scatter import bootstrap
from aampi._analysis.window import FEWEST_PARTICLES, is_valid, particles
from aampi._errors import InputError
from aampi._model.result import Result
from aampi._model.schedule import SAME_TIME

_ERRORS = 2.0  # a decay that is faster than the lifetime by more is still helped by reactions


def _usable(result: Result, t_to: float | None) -> np.ndarray:
    """The samples up to `t_to` at which all realizations together have enough particles."""
    has_enough = particles(result) * len(result.concentration) >= FEWEST_PARTICLES
    in_time = result.time <= (t_to or math.inf) * (1 + SAME_TIME)
    return np.flatnonzero(np.logical_and.accumulate(is_valid(result) & has_enough) & in_time)


def _last_doubling(result: Result, samples: np.ndarray) -> np.ndarray:
    time = result.time[samples]
    return samples[max(0, np.searchsorted(time, time[-1] / 2 * (1 + SAME_TIME)) - 1) :]


def is_exponential(result: Result, t_to: float | None) -> bool:
    """Whether the lifetime took at least half of those that were lost in the last doubling of time."""
    p, samples = result.parameters, _usable(result, t_to)
    if p.lifetime == math.inf or len(samples) < 2 or not p.rate:
        return p.lifetime < math.inf and not p.rate
    first, last = _last_doubling(result, samples)[[0, -1]]
    return 2 * (result.time[last] - result.time[first]) / p.lifetime >= math.log(result.mean[first] / result.mean[last])


def _rate_and_error(result: Result, samples: np.ndarray) -> tuple[float, float]:
    """Each interval gives an independent rate, and is weighted by the deaths that the lifetime leads us to expect."""
    values, intervals = result.concentration[:, samples], np.diff(result.time[samples])
    counts = particles(result)[samples] * len(values)
    weights = counts[:-1] * intervals**2 / np.expm1(np.minimum(intervals / result.parameters.lifetime, 700))
    weights /= weights.sum()

    def rate(means: np.ndarray) -> np.ndarray:
        return -np.diff(np.log(means)) / intervals @ weights

    lost_at_once = 2 if result.parameters.rate else 1  # at most
    counting = math.sqrt(lost_at_once * np.diff(1 / counts) / intervals**2 @ weights**2)
    with np.errstate(divide="ignore", invalid="ignore"):
        repeats = rate(bootstrap(values)) if len(values) > 1 and result.parameters.rate else np.zeros(1)
    return float(rate(values.mean(axis=0))), max(counting, float(np.std(repeats[np.isfinite(repeats)])))


def _why_unsettled(result: Result, samples: np.ndarray, rate: float, error: float) -> str:
    """Reactions matter if the decay is seen to outrun the lifetime, or if mass action says that it should."""
    p = result.parameters
    seen, expected = rate - 1 / p.lifetime, meeting_rate(p, result.time[samples[-1]]) * result.mean[samples].mean()
    if not p.rate or (seen <= _ERRORS * error and expected <= error):
        return ""
    share = seen / rate if seen > _ERRORS * error else expected / (expected + 1 / p.lifetime)
    return f"reactions still take about {share:.1%} of the particles that are lost"


def fit_exponential(result: Result, t_from: float | None, t_to: float | None) -> Fit:
    """By default the window is the last doubling, when reactions matter least. At rate 0 it is all samples."""
    p, samples = result.parameters, _usable(result, t_to)
    if t_from is not None:
        samples = samples[result.time[samples] >= t_from * (1 - SAME_TIME)]
    elif p.rate:
        samples = _last_doubling(result, samples)
    if len(samples) < 2:
        raise InputError(
            f"a decay time needs two samples with {FEWEST_PARTICLES} particles in all, "
            f"but the window has {len(samples)}"
        )
    rate, error = _rate_and_error(result, samples)
    if rate <= 0:
        raise InputError("no particle was lost in the window, so there is no decay time to fit")
    reason = _why_unsettled(result, samples, rate, error)
    return Fit(
        decay_time=1 / rate,
        decay_time_error=error / rate**2,
        theory_decay_time=p.lifetime,
        t_from=float(result.time[samples[0]]),
        t_to=float(result.time[samples[-1]]),
        points=len(samples),
        realizations=len(result.concentration),
        notes=(),
        settled=not reason,
        unsettled_reason=reason,
    )
