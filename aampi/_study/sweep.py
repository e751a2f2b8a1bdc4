"""A sweep: every combination of the values that a TOML file lists."""

import itertools
import math
import re
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from aampi._config import beside, read_toml
from aampi._errors import InputError
from aampi._options import FIELD_METHODS, JOB_OPTIONS, MODEL_OPTIONS, OPTIONS, canonical_keys, parse_options, spelled
from aampi._parameters import make_parameters
from aampi._study.batch import Task

_PLURALS = {f"{name}s": name for name in ("method", "size", "disorder", "rate", "seed", "scheme", "potential")}
_MOST_RUNS = 100_000


def _suited_to_method(model: dict[str, Any]) -> dict[str, Any] | None:
    """Without the options that its method has no use for; None if the method cannot have this rate."""
    method, rate = model.get("method", "exact"), model.get("rate")
    if (method in FIELD_METHODS and rate == math.inf) or (method == "uniform" and rate not in (None, math.inf)):
        return None
    unused = {"min_particles"} if method in FIELD_METHODS else {"dt", "scheme"}
    unused |= {"rate", "min_particles"} if method == "walkers" else set()
    return {name: value for name, value in model.items() if name not in unused}


def file_name(model: Mapping[str, Any]) -> str:
    """Names the options but t_end, so that a longer list or a later end finds the runs so far."""
    names = [name for name in MODEL_OPTIONS if name in model and name not in ("method", "t_end", "snapshots")]
    parts = [f"{spelled(name)}={str(model[name]).removesuffix('.0')}" for name in names if name != "potential"]
    if "potential" in model:
        parts.append("potential=" + re.sub(r"[^A-Za-z0-9.+-]", "-", Path(model["potential"]).name)[-60:])
    return "_".join([model.get("method", "exact"), *parts]) + ".h5"


def read_sweep(path: Path) -> tuple[list[dict[str, Any]], dict[str, Any], int]:
    """The models, the job options, and how many combinations are left out since method and rate conflict."""
    entries: dict[str, Any] = {}
    for name, value in canonical_keys(read_toml(path), [*OPTIONS, *_PLURALS]).items():
        if entries.setdefault(_PLURALS.get(name, name), value) is not value:
            raise InputError(f"{_PLURALS.get(name, name)} is given twice")
    job = parse_options({name: entries.pop(name) for name in JOB_OPTIONS if name in entries})
    axes = {}
    for name, value in entries.items():
        listed = value if isinstance(value, list) and name != "snapshots" else [value]
        if not listed or (name == "t_end" and len(listed) > 1):
            raise InputError(f"{path}: {spelled(name)} needs {'just one value' if listed else 'a value'}")
        parsed = [parse_options({name: item})[name] for item in listed]
        axes[name] = [beside(path, item) for item in parsed] if name == "potential" else parsed
    if math.prod(map(len, axes.values())) > _MOST_RUNS:
        raise InputError(f"{path} lists more than {_MOST_RUNS} combinations")

    combinations = [dict(zip(axes, values, strict=True)) for values in itertools.product(*axes.values())]
    suited = [model for model in map(_suited_to_method, combinations) if model is not None]
    if not suited:
        make_parameters(combinations[0])  # says why
    models = list({repr(model): model for model in suited}.values())
    for model in models:
        make_parameters(model)
    return models, job, len(combinations) - len(suited)


def as_tasks(models: list[dict[str, Any]], folder: Path) -> list[Task]:
    tasks = [Task(model, folder / file_name(model)) for model in models]
    if len({task.path for task in tasks}) < len(tasks):
        raise InputError("two of the potentials have the same file name; rename one")
    return tasks
