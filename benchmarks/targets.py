"""Speed and memory against the targets, with each baseline measured in the same run. Takes about twelve minutes."""

import argparse
import itertools
import statistics
import tempfile
import time
import warnings
from pathlib import Path

import h5py
import numpy as np

import aampi
from benchmarks.processes import measure, run_aampi
from benchmarks.reference import reference_curves
from benchmarks.tables import header, row

HERE = Path(__file__).parent
PDE_PYTHON = HERE.parent / ".venv-pde" / "bin" / "python"
REUSE_TEMPORARIES = {"MALLOC_MMAP_THRESHOLD_": str(2**32), "MALLOC_TRIM_THRESHOLD_": str(2**33)}
SIZE = 2048
STEP_BYTES = 16 + 16 + 8  # a strang step reads the field and the weights once, and writes the field once
TINY = "--size 64 --t-end 64"


def report(workload, detail, figure, unit, at_least=None, at_most=None):
    if at_least is None and at_most is None:
        return row(workload, detail, f"{figure:.3g}{unit}", "", "")
    met = figure >= at_least if at_least else figure <= at_most
    target = f"≥ {at_least}" if at_least else f"≤ {at_most}"
    row(workload, detail, f"{figure:.3g}{unit}", f"{target}{unit}", "met" if met else "MISSED")


def against_c(folder):
    """The C program is handed our potential ready made."""
    measure(["cc", "-O3", "-march=native", HERE / "serial_walk.c", "-o", "serial_walk", "-lm"], folder)
    for method, disorder, rate, t_end, target in (
        ("exact", 10, "inf", 16384, 10),
        ("exact", 1, 1, 1024, 8),
        ("uniform", 20, "inf", 262144, 1),
        ("uniform", 20, "inf", 1048576, 2.5),
    ):
        options = f"--method {method} --size {SIZE} --disorder {disorder} --rate {rate}"
        run_aampi(f"{options} --t-end 0.001 --save-potential", folder, repeats=1)
        with h5py.File(folder / "a.h5") as file:
            file["potential"][0].tofile(folder / "potential.f64")
        c = measure(["./serial_walk", method, SIZE, "potential.f64", 1, rate, t_end, 1], folder).seconds
        ours = run_aampi(f"{options} --t-end {t_end}", folder).seconds
        workload = f"`{method}`, {SIZE}, disorder {disorder}, k = {rate}, t = {t_end}"
        report(workload, f"{ours:.2f} s; C {c:.1f} s", c / ours, "×", at_least=target)


def py_pde(size, dt, times):
    printed = measure([PDE_PYTHON, HERE / "pde_baseline.py", size, dt, *times], **REUSE_TEMPORARIES).printed
    return np.loadtxt(printed.splitlines()[-len(times) :], ndmin=2).T


def copy_bandwidth():
    """Bytes read and written in a second."""
    source, target = np.ones((2, 2**25))
    seconds = []
    for _ in range(7):
        started = time.perf_counter()
        np.copyto(target, source)
        seconds.append(time.perf_counter() - started)
    return 2 * source.nbytes / min(seconds)


def longest_accurate_step(concentrations, expected):
    steps = (2.0**-n for n in itertools.count(2))
    return next(dt for dt in steps if np.abs(concentrations(dt) / expected - 1).max() < 0.01)


