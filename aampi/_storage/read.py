"""Reading a result. No MPI is needed, and the file is never changed."""

import os
import reprlib
from pathlib import Path
from typing import Any

import h5py
import numpy as np

from aampi._errors import InputError
from aampi._model.result import POTENTIAL_FACTS, Result
from aampi._model.series import as_fields, series_of
from aampi._options.execution import STARTED_BY
from aampi._options.kinds import PATH
from aampi._options.parsing import parse_value
from aampi._storage import layout
from aampi._storage.lattices import StoredLattices
from aampi._storage.opening import open_result, stored_parameters
from aampi._storage.record import Record, to_records


def read_result(file: h5py.File) -> Result:
    parameters, time = stored_parameters(file), file["time"][()]
    series = {}
    if parameters.method == "mean-field" and "reliable" not in file:  # It is optional there.
        series["reliable"] = ~np.isnan(file["concentration"][()])
    has_tally = layout.TALLY in file  # Older files have none.
    names = (name for name, (quantity, _) in series_of(parameters).items() if has_tally or quantity != "tally")
    series |= {name: file[name][()] for name in names if name not in series}
    if any(values.shape != (parameters.realizations, len(time)) for values in series.values()):
        raise ValueError("its datasets differ in shape")
    complete = bool(file.attrs["complete"])
    facts: dict[str, Any] = {
        name: kind(file.attrs[name]) for name, kind in POTENTIAL_FACTS.items() if name in file.attrs
    }
    return Result(
        parameters=parameters,
        time=time,
        complete=complete,
        path=Path(file.filename),
        ended=file[layout.ENDINGS][()]["ended"] if layout.ENDINGS in file else None,
        lattices=StoredLattices.of(file),
        **as_fields(parameters, series),
        **facts,
    )


def load(path: str | os.PathLike[str]) -> Result:
    """Read the samples of a result, or those so far of a run that is still going or was stopped."""
    with open_result(Path(parse_value("path", PATH, path))) as file:
        return read_result(file)


def read_checkpoint(path: Path) -> tuple[Result, list[Record]]:
    with open_result(path) as file:
        result = read_result(file)
        endings = file[layout.ENDINGS][()] if layout.ENDINGS in file else None
        records = to_records(result, file[layout.INDEX][()], endings)
        for record, tally in zip(records, file[layout.TALLY][()] if result.tally else (), strict=False):
            record.tally = tuple(tally.tolist())
        return result, records


def starter_of(path: Path) -> str | None:
    with open_result(path) as file:
        return file.attrs.get(STARTED_BY)


def as_result(source: Result | str | os.PathLike[str], species: str | None = None) -> Result:
    if not isinstance(source, Result | str | os.PathLike):
        raise InputError(f"result must be a Result or a file name, not {reprlib.repr(source)}")
    result = source if isinstance(source, Result) else load(source)
    return result if species is None else result[species]
