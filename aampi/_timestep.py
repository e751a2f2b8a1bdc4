"""The default time step of the field methods, in units of h^2 / D.

The error constants are upper envelopes of measurements; benchmarks/step_error.py checks the steps that they give.
"""

import math

_ERROR_BUDGET = 0.004
_LONGEST = 0.25
_RAREST = 6.5  # standard deviations: more than any lattice holds


def _stable_step(noisy: bool, disorder: float, pair_rate: float, per_site: float) -> float:
    """The explicit scheme's limit at the steepest and the most crowded site that can be expected."""
    steepness = _RAREST * math.sqrt(min(disorder, 1e3))
    exit_rate = 4 * math.exp(steepness / 4) + math.expm1(steepness / math.sqrt(8))
    crowd = per_site if noisy else per_site + _RAREST * (math.sqrt(per_site) + 1)
    return 2 / (exit_rate + 4 + 2 * pair_rate * crowd)


def default_step(scheme: str, noisy: bool, disorder: float, pair_rate: float, per_site: float) -> float:
    """A power of two, so that the default sample times are whole numbers of steps."""
    rate = pair_rate + 0.02
    stable = _stable_step(noisy, disorder, pair_rate, per_site)
    if scheme == "strang":
        roughness = 1 + disorder / 8 + (disorder / 20) ** 3
        step = math.sqrt(_ERROR_BUDGET / ((0.4 if noisy else 0.8) * rate * roughness))
    elif scheme == "explicit":
        step = min(stable, math.sqrt(_ERROR_BUDGET / (rate * (1 + per_site + rate / 4))))
    else:
        first_order = (0.4 if noisy else 0.7) * rate * max(per_site, 1) * (1 + disorder / 30)
        step = min(30 * stable, _ERROR_BUDGET / first_order)
    return 2.0 ** math.floor(math.log2(min(step, _LONGEST)))
