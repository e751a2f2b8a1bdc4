"""A result's snapshots and potentials, one lattice at a time."""

from collections.abc import Iterator, Sequence

import numpy as np

from aampi._errors import InputError
from aampi._model.result import Result
from aampi._model.series import snapshot_names
from aampi._model.spelling import flag
from aampi._storage import layout

_SITES_AT_ONCE = 2**23


def snapshots_taken(result: Result) -> np.ndarray:
    """The number of snapshots that each realization has reached. A result with none is refused."""
    if result.lattices is None or not np.any(result.lattices.taken):
        remedy = "the run has reached none" if result.parameters.snapshots else f"ask for them with {flag('snapshots')}"
        raise InputError(f"{result.path or 'the result'} holds no snapshots; {remedy}")
    return np.asarray(result.lattices.taken)


def read_frame(result: Result, realization: int, frame: int, most: int | None = None) -> list[np.ndarray]:
    """The field, or the counts of each species, in a corner of at most `most` sites a side."""
    assert result.lattices is not None
    names = snapshot_names(result.parameters)
    return [np.asarray(result.lattices.read(name, (realization, frame), most)) for name in names]


def read_frames(result: Result, realization: int, frames: Sequence[int]) -> Iterator[list[np.ndarray]]:
    """Small lattices are read all at once, since opening a file costs more than they do."""
    assert result.lattices is not None
    p = result.parameters
    if p.geometry.sites * len(p.snapshots) * p.species > _SITES_AT_ONCE:
        return (read_frame(result, realization, frame) for frame in frames)
    stacks = [np.asarray(result.lattices.read(name, (realization,))) for name in snapshot_names(p)]
    return ([stack[frame] for stack in stacks] for frame in frames)


def read_potential(result: Result, realization: int, most: int | None = None) -> np.ndarray | None:
    """A realization's potential, or None if it was not kept. It is infinite on blocked sites."""
    assert result.lattices is not None
    saved = result.lattices.read(layout.POTENTIAL, (realization,), most)
    return result.lattices.read(layout.given(layout.POTENTIAL), (), most) if saved is None else saved
