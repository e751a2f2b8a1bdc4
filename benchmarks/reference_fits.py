"""Our fits beside those of serial_walk.c, at 2048 x 2048 and k = inf, over the same windows."""

import math

import aampi
from aampi._parallel.mpi import world
from benchmarks.tables import header, row

REALIZATIONS = 10
# method: (the C program's realizations, its last time, {disorder: (delta, k*)}). Every window starts at t = 64.
REFERENCE = {
    "uniform": (
        10,
        8192,
        {1: (0.096, 6.8), 2: (0.109, 8.1), 5: (0.170, 13.7), 10: (0.278, 26.4), 15: (0.366, 42.3), 20: (0.429, 57.5)},
    ),
    "exact": (3, 2048, {5: (0.185, 9.3), 10: (0.297, 12.8), 20: (0.445, 17.7)}),
}


def compared(value, error, expected, their_runs, digits):
    """The C program's error is taken to be ours, scaled to its number of realizations."""
    distance = (value - expected) / (error * math.sqrt(1 + REALIZATIONS / their_runs))
    return f"{value:.{digits}f} ± {error:.{digits}f}", f"{expected:.{digits}f} ({distance:+.1f})"


def main():
    rows = []
    for method, (runs, t_end, fits) in REFERENCE.items():
        for disorder, (delta, rate) in fits.items():
            result = aampi.run(method=method, disorder=disorder, t_end=t_end, realizations=REALIZATIONS, quiet=True)
            fit = aampi.fit(result, t_from=64, t_to=t_end)
            deltas = compared(fit.delta, fit.delta_statistical_error, delta, runs, 3)
            rows.append((method, disorder, *deltas, *compared(fit.rate, fit.rate_statistical_error, rate, runs, 1)))
    if world().rank == 0:
        header("method", "disorder", "delta", "C (errors apart)", "k*", "C (errors apart)")
        for cells in rows:
            row(*cells)


if __name__ == "__main__":
    main()
