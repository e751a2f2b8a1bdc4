"""The memory and disk that a run needs, and what the machine has."""

import contextlib
import math
import os
import resource
from pathlib import Path

import psutil

from aampi._model.parameters import Parameters
from aampi._model.schedule import most_samples
from aampi._model.series import series_of
from aampi._run.engines import engine_for
from aampi._run.warming import is_warm
from aampi._storage import layout, spool

# These are bytes, with some margin over what benchmarks/memory.py measures.
_INTERPRETER, _COMPILER = 290e6, 100e6  # The first has the libraries, and a plot at the end.
_MAPPED_LATER = 200e6  # Libraries take this much address space during a run, and leave it untouched.
_CHECKING_GIVEN, _HOLDING_GIVEN = 44, 8  # for each site of the user's grids
_SAMPLE, _STORED = 400, 3000  # for each value of a sample, and each stored lattice or state, of every realization


def _lattice_bytes(p: Parameters) -> float:
    """The snapshots, potentials and grids of all realizations."""
    return sum(dataset.bytes for dataset in layout.lattice_datasets(p).values())


def memory_per_rank(p: Parameters, ranks: int) -> float:
    """An upper estimate in bytes, new or resumed, in a group of this many ranks."""
    engine, sites, grids = engine_for(p), p.geometry.strip_sites(ranks), len(p.grid_names)
    to_save = (_lattice_bytes(p) + p.realizations * engine.state_bytes(p)) / ranks
    solver = max(engine.memory(p, ranks) + _HOLDING_GIVEN * grids * sites, _CHECKING_GIVEN * sites * bool(grids))
    return _INTERPRETER + solver + min(to_save, spool.WORKING_BYTES)


def spare_memory(p: Parameters, ranks: int, allowance: float) -> float:
    """The most that a solver may come to take on one rank."""
    return allowance - memory_per_rank(p, ranks) + engine_for(p).memory(p, ranks)


def memory_to_read_grids(p: Parameters, ranks: int) -> float:
    return _INTERPRETER + (_CHECKING_GIVEN + _HOLDING_GIVEN * len(p.grid_names)) * p.geometry.strip_sites(ranks)


def extra_on_root(p: Parameters, ranks: int) -> float:
    """Rank 0 also gathers the samples of all realizations, and compiles the kernels if nobody has yet."""
    each = _SAMPLE * len(series_of(p)) * most_samples(p) + _STORED * (1 + len(p.snapshots) + p.save_potential)
    return p.realizations * each + _COMPILER * (not is_warm(p, ranks))


def file_bytes(p: Parameters, states: int) -> float:
    """The size of a file with all its samples and lattices, and this many states at their largest."""
    samples = p.realizations * (64 + 12 * len(series_of(p)) * most_samples(p))
    return 3e4 + samples + _lattice_bytes(p) + states * engine_for(p).state_bytes(p)


def least_file_bytes(p: Parameters, keeps_states: bool) -> float:
    """What the file is sure to need, or with a source may come to."""
    return file_bytes(p, p.realizations if keeps_states and engine_for(p).ends_full(p) else p.network.has_source)


def disk_bytes(p: Parameters, groups: int) -> float:
    """At the worst moment the disk holds the old file, the new one, and what is held back for it."""
    return 3 * file_bytes(p, p.realizations if engine_for(p).ends_full(p) or p.has_walls else groups)


def _cgroup_limits() -> list[float]:
    limits = []
    with contextlib.suppress(OSError):
        for line in Path("/proc/self/cgroup").read_text().splitlines():
            _, controller, group = line.split(":", 2)
            name = "memory.limit_in_bytes" if controller else "memory.max"
            for folder in (Path(group), *Path(group).parents):
                with contextlib.suppress(OSError, ValueError):
                    limits.append(float(Path(f"/sys/fs/cgroup/{controller}{folder}/{name}").read_text()))
    return limits


def node_memory(ranks_on_node: int) -> float:
    """The bytes that this job can use on this node."""
    limits = [psutil.virtual_memory().available + ranks_on_node * psutil.Process().memory_info().rss, *_cgroup_limits()]
    with contextlib.suppress(KeyError, ValueError):
        limits.append(float(os.environ["SLURM_MEM_PER_NODE"]) * 2**20)
    with contextlib.suppress(KeyError, ValueError):
        limits.append(float(os.environ["SLURM_MEM_PER_CPU"]) * float(os.environ["SLURM_CPUS_ON_NODE"]) * 2**20)
    return min(limit for limit in limits if limit > 0)


def process_memory() -> float:
    """The bytes that `ulimit -v` and `ulimit -d` leave to this process. They also count what it maps and never uses."""
    now, limits = psutil.Process().memory_info(), [math.inf]
    for kind, mapped in (resource.RLIMIT_AS, now.vms), (resource.RLIMIT_DATA, getattr(now, "data", now.rss)):
        if (limit := resource.getrlimit(kind)[0]) != resource.RLIM_INFINITY:
            limits.append(max(0, limit - max(0, mapped - now.rss) - _MAPPED_LATER))
    return min(limits)


def in_units(size: float) -> str:
    unit = min(5, int(math.log10(max(size, 1))) // 3)
    return f"{size / 1000**unit:.3g} {('B', 'kB', 'MB', 'GB', 'TB', 'PB')[unit]}"
