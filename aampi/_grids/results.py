"""The grids that aampi's own results hold."""

import h5py
import numpy as np

from aampi._errors import InputError
from aampi._grids.grid import ALL, Origin
from aampi._grids.variables import Variable
from aampi._model.by_species import grid_key
from aampi._model.geometry import in_words
from aampi._model.series import snapshot_names
from aampi._options.text import shortened
from aampi._storage import layout
from aampi._storage.checksums import read_rows
from aampi._storage.opening import stored_parameters


class NotInResult(InputError):
    """The result was stored without this grid."""


class _Checked:
    """A stored lattice, whose rows must match their checksums."""

    def __init__(self, dataset: h5py.Dataset, lattice: tuple[int, ...]) -> None:
        self._dataset, self._lattice, self.shape, self.dtype = (
            dataset,
            lattice,
            dataset.shape[len(lattice) :],
            dataset.dtype,
        )

    def __getitem__(self, index: tuple) -> np.ndarray:
        first, *others = index
        start, stop, _ = first.indices(self.shape[0]) if isinstance(first, slice) else (first, first + 1, 1)
        return read_rows(self._dataset, self._lattice, start, stop)[ALL if isinstance(first, slice) else 0, *others]


def _last_snapshot(file: h5py.File, origin: Origin) -> Variable:
    """The counts of the species that the grid is for. For all species, those of the only one."""
    p = stored_parameters(file)
    names = dict(zip(p.network.names, snapshot_names(p), strict=True))
    if p.is_field or not p.snapshots or not (taken := file[layout.INDEX][0]["snapshots"]):
        raise NotInResult(f"{origin.name} is a result with no snapshot of particles")
    if origin.species and origin.species not in names:
        origin.doubts.append(
            f"it has no species {origin.species}, only {shortened(', '.join(names), 200)}, so none start"
        )
        return Variable(origin.species, np.broadcast_to(0, p.geometry.shape))
    if len(names) > 1 and not origin.species:
        raise InputError(f"{origin.name} has several species; give it for each, as in A={origin.name}")
    name = names.get(origin.species, snapshot_names(p)[0])
    origin.notes.append(f"its snapshot at t = {p.snapshots[taken - 1]:g}{', of realization 0' * (p.realizations > 1)}")
    return Variable(name, _Checked(file[name], (0, int(taken) - 1)))


def in_result(file: h5py.File, origin: Origin) -> list[Variable]:
    origin.expected = origin.expected or stored_parameters(file).geometry.shape
    if origin.noun == "particles":
        return [_last_snapshot(file, origin)]
    keys = [grid_key(origin.noun, origin.species), origin.noun]
    if origin.noun in file and len(file[origin.noun]) == 1:
        return [Variable(origin.noun, _Checked(file[origin.noun], (0,)))]
    if origin.noun in file:
        raise InputError(
            f"{origin.name} has shape {in_words(file[origin.noun].shape)}, with a {origin.noun} for each realization; "
            f"a {origin.noun} must be one grid"
        )
    for name in (name for name in map(layout.given, keys) if name in file):
        return [Variable(name, _Checked(file[name], ()))]
    raise NotInResult(f"{origin.name} is a result without its {origin.noun}")
