"""Whether a sample of the stochastic equation can be trusted.

Where Re a goes negative, -k a^2 can outrun diffusion, and the mean is then biased at any step size. At a large rate
that happens site by site. At a small one it comes late, once disorder has raised the effective rate, and over whole
regions whose values are still tiny. So there are two tests; benchmarks/detector.py checks them against method exact.
"""

_MOST_RUNAWAY_TIME = 0.001  # over the sum of Re a
_LEAST_NEGATIVE_LIMIT, _NEGATIVE_LIMIT_AT_UNIT_RATE = 0.005, 0.03


def is_reliable(pair_rate: float, mean: float, negative_mean: float, runaway_time: float) -> bool:
    """From the lattice means of Re a and of its negative part, and the time that a site has spent below -2 / k."""
    # Noise alone makes single sites negative, harmlessly, and more so at a larger rate.
    negative_limit = max(_LEAST_NEGATIVE_LIMIT, _NEGATIVE_LIMIT_AT_UNIT_RATE * pair_rate**2)
    return runaway_time <= _MOST_RUNAWAY_TIME * mean and -negative_mean <= negative_limit * mean
