"""Samples and fits as CSV."""

import contextlib
import csv
import io
import math
import uuid
from collections.abc import Iterable, Iterator, Mapping
from pathlib import Path
from typing import Any

import numpy as np

from aampi._analysis.fitting import fit
from aampi._analysis.outcome import Fit
from aampi._errors import InputError
from aampi._model.by_species import BySpecies
from aampi._model.parameters import Parameters
from aampi._model.result import Result, standard_error
from aampi._model.series import name_for
from aampi._storage import disk
from aampi._storage.layout import SINCE_VERSION_3, format_version
from aampi._storage.read import load

_PARAMETERS = "method", "size", "disorder", "rate", "density", "t_end", "realizations", "seed", "potential"
_CHOICES = (
    "reaction",
    "coupling",
    "lifetime",
    "generation",
    "generation_grid",
    "density_grid",
    "landscape",
    "hop",
    "blocked",
)
_OTHERS = "diffusivity", "spacing", "min_particles", "samples_per_doubling", "dt", "scheme", "save_potential"
_NEWER = "particles", "particles_grid", *SINCE_VERSION_3[1:]  # A table has these only if some run sets them.
_FITTED = {
    "delta": "delta",
    "delta_error": "delta_error",
    "theory_delta": "theory_delta",
    "fitted_rate": "rate",
    "fitted_rate_error": "rate_error",
    "theory_rate": "theory_rate",
    "t_from": "t_from",
    "t_to": "t_to",
    "settled": "settled",
    "exponent": "exponent",
    "theory_frozen_delta": "theory_frozen_delta",
    "exponent_error": "exponent_error",
    "theory_exponent": "theory_exponent",
    "steady_concentration": "steady_concentration",
    "steady_concentration_error": "steady_concentration_error",
    "decay_time": "decay_time",
    "decay_time_error": "decay_time_error",
}


def _as_text(value: Any) -> Any:
    """A spreadsheet would run text that starts like a formula."""
    return f"'{value}" if isinstance(value, str) and value.lstrip(" ").startswith(tuple("=+-@\t\r\n")) else value


def without_nan(values: Mapping[str, Any]) -> dict[str, Any]:
    """None in place of each number that is not finite: null in JSON, and an empty cell in a table."""
    return {name: None if isinstance(v, float) and not math.isfinite(v) else v for name, v in values.items()}


def to_csv(rows: Iterable[Mapping[str, Any]], columns: Iterable[str] | None = None) -> str:
    rows, text = list(rows), io.StringIO()
    writer = csv.DictWriter(text, list(columns or dict.fromkeys(name for row in rows for name in row)))
    writer.writeheader()
    writer.writerows({name: _as_text(value) for name, value in row.items()} for row in rows)
    return text.getvalue()


def write_text(path: Path, text: str) -> None:
    """Replace the file in one step, since the tasks of an array job may write the same table at once."""
    target = disk.real_path(path)
    temporary = disk.companion(path, f".{uuid.uuid4().hex[:8]}")
    try:
        disk.start_replacement(temporary, target)
        temporary.write_text(text, encoding="utf-8", errors="replace", newline="")
        disk.finish_replacement(temporary, target)
    except OSError as error:
        with contextlib.suppress(OSError):
            temporary.unlink()
        raise InputError(f"cannot write {path}: {error.strerror}") from None


def samples_csv(result: Result) -> str:
    """One row for each sample that a realization reached."""
    series = result.series

    def rows() -> Iterator[dict[str, Any]]:
        for realization, sample in np.argwhere(~np.isnan(result.concentration)).tolist():
            values = {name: values[realization, sample].item() for name, values in series.items()}
            yield {"realization": realization, "time": result.time[sample].item(), **values}

    return to_csv(rows(), ["realization", "time", *series])


def means_csv(result: Result) -> str:
    """One row for each time that every realization reached."""
    columns: dict[str, Any] = {"time": result.time}
    p, series = result.parameters, result.series
    for species in p.shown:
        values = series[name_for(p, "concentration", species)]
        columns[name_for(p, "mean", species)] = values.mean(axis=0)
        columns[name_for(p, "standard_error", species)] = standard_error(values)
    for key, values in (result.tally or {}).items():
        columns |= {f"mean tally {key}": values.mean(axis=0), f"standard_error tally {key}": standard_error(values)}
    if result.msd is not None:
        columns |= {"msd": result.msd.mean(axis=0), "msd_standard_error": standard_error(result.msd)}
    if result.reliable is not None:
        columns["reliable"] = result.reliable.all(axis=0)
    reached = np.flatnonzero(~np.isnan(result.mean))
    return to_csv((without_nan({name: values[i].item() for name, values in columns.items()}) for i in reached), columns)


