"""The value of an option that differs from species to species."""

import json
from collections.abc import Iterator, Mapping
from typing import Any, NamedTuple


class GivenGrid(NamedTuple):
    """One of the user's grids. Until it has been read, its peak is None and its mean is provisional."""

    name: str
    mean: float = 1.0
    peak: float | None = None


def _as_word(value: Any) -> str:
    if isinstance(value, GivenGrid):
        return value.name
    return ":".join(map(str, value)) if isinstance(value, tuple) else str(value).removesuffix(".0")


class BySpecies(Mapping[str, Any]):
    """A mapping that cannot change, so that it can be part of `Parameters`. Its order does not count."""

    def __init__(self, values: Mapping[str, Any]) -> None:
        self._values = dict(sorted(values.items()))

    def __getitem__(self, species: str) -> Any:
        return self._values[species]

    def __iter__(self) -> Iterator[str]:
        return iter(self._values)

    def __len__(self) -> int:
        return len(self._values)

    def __hash__(self) -> int:
        return hash(tuple(self._values.items()))

    def __repr__(self) -> str:
        return repr(self._values)

    def __str__(self) -> str:
        """It reads as on the command line."""
        return ",".join(f"{species}={_as_word(value)}" for species, value in self.items())

    def to_json(self) -> str:
        return json.dumps(
            {name: value._asdict() if isinstance(value, GivenGrid) else value for name, value in self.items()}
        )

    @classmethod
    def from_json(cls, text: str) -> "BySpecies":
        kinds: dict[type, Any] = {dict: lambda fields: GivenGrid(**fields), list: tuple}
        return cls({name: kinds.get(type(value), type(value))(value) for name, value in json.loads(text).items()})


def grid_key(option: str, species: str) -> str:
    """The key of one species' grid among those of a run. A grid for all species goes by its option alone."""
    return f"{option} of {species}"


def option_of(key: str) -> str:
    return key.partition(" ")[0]