def fields(folder):
    """Our figure includes start-up and output; py-pde's is its best stretch of bare steps."""
    dt, steps = 1 / 16, 512
    options = f"--method spde --size {SIZE} --disorder 1 --dt {dt} --t-end {steps * dt} --drop-state"
    one, two = (run_aampi(options, folder, ranks) for ranks in (1, 2))
    ours = one.seconds / steps / SIZE**2
    theirs = py_pde(SIZE, dt, dt * np.arange(8, 41, 8))[1].min() / 8 / SIZE**2
    detail = f"{ours * 1e9:.1f} ns a site; py-pde {theirs * 1e9:.1f}"
    report(f"`spde` step, {SIZE}", detail, theirs / ours, "×", at_least=5)
    bandwidth = copy_bandwidth()
    detail = f"{STEP_BYTES / ours / 1e9:.1f} of {bandwidth / 1e9:.1f} GB/s"
    report("the same, as a share of memory bandwidth", detail, 100 * STEP_BYTES / ours / bandwidth, "%")

    times, expected, _ = reference_curves()["exact", 0, 1, 1][:, :4]
    clean = {"method": "spde", "size": 1024, "disorder": 0, "t_end": times[-1], "quiet": True}
    our_dt = longest_accurate_step(lambda dt: aampi.run(dt=dt, **clean).concentration[0], expected)
    their_dt = longest_accurate_step(lambda dt: py_pde(1024, dt, times)[0], expected)
    ours, theirs = (times[-1] / dt * cost * SIZE**2 for dt, cost in ((our_dt, ours), (their_dt, theirs)))
    detail = f"{ours:.2f} s at dt = 1/{1 / our_dt:g}; py-pde {theirs:.1f} s at 1/{1 / their_dt:g}"
    report(f"`spde` to t = {times[-1]:g} within 1%, {SIZE}", detail, theirs / ours, "×")

    detail = f"{one.seconds:.1f} s; {two.seconds:.1f} s"
    report(f"two ranks against one, `spde`, {SIZE}", detail, one.seconds / two.seconds, "×", at_least=1.5)
    peak = run_aampi(f"--method spde --size {SIZE} --t-end 1.1", folder, repeats=1).peak_bytes
    report(f"peak memory, `spde`, {SIZE}", f"{peak / 1e9:.2f} GB", peak / SIZE**2, " B/site", at_most=160)


def time_per_hop(size):
    """From drawing the potential to the last sample. Start-up is left out, since it would favour the larger size."""
    from benchmarks.solving import sample_at, solver_for

    started = time.perf_counter()
    solver = solver_for(size=size)
    for stop in 2.0 ** np.arange(-1, 15):
        sample_at(solver, stop)
    return (time.perf_counter() - started) / solver.hops


def in_turns(measurement, cases, turns):
    """The median for each case. Taking turns lets a slow spell of the machine strike all alike."""
    rounds = [[measurement(case) for case in cases] for _ in range(turns)]
    return map(statistics.median_low, zip(*rounds, strict=True))


def large(folder):
    one, two = in_turns(lambda ranks: run_aampi("--size 4096 --t-end 16384", folder, ranks, repeats=1), (1, 2), 7)
    detail = f"{one.seconds:.2f} s; {two.seconds:.2f} s"
    report("two ranks against one, `exact`, 4096, t = 16384", detail, one.seconds / two.seconds, "×", at_least=1.7)
    largest = run_aampi("--size 8192 --t-end 16384", folder, repeats=1)
    for size, peak, target in ((4096, one.peak_bytes, 80), (8192, largest.peak_bytes, 48)):
        report(f"peak memory, `exact`, {size}", f"{peak / 1e9:.2f} GB", peak / size**2, " B/site", at_most=target)
    small, big = in_turns(time_per_hop, (SIZE, 8192), 3)
    detail = f"{big * 1e9:.1f} ns; {small * 1e9:.1f} ns"
    report(f"time per hop, 8192 against {SIZE}", detail, big / small, "×", at_most=1.3)


def tiny(folder):
    cold = run_aampi(TINY, folder, repeats=1, AAMPI_CACHE_DIR=str(folder / "cache"))
    report("a tiny run, cold cache", f"`{TINY}`", cold.seconds, " s", at_most=30)
    report("a tiny run, warm cache", "", run_aampi(TINY, folder).seconds, " s", at_most=1.5)
    report("the same with its plot", "", run_aampi(f"{TINY} --plot", folder).seconds, " s")


PARTS = {"c": against_c, "fields": fields, "large": large, "tiny": tiny}


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--only", nargs="+", choices=PARTS, default=list(PARTS))
    parts = parser.parse_args().only
    warnings.simplefilter("ignore", aampi.AampiWarning)
    header("workload", "measured", "figure", "target", "")
    with tempfile.TemporaryDirectory() as folder:
        for method in ("exact", "uniform", "spde"):  # warms the kernel cache
            run_aampi(f"--method {method} --size 256 --t-end 1", folder, ranks=2, repeats=1)
        for part in parts:
            PARTS[part](Path(folder))


if __name__ == "__main__":
    main()
