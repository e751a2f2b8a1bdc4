"""The kinds of value that an option can take, from text or from Python."""

import itertools
import math
import numbers
import os
import re
from collections.abc import Callable, Iterable, Mapping
from typing import Any, NamedTuple

from aampi._model.by_species import BySpecies
from aampi._model.energy import KELVINS, THERMAL, as_unit
from aampi._model.geometry import PERIODIC
from aampi._model.notation import clauses_of, is_written, parse_reactions

FIXED_POINT = "fixed-point"
LONGEST_LINE, MOST_CHARGE = 2**26, 100
_NUMBER = re.compile(r"\s*[-+]?([\d.,_]+(e[-+]?\d+)?|nan|inf|infinity)\s*", re.IGNORECASE)


class Kind(NamedTuple):
    convert: Callable[[Any], Any]  # gives None for a value outside the limits
    limits: str
    of_each_species: "Kind | None" = None  # the kind of the values, if a mapping from species may be given


def _to_float(value: Any) -> float:
    """Anything that is not a number gives NaN, so that every range check fails."""
    try:
        return float(value) if isinstance(value, str | numbers.Real) and not isinstance(value, bool) else math.nan
    except (ValueError, OverflowError):
        return math.nan


def real(low: float, high: float, *also: float) -> Kind:
    def convert(value: Any) -> float | None:
        number = _to_float(value)
        return number + 0.0 if low <= number <= high or number in also else None

    return Kind(convert, " or ".join([f"a number from {low:g} to {high:g}", *(f"{extra:g}" for extra in also)]))


def whole(low: int, high: int) -> Kind:
    def convert(value: Any) -> int | None:
        number = _to_float(value)
        # Large seeds must not pass through a float.
        exact = not math.isnan(number) and re.fullmatch(r"\s*[+-]?\d+\s*", str(value))
        if not (exact or (number.is_integer() and number <= 2**53)):
            return None
        integer = int(value if exact else number)
        return integer if low <= integer <= high else None

    return Kind(convert, f"a whole number from {low} to {high}")


def _word(value: Any) -> str:
    return re.sub(r"[_ ]", "-", str(value).strip().lower())


def choice(*words: str) -> Kind:
    return Kind(lambda value: _word(value) if _word(value) in words else None, "one of " + ", ".join(words))


def or_word(kind: Kind, word: str) -> Kind:
    return Kind(lambda value: word if _word(value) == word else kind.convert(value), f"{kind.limits} or {word}")


def _path(value: Any) -> str | None:
    name = os.fsdecode(value) if isinstance(value, str | os.PathLike) else ""
    return os.path.expanduser(name) if name and "\0" not in name else None


def _grid(value: Any) -> Any:
    from aampi._options.arrays import as_grid

    return _path(value) if isinstance(value, str | os.PathLike) else as_grid(value)


def or_grid(kind: Kind) -> Kind:
    """Text names a file unless it is a number."""

    def convert(value: Any) -> Any:
        is_number = isinstance(value, numbers.Number) or (isinstance(value, str) and _NUMBER.fullmatch(value))
        return kind.convert(value) if is_number else _grid(value)

    return Kind(convert, f"{kind.limits}, or a grid")


def or_by_species(kind: Kind) -> Kind:
    return kind._replace(of_each_species=kind)


def or_reactions(names: Kind) -> Kind:
    """Reactions that are written wrongly raise an error of their own, which points at the fault."""

    def convert(value: Any) -> str | None:
        if not (isinstance(value, str) and is_written(value)):
            return names.convert(value)
        parse_reactions(value)
        return "; ".join(clauses_of(value))

    return Kind(convert, f"{names.limits}, or written reactions")


def is_grid(value: Any) -> bool:
    """Whether the checked value of an option that takes grids is one."""
    return not isinstance(value, numbers.Real | BySpecies | None)


def is_listing(value: Any) -> bool:
    return (
        isinstance(value, Iterable) and not isinstance(value, str | bytes | Mapping) and getattr(value, "ndim", 1) > 0
    )


def _times(value: Any) -> tuple[float, ...] | None:
    items = value if is_listing(value) else [value]
    times: set[Any] = {real(0, 1e100).convert(word) for item in items for word in str(item).replace(",", " ").split()}
    return None if None in times else tuple(sorted(times))


def _shape(value: Any) -> tuple[int, ...] | None:
    words = value if is_listing(value) else re.split(r"\s*[xX×*, ]\s*", str(value).strip("()[], "))
    lengths: list[Any] = [whole(1, LONGEST_LINE).convert(word) for word in itertools.islice(words, 4)]
    return tuple(lengths) if 1 <= len(lengths) <= 3 and None not in lengths else None


def _boundary(value: Any) -> str | None:
    entries = []
    for axis in itertools.islice(value if is_listing(value) else str(value).split(","), 4):
        ends = [str(end).strip().lower() for end in (axis if is_listing(axis) else str(axis).split("/"))]
        if len(ends) not in (1, 2) or not (set(ends) <= {"reflecting", "absorbing"} or set(ends) == {PERIODIC}):
            return None
        entries.append("/".join(dict.fromkeys(ends)))
    return ",".join(entries) if 1 <= len(entries) <= 3 else None


def _charge(value: Any) -> int | tuple[int, ...] | None:
    words = value if is_listing(value) else str(value).split(":") if isinstance(value, str) else [value]
    parts: list[Any] = [whole(-MOST_CHARGE, MOST_CHARGE).convert(word) for word in itertools.islice(words, 3)]
    return None if None in parts or len(parts) not in (1, 2) else parts[0] if len(parts) == 1 else tuple(parts)


def _duration(value: Any) -> float | None:
    """Seconds, from 90, 90s, 15m, 12h, 2d, MM:SS, HH:MM:SS or D-HH:MM:SS."""
    text = str(value).strip().lower()
    units = {"s": 1, "m": 60, "h": 3600, "d": 86400}
    if clock := re.fullmatch(r"(?:(?:(\d+)-)?(\d+):)?(\d+):(\d+)", text):
        seconds = float(sum(int(part or 0) * units[unit] for part, unit in zip(clock.groups(), "dhms", strict=True)))
    else:
        seconds = _to_float(text[:-1]) * units[text[-1]] if text[-1:] in units else _to_float(text)
    return seconds if seconds > 0 else None


SWITCH = Kind(lambda value: {"true": True, "false": False}.get(_word(value)), "true or false")
PATH = Kind(_path, "a file name")
GRID = Kind(_grid, "a file name or an array of real numbers")
TIMES = Kind(_times, "a list of times from 0 to the end")
DURATION = Kind(_duration, "a positive time, such as 90 (seconds), 15m, 12h or 1-12:00:00")
UNIT = Kind(as_unit, f"one of {', '.join([THERMAL, *KELVINS])}, with or without a factor as in '0.01 meV'")
SHAPE = Kind(_shape, f"one, two or three lengths, such as 300x420, each from 1 to {LONGEST_LINE}")
BOUNDARY = Kind(_boundary, "periodic, reflecting, absorbing or low/high of the last two: for all axes, or one for each")
_CHARGE = Kind(_charge, f"a whole number from {-MOST_CHARGE} to {MOST_CHARGE}, or a Burgers vector of two such as 1:0")
CHARGES = Kind(lambda value: None, "a mapping from species to whole numbers or Burgers vectors", _CHARGE)