def fit_if_possible(result: Result, subtract_initial: bool = False) -> Fit | str:
    """The default fit, or why there is none."""
    try:
        return fit(result, subtract_initial=subtract_initial)
    except InputError as reason:
        return f"no fit: {reason}"


def _remarks(fitted: Fit) -> tuple[str, ...]:
    return fitted.notes if fitted.settled else (f"not settled: {fitted.unsettled_reason}", *fitted.notes)


def _in_a_cell(value: Any) -> Any:
    if isinstance(value, tuple):
        return ("x" if all(isinstance(each, int) for each in value) else " ").join(map(str, value))
    return str(value) if isinstance(value, BySpecies) else value


def _settings(p: Parameters, names: Iterable[str]) -> dict[str, Any]:
    values = {name: getattr(p, name) for name in names}
    return {name: _in_a_cell(value) for name, value in values.items()}


def each_species(result: Result) -> list[Result]:
    """A result for each species of a network. The species of a named model are alike, so the first stands for all."""
    return [result[name] for name in result.species] if result.parameters.is_network else [result]


def fit_row(result: Result, fitted: Fit | str) -> dict[str, Any]:
    return {
        **_settings(result.parameters, _PARAMETERS + _CHOICES),
        **without_nan({column: getattr(fitted, name, None) for column, name in _FITTED.items()}),
        "notes": fitted if isinstance(fitted, str) else "; ".join(_remarks(fitted)),
        **_settings(result.parameters, _OTHERS),
        **_settings(result.parameters, _NEWER if format_version(result.parameters) >= 3 else ()),
        **({"species": result.species[0]} if result.parameters.is_network else {}),
    }


def summary_rows(paths: Iterable[Path]) -> Iterator[dict[str, Any]]:
    for path in paths:
        try:
            result = load(path)
        except InputError as error:
            yield {"file": path.name, "status": "unreadable" if path.exists() else "not started", "notes": str(error)}
        else:
            status = "finished" if result.complete else "unfinished"
            for each in each_species(result):
                yield {"file": path.name, "status": status, **fit_row(each, fit_if_possible(each))}


def summary_columns(rows: list[dict[str, Any]]) -> list[str]:
    """The columns for the terminal: the fit, and each option that sets the model apart or the runs from each other."""
    names = *_PARAMETERS, *_CHOICES, *_OTHERS, *_NEWER, "species"
    values = {name: {row[name] for row in rows if name in row} for name in names}
    chosen = [name for name in _CHOICES if values[name] - {getattr(Parameters, name)}]
    varied = [
        name for name, found in values.items() if len(found) > 1 or (name in ("potential", "shape") and any(found))
    ]
    fitted = ["delta", "delta_error", "settled", "theory_delta", "fitted_rate"]
    if chosen or values["species"]:
        fitted = ["exponent", "exponent_error", "steady_concentration", "steady_concentration_error"]
        fitted += ["decay_time", "decay_time_error", "settled", "theory_exponent"]
        fitted = [name for name in fitted if any(row.get(name) is not None for row in rows)]
    return list(dict.fromkeys(["method", "size", "disorder", "rate", *chosen, *varied, *fitted, "status"]))


def _cell(value: Any) -> str:
    if isinstance(value, bool):
        return "yes" if value else "no"
    return f"{value:.4g}" if isinstance(value, float) else "-" if value in (None, "") else str(value)


def as_columns(rows: list[dict[str, Any]], columns: Iterable[str]) -> str:
    """Lay a table out for the terminal."""
    cells = [[_cell(row.get(name)) for name in columns] for row in rows]
    cells.insert(0, list(columns))
    widths = [max(map(len, column)) for column in zip(*cells, strict=True)]
    return "\n".join("  ".join(map(str.ljust, line, widths)).rstrip() for line in cells)


def fits_in_words(result: Result) -> str:
    """The default fit, or for a network that of each species."""
    results = each_species(result)
    return "\n".join(f"{each.species[0]}: " * (len(results) > 1) + str(fit_if_possible(each)) for each in results)
