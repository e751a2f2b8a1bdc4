"""The C programs, as oracles and as baselines. Each is handed our potential ready made."""

import functools
import math
import subprocess
import time
from pathlib import Path

import numpy as np

HERE = Path(__file__).parent


@functools.cache
def built(program, folder):
    subprocess.run(["cc", "-O3", "-march=native", HERE / f"{program}.c", "-o", folder / program, "-lm"], check=True)
    return folder / program


def _grid_file(folder, name, grid):
    np.asarray(grid, float).tofile(folder / f"{name}.f64")
    return folder / f"{name}.f64"


def _number_or_grid(folder, name, value):
    return f"@{_grid_file(folder, name, value)}" if np.ndim(value) else value


def run_c(program, folder, process, potential, density, rate, t_end, seed=1, timeout=None, **extras):
    """The seconds that it took, and its count at t = 1/4, 1/2, 1, ...; or infinity and None if it ran out of time."""
    command = [built(program, folder), process, len(potential), _grid_file(folder, "potential", potential)]
    command += [_number_or_grid(folder, "density", density), rate, t_end, seed]
    command += [f"{name}={_number_or_grid(folder, name, value)}" for name, value in extras.items()]
    started = time.perf_counter()
    try:
        printed = subprocess.check_output(list(map(str, command)), text=True, timeout=timeout)
    except subprocess.TimeoutExpired:
        return math.inf, None
    return time.perf_counter() - started, [int(line.split()[1]) for line in printed.splitlines()]


def fastest_c(folder, method, *arguments):
    """Its name. The expert's program does not know `uniform`; the plain one gets only as long as that took."""
    if method == "exact":
        expert = run_c("serial_classes", folder, method, *arguments)[0]
        if run_c("serial_walk", folder, method, *arguments, timeout=expert)[0] >= expert:
            return "serial_classes"
    return "serial_walk"
