"""A run as it was asked for, before its lattice has been looked at."""

import dataclasses
from collections.abc import Mapping
from types import MappingProxyType
from typing import Any

from aampi._model.by_species import GivenGrid, option_of
from aampi._model.parameters import Parameters
from aampi._options.arrays import GridSource
from aampi._options.defaults import completed, make_parameters
from aampi._options.kinds import FIXED_POINT
from aampi._options.table import MODEL_OPTIONS, grids_in


@dataclasses.dataclass(frozen=True)
class Request:
    """The shape of the user's grids, their means, the disorder and the default step are provisional until refined."""

    parameters: Parameters
    chosen: frozenset[str]  # the options that the user gave, other than grids
    at_fixed_point: bool
    grids: Mapping[str, GridSource] = dataclasses.field(compare=False)  # the parameters hold their names

    @property
    def asked_shape(self) -> tuple[int, ...] | None:
        """The shape, if the user gave one."""
        return self.parameters.geometry.shape if self.chosen & {"size", "shape"} else None

    def refined(self, profiles: Mapping[str, GivenGrid] = MappingProxyType({}), **measured: Any) -> "Request":
        """Put in what was measured, except where the user chose otherwise, and all that follows from it."""
        changes = {name: value for name, value in measured.items() if name not in (*self.chosen, "shape")}
        parameters = dataclasses.replace(self.parameters, **changes)
        parameters = (
            parameters.with_shape(measured["shape"]) if "shape" in measured and not self.asked_shape else parameters
        )
        for key, grid in profiles.items():
            parameters = parameters.with_profile(key, grid)
        return dataclasses.replace(self, parameters=completed(parameters, self.chosen, self.at_fixed_point))


def make_request(options: Mapping[str, Any]) -> Request:
    """It takes checked options, and passes over those of the execution."""
    parameters = make_parameters(options)
    given = grids_in(options)
    grids = {key: given.get(key) or given[option_of(key)] for key in parameters.grid_names}
    chosen = frozenset(options).intersection(MODEL_OPTIONS).difference(given)
    return Request(parameters, chosen, options.get("rate") == FIXED_POINT, grids)
