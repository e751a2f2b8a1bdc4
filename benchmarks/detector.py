"""The runaway detector against the exact method on the same potential, over a grid of disorder and rate.

A field on a finite lattice is noisy, so a sample counts as wrong if it is off by more than 5% and by more than
two standard errors. The standard error is that of counting the particles that it stands for.
"""

import argparse
import itertools
import tempfile
import warnings
from pathlib import Path

import h5py
import numpy as np

import aampi
from benchmarks.tables import header, row

DISORDERS = 0, 0.33, 1, 2, 3, 5, 10, 20
RATES = 0.1, 0.3, 1, 2, 3, 8
TOLERANCE = 0.05


def save_potential(folder, size, disorder):
    path = Path(folder, f"{disorder}.h5")
    aampi.run(size=size, disorder=disorder, t_end=0.5, save_potential=True, output=path, quiet=True)
    with h5py.File(path) as file:
        np.save(path.with_suffix(".npy"), file["potential"][0])
    return path.with_suffix(".npy")


def compare(potential, rate):
    """The field's result, its relative errors, and which of them are beyond doubt."""
    density, t_end = (1, 64) if rate >= 1 else (2 * rate, 2 ** round(np.log2(64 / rate)))  # a small rate fails late
    common = {"potential": potential, "rate": rate, "density": density, "t_end": t_end, "quiet": True}
    exact = aampi.run(realizations=4, **common)
    field = aampi.run(method="spde", **common)
    error = field.concentration[0] / exact.concentration.mean(axis=0) - 1
    return field, error, np.abs(error) > np.maximum(TOLERANCE, 2 / np.sqrt(exact.count.mean(axis=0)))


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--size", type=int, default=640)
    parser.add_argument("--disorders", type=float, nargs="+", default=DISORDERS)
    options = parser.parse_args()
    warnings.simplefilter("ignore", aampi.AampiWarning)

    print("Each cell: the last reliable time (the largest error up to then; the error at the end)")
    header("disorder", *(f"k = {rate}" for rate in RATES))
    counts = dict.fromkeys(itertools.product((True, False), repeat=2), 0)
    with tempfile.TemporaryDirectory() as folder:
        for disorder in options.disorders:
            potential, cells = save_potential(folder, options.size, disorder), []
            for rate in RATES:
                field, error, wrong = compare(potential, rate)
                trusted = field.reliable[0]
                for outcome in zip(trusted.tolist(), wrong.tolist(), strict=True):
                    counts[outcome] += 1
                last = f"{field.time[trusted][-1]:g}" if trusted.any() else "none"
                cells.append(f"{last} ({np.abs(error[trusted]).max(initial=0):.1%}; {error[-1]:+.0%})")
            row(f"{disorder:g}", *cells)
    print(f"marked reliable: {counts[True, False]} right, {counts[True, True]} wrong")
    print(f"marked unreliable: {counts[False, True]} wrong, {counts[False, False]} not yet wrong")


if __name__ == "__main__":
    main()
