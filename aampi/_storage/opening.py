"""Opening a result to read, and the parameters that it holds."""

import contextlib
import dataclasses
from collections.abc import Iterator
from pathlib import Path

import h5py
import numpy as np

from aampi._errors import InputError
from aampi._model.assembly import BY_SPECIES
from aampi._model.by_species import BySpecies
from aampi._model.network import NAMED_NETWORKS
from aampi._model.parameters import Parameters
from aampi._options.table import MODEL_OPTIONS
from aampi._storage import layout
from aampi._storage.hdf5 import open_hdf5

_SIGNATURE = b"\x89HDF\r\n\x1a\n"
_SINCE_VERSION = dict.fromkeys(
    ["reaction", "coupling", "lifetime", "generation", "landscape", "hop", "blocked", "walls"], 2
)
_SINCE_VERSION |= dict.fromkeys(layout.SINCE_VERSION_3, 3)
_WORDS = {"method", "scheme", "reaction", "landscape", "hop"}


def damaged(path: Path, cause: object) -> InputError:
    return InputError(f"{path} is damaged ({cause}); it was left as it is")


@contextlib.contextmanager
def open_result(path: Path) -> Iterator[h5py.File]:
    """Whatever goes wrong while reading is reported as a missing, foreign or damaged file."""
    try:
        with open(path, "rb") as raw:
            signature = raw.read(len(_SIGNATURE))
    except OSError as error:
        raise InputError(f"cannot read {path}: {error.strerror}") from None
    if signature != _SIGNATURE:
        raise InputError(f"{path} is not an aampi result: it is {'not an HDF5 file' if signature else 'empty'}")
    try:
        with open_hdf5(path) as file:
            if str(file.attrs.get("format")) != layout.FORMAT:
                raise InputError(f"{path} is not an aampi result: it is an HDF5 file from another program")
            if file.attrs["format_version"] > layout.NEWEST_VERSION:
                raise InputError(
                    f"{path} has format version {file.attrs['format_version']}, but this aampi reads up to "
                    f"{layout.NEWEST_VERSION}: upgrade aampi"
                )
            yield file
    except InputError:
        raise
    except (OSError, KeyError, ValueError, TypeError, RuntimeError, IndexError) as error:
        raise damaged(path, error) from None


def _is_a_word_for(option: str, word: str, version: int) -> bool:
    if option == "reaction":
        return version >= 3 or word in NAMED_NETWORKS
    return MODEL_OPTIONS[option].kind.convert(word) is not None


def stored_parameters(file: h5py.File) -> Parameters:
    attributes, fields = file.attrs, dataclasses.fields(Parameters)
    stored = {field.name: np.asarray(attributes[field.name]).tolist() for field in fields if field.name in attributes}
    needed = [field.name for field in fields if field.default not in (None, ())]
    for name in needed:
        if name not in stored and attributes["format_version"] >= _SINCE_VERSION.get(name, 1):
            raise KeyError(f"no attribute {name}")
    if attributes["format_version"] >= 3 and attributes[layout.TEXT_CHECKSUM] != layout.text_checksum(stored):
        raise ValueError("its reactions or species fail their checksum")
    stored |= {name: BySpecies.from_json(stored[name]) for name in BY_SPECIES if isinstance(stored.get(name), str)}
    for name in stored.keys() & _WORDS:  # HDF5 keeps no checksum of text
        if not _is_a_word_for(name, stored[name], attributes["format_version"]):
            raise ValueError(f"its {name} is {stored[name]!r}")
    stored |= {"save_potential": bool(stored["save_potential"])}
    stored |= {name: tuple(value) for name, value in stored.items() if isinstance(value, list)}
    return Parameters(**stored)
