"""The memory and disk that a run needs, and what the machine has."""

import contextlib
import itertools
import math
import os
import resource
from pathlib import Path

import psutil

from aampi._ions import cost as ions
from aampi._model import crowding
from aampi._model.parameters import Parameters
from aampi._model.schedule import sample_times
from aampi._particles.records import PARTICLE, SITE
from aampi._particles.table import deepest_halo
from aampi._run.warming import is_warm
from aampi._storage import spool

# In bytes, with some margin over what benchmarks/memory.py measures.
_INTERPRETER, _COMPILER = 220e6, 150e6  # the first with the libraries, and with a plot at the end
_MAPPED_LATER = 200e6  # address space that libraries take during a run, and leave untouched
# For each site:
_MAKING_TABLE = 24  # the hop table beside its weights; drawing the potential takes less
_CHECKING_GIVEN, _HOLDING_GIVEN = 44, 8
_FIELD = {"strang": 100, "explicit": 100, "adi": 140}
_BESIDE_TABLE, _HALO = 4, 32
_UNEVEN = 16  # for walls, and for each grid of density or generation
# For each particle:
_RUNNING, _ENCOUNTERS = 72, 24  # the second only at a finite rate
_STAYS, _BAND = 280, 48  # for those of so many rows
_WITH_SOURCE = 170  # a window also holds its newborn and its dead
_RESTORING = 68  # the stored state beside the pool
# For each sample, and each stored lattice or state, of every realization:
_SAMPLE, _STORED = 800, 3000


def _lattice_bytes(p: Parameters) -> int:
    """The snapshots and the potential of one realization."""
    return p.size**2 * (len(p.snapshots) * (16 if p.is_field else 4 * p.species) + 8 * p.save_potential)


def _most_samples(p: Parameters) -> int:
    return sum(1 for _ in itertools.islice(sample_times(p), 64 * p.samples_per_doubling))


def _particle_memory(p: Parameters, ranks: int, sites: int) -> float:
    particles = min(crowding.on_average(p) * p.size**2, crowding.at_peak(p) * sites)  # a spot may lie in one strip
    own = max(_RUNNING + _ENCOUNTERS * (0 < p.rate < math.inf), _RESTORING, _WITH_SOURCE * bool(p.generation))
    each = own + _STAYS * bool(p.pair_rate) * min(1, _BAND * p.size / sites)
    table = SITE.itemsize * sites + _HALO * 2 * deepest_halo(p.size, ranks) * p.size
    uneven = _UNEVEN * (p.has_walls + bool(p.density_grid) + bool(p.generation_grid))
    return max(table + _BESIDE_TABLE * sites + each * particles, _MAKING_TABLE * sites) + uneven * sites


def memory_per_rank(p: Parameters, ranks: int) -> float:
    """An upper estimate in bytes, new or resumed, in a group of this many ranks."""
    sites, grids = math.ceil(p.size / ranks) * p.size, len(p.grid_names)
    if p.is_field:
        solver: float = _FIELD[str(p.scheme)] * sites
    else:
        solver = ions.memory(p) if p.reaction == "ionic" else _particle_memory(p, ranks, sites)
    to_save = p.realizations * (_lattice_bytes(p) + state_bytes(p)) / ranks + 8 * grids * sites
    solver = max(solver + _HOLDING_GIVEN * grids * sites, _CHECKING_GIVEN * sites * bool(grids))
    return _INTERPRETER + solver + min(to_save, spool.WORKING_BYTES)


def memory_to_read_grids(p: Parameters, ranks: int) -> float:
    return _INTERPRETER + (_CHECKING_GIVEN + _HOLDING_GIVEN * len(p.grid_names)) * math.ceil(p.size / ranks) * p.size


def extra_on_root(p: Parameters) -> float:
    """Rank 0 also gathers the samples of all realizations, and compiles the kernels if nobody has yet."""
    each = _SAMPLE * _most_samples(p) + _STORED * (1 + len(p.snapshots) + p.save_potential)
    return p.realizations * each + _COMPILER * (not is_warm(p))


def state_bytes(p: Parameters) -> float:
    """The largest that one realization's state can be."""
    return p.size**2 * (16 if p.is_field else PARTICLE.itemsize * crowding.on_average(p))


def fixed_bytes(p: Parameters) -> float:
    """Samples, snapshots and potentials."""
    each = 64 + 24 * p.species * _most_samples(p) + _lattice_bytes(p)
    return 3e4 + p.realizations * each + 8 * p.size**2 * len(p.grid_names)


def _ends_full(p: Parameters) -> bool:
    """Particles that only dwindle leave a state that we cannot foretell."""
    return bool(p.is_field or p.generation or (p.rate == 0 and p.lifetime == math.inf))


def least_file_bytes(p: Parameters, keeps_states: bool) -> float:
    """What the file is sure to need, or with a source may come to."""
    states = p.realizations if keeps_states and _ends_full(p) else bool(p.generation)
    return fixed_bytes(p) + states * state_bytes(p)


def disk_bytes(p: Parameters, groups: int) -> float:
    """At the worst moment: the old file, the new one, and what is held back for it."""
    return 3 * (fixed_bytes(p) + (p.realizations if _ends_full(p) or p.has_walls else groups) * state_bytes(p))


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
