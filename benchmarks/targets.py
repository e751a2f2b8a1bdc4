"""Speed and memory against the targets, with each baseline measured in the same run. Takes about 30 minutes."""

import argparse
import itertools
import math
import tempfile
import time
import warnings
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import numpy as np
import scipy.fft

import aampi
from benchmarks.baselines import fastest_c, run_c
from benchmarks.processes import in_turns, measure, run_aampi
from benchmarks.reference import reference_curves
from benchmarks.tables import header, row

HERE = Path(__file__).parent
PDE_PYTHON = HERE.parent / ".venv-pde" / "bin" / "python"
CLUSTER_PYTHON = HERE.parent / ".venv-cluster" / "bin" / "python"
REUSE_TEMPORARIES = {"MALLOC_MMAP_THRESHOLD_": str(2**32), "MALLOC_TRIM_THRESHOLD_": str(2**33)}
SIZE = 2048
STEP_BYTES = 16 + 16 + 8  # a strang step reads the field and the weights once, and writes the field once
TINY = "--size 64 --t-end 64"
AGAINST_C = [  # method, size, disorder, rate, density, end, and the target
    ("exact", 2048, 10, "inf", 1, 16384, 7),
    ("exact", 1024, 1, 1, 1, 1024, 5),
    ("exact", 512, 1, 0.01, 1, 128, 3),
    ("exact", 512, 10, 0.01, 2, 32, 2),
    ("exact", 192, 1, 0.005, 30, 8, 0.25),
    ("uniform", 2048, 20, "inf", 1, 1048576, 3),
]


def report(workload, detail, figure, unit, at_least=None, at_most=None):
    if at_least is None and at_most is None:
        return row(workload, detail, f"{figure:.3g}{unit}", "", "")
    met = figure >= at_least if at_least else figure <= at_most
    target = f"≥ {at_least}" if at_least else f"≤ {at_most}"
    row(workload, detail, f"{figure:.3g}{unit}", f"{target}{unit}", "met" if met else "MISSED")


def drawn_potential(**options):
    return aampi.run(method="walkers", density=1e-9, t_end=1e-6, save_potential=True, quiet=True, **options).potential[
        0
    ]


def ours_and_c(folder, method, size, disorder, rate, density, t_end, turns, program=None):
    """The seconds of each. The C program is the faster one, unless it is named."""
    case = drawn_potential(size=size, disorder=disorder), density, rate, t_end
    options = f"--method {method} --size {size} --disorder {disorder} --rate {rate} --density {density} --t-end {t_end}"
    program = program or fastest_c(folder, method, *case)
    ours, c = lambda: run_aampi(options, folder, repeats=1).seconds, lambda: run_c(program, folder, method, *case)[0]
    return in_turns((ours, c), turns)


def against_c(folder):
    for *case, target in AGAINST_C:
        ours, c = ours_and_c(folder, *case, turns=5)
        workload = "`{}`, {}, disorder {}, k = {}, n0 = {}, t = {}".format(*case)
        report(workload, f"{ours:.2f} s; C {c:.1f} s", c / ours, "×", at_least=target)


def two_ranks(folder, name, size, options):
    """Report the gain beside its limit, that of two runs at once with half of the sites. Return one rank's run."""

    def whole(ranks):
        return run_aampi(f"--size {size} {options}", folder, ranks, repeats=1)

    def half(_):
        with tempfile.TemporaryDirectory(dir=folder) as place:
            return run_aampi(f"--size {side} {options}", place, repeats=1)

    def halves():
        with ThreadPoolExecutor() as pool:
            return max(pool.map(half, range(2)))

    side = scipy.fft.next_fast_len(round(size / math.sqrt(2)))
    one, two, apart = in_turns((lambda: whole(1), lambda: whole(2), halves), 5)
    detail = f"{one.seconds:.1f} s; {two.seconds:.1f} s"
    report(f"two ranks against one, {name}, {size}", detail, one.seconds / two.seconds, "×", at_least=1.7)
    seconds = apart.seconds * size**2 / (2 * side**2)
    report("the same as two separate runs of half the sites", f"{seconds:.1f} s", one.seconds / seconds, "×")
    return one


def models(folder):
    potential = drawn_potential(size=1024)
    for name, reaction, density, t_end, source in (
        ("coalescence", "coalescence", 1, 4096, {}),
        ("two species", "two-species", 1, 256, {}),
        ("a steady state at G = 0.01", "annihilation", 0, 128, {"generation": 0.01}),
    ):
        c, _ = run_c("serial_models", folder, reaction, potential, density, "inf", t_end, **source)
        options = f"--size 1024 --reaction {reaction} --density {density} --generation {source.get('generation', 0)}"
        ours = run_aampi(f"{options} --t-end {t_end}", folder)
        report(f"{name}, 1024, t = {t_end}", f"{ours.seconds:.2f} s; C {c:.1f} s", c / ours.seconds, "×", at_least=5)
    later = run_aampi(f"{options} --t-end {8 * t_end}", folder, repeats=1).peak_bytes
    detail = f"{later / 1e6:.0f} MB; {ours.peak_bytes / 1e6:.0f} MB"
    report("its peak memory, 8 times as late", detail, later / ours.peak_bytes, "×")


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
    one = two_ranks(folder, "`spde`", SIZE, f"--method spde --disorder 1 --dt {dt} --t-end {steps * dt} --drop-state")
    ours = one.seconds / steps / SIZE**2
    theirs = py_pde(SIZE, dt, dt * np.arange(8, 41, 8))[1].min() / 8 / SIZE**2
    detail = f"{ours * 1e9:.1f} ns a site; py-pde {theirs * 1e9:.1f}"
    report(f"`spde` step, {SIZE}", detail, theirs / ours, "×", at_least=7)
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

    peak = run_aampi(f"--method spde --size {SIZE} --t-end 1.1", folder, repeats=1).peak_bytes
    report(f"peak memory, `spde`, {SIZE}", f"{peak / 1e9:.2f} GB", peak / SIZE**2, " B/site", at_most=160)


def large(folder):
    one = two_ranks(folder, "`exact`", 8192, "--t-end 16384")
    peak = run_aampi("--size 8192 --t-end 16384", folder, repeats=1, python=CLUSTER_PYTHON).peak_bytes
    detail = f"{peak / 1e9:.2f} GB; {one.peak_bytes / 1e9:.2f} on the other"
    report("its peak memory, cluster install", detail, peak / 8192**2, " B/site", at_most=36)


def tiny(folder):
    cold = run_aampi(TINY, folder, repeats=1, AAMPI_CACHE_DIR=str(folder / "cache"))
    report("a tiny run, cold cache", f"`{TINY}`", cold.seconds, " s", at_most=30)
    report("a tiny run, warm cache", "", run_aampi(TINY, folder).seconds, " s", at_most=1.5)
    report("the same with its plot", "", run_aampi(f"{TINY} --plot", folder).seconds, " s")


PARTS = {"c": against_c, "models": models, "fields": fields, "large": large, "tiny": tiny}


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--only", nargs="+", choices=PARTS, default=list(PARTS))
    parts = parser.parse_args().only
    warnings.simplefilter("ignore", aampi.AampiWarning)
    header("workload", "measured", "figure", "target", "")
    with tempfile.TemporaryDirectory() as folder:
        for method in ("exact", "uniform", "spde"):  # warms the kernel cache
            run_aampi(f"--method {method} --size 256 --t-end 1", folder, ranks=2, repeats=1)
        run_aampi(TINY, folder, repeats=1, python=CLUSTER_PYTHON)
        for part in parts:
            PARTS[part](Path(folder))


if __name__ == "__main__":
    main()
