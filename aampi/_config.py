"""TOML files of options."""

import os
import tomllib
from pathlib import Path
from typing import Any

from aampi._errors import InputError
from aampi._options import parse_options
from aampi._text import open_text


def read_toml(path: Path) -> dict[str, Any]:
    try:
        with open_text(path) as file:
            text = file.read()
    except OSError as error:
        raise InputError(f"cannot read {path}: {error.strerror}") from None
    if "HDF\n" in text[:8]:
        raise InputError(f"{path} is an HDF5 file, not a TOML file; to go on with a run, use `resume`")
    try:
        values = tomllib.loads(text.rstrip("\x1a"))
    except tomllib.TOMLDecodeError as error:
        raise InputError(f'{path} is not valid TOML: {error}. Words need quotes, as in method = "exact".') from None
    for key, value in values.items():
        if "\ufffd" in f"{key}{value}":
            raise InputError(f"{path}: the entry {key!r} is in an unknown encoding; save the file as UTF-8")
    return values


def beside(config: Path, name: str) -> str:
    """An input named in a file is looked for from that file's folder."""
    return os.path.join(config.parent, name) if config.parent != Path() else name


def read_options(path: Path) -> dict[str, Any]:
    values = read_toml(path)
    try:
        options = parse_options(values)
    except InputError as error:
        raise InputError(f"{path}: {error}") from None
    return options | ({"potential": beside(path, options["potential"])} if "potential" in options else {})
