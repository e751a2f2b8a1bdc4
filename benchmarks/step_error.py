"""The order of each scheme, and the error of its default step."""

import warnings

import numpy as np

import aampi
from benchmarks.tables import header, row

SCHEMES = "strang", "explicit", "adi"
# (disorder, rate, density): within the region where the stochastic equation can be trusted
CASES = (0, 1, 1), (1, 1, 1), (0.33, 2, 1), (3, 0.3, 1), (1, 0.1, 10), (1, 1, 0.2)


def mean(**options):
    values = aampi.run(quiet=True, **options).concentration
    return values.mean(axis=0), values.std(axis=0, ddof=min(1, len(values) - 1)) / np.sqrt(len(values))


def order(steps, **options):
    """From the differences between the means at three step sizes, whose ratio is 2^order."""
    (a, a_error), (b, b_error), (c, c_error) = (
        np.array(mean(dt=dt, t_end=1, seed=seed, **options))[:, -1]
        for dt, seed in zip(steps, (1, 2, 3) if options["method"] == "spde" else (1, 1, 1), strict=True)
    )
    error = np.linalg.norm([a_error / (a - b), b_error * (1 / (a - b) + 1 / (b - c)), c_error / (b - c)]) / np.log(2)
    return f"{np.log2((a - b) / (b - c)):.2f}" + (f" ± {error:.2f}" if error else "")


def default_error(scheme, **case):
    """Against a much finer second-order run on the same potential, at the sample where it is largest."""
    options = {"method": "spde", "size": 768, "t_end": 1, "realizations": 2, **case}
    default = aampi.run(scheme=scheme, quiet=True, **options)
    fine, _ = mean(dt=aampi.run(quiet=True, **options | {"size": 4}).parameters.dt / 4, **options)
    return f"{np.abs(default.concentration.mean(axis=0) / fine - 1).max():.2%} (1/{1 / default.parameters.dt:g})"


def main():
    warnings.simplefilter("ignore", aampi.AampiWarning)
    header("scheme", "deterministic order", "weak order")
    for scheme in SCHEMES:
        deterministic = order((2**-7, 2**-8, 2**-9), method="mean-field", scheme=scheme, size=64, disorder=1)
        weak = order((2**-3, 2**-4, 2**-5), method="spde", scheme=scheme, size=1024, disorder=0, realizations=48)
        row(scheme, deterministic, weak)
    print()
    header("disorder", "rate", "density", *(f"{scheme}: error (dt)" for scheme in SCHEMES))
    for disorder, rate, density in CASES:
        errors = (default_error(scheme, disorder=disorder, rate=rate, density=density) for scheme in SCHEMES)
        row(disorder, rate, density, *errors)


if __name__ == "__main__":
    main()
