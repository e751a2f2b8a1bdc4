"""`exact` against the expert's C program, over rates and densities. Takes about eight minutes."""

import math
import tempfile
from pathlib import Path

from benchmarks.tables import header, row
from benchmarks.targets import TURNS, ours_and_c

RATES, DENSITIES, DISORDER = (0.001, 0.01, 0.1, 1, math.inf), (0.01, 0.1, 1, 5, 30), 1
HOPS = 1.6e7
# Size, disorder, rate, density and end: crowded wells, and small lattices.
HARD_CASES = (256, 10, 0.001, 5, 64), (256, 20, 0.001, 2, 128), (64, 1, 1e-5, 1, 1024), (16, 1, 1e-5, 1, 65536)


def extent(rate, density):
    """A size and an end for about the same number of hops in each case, by mass action."""

    def hops_a_site(t_end):
        return 4 / min(rate, 3) * math.log1p(min(rate, 3) * (density if rate < math.inf else min(density, 0.5)) * t_end)

    t_end = next(2**power for power in range(8, -2, -1) if hops_a_site(2**power) <= 256)
    return round(math.sqrt(HOPS / hops_a_site(t_end))), t_end


def ratio(folder, rate, density):
    size, t_end = extent(rate, density)
    ours, c = ours_and_c(folder, "exact", size, DISORDER, rate, density, t_end, TURNS)
    return f"{c / ours.work:.2g}×"


def main():
    header("n0", *(f"k = {rate:g}" for rate in RATES))
    with tempfile.TemporaryDirectory() as folder:
        for density in DENSITIES:
            row(f"{density:g}", *(ratio(Path(folder), rate, density) for rate in RATES))
        header("size", "disorder", "k", "n0", "end", "aampi", "C", "ratio")
        for case in HARD_CASES:
            ours, c = ours_and_c(Path(folder), "exact", *case, TURNS)
            row(*case, f"{ours.work:.2f} s", f"{c:.2f} s", f"{c / ours.work:.2g}×")


if __name__ == "__main__":
    main()
