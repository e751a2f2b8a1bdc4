"""A run as it was asked for, before its lattice has been looked at."""

import dataclasses
from collections.abc import Mapping
from typing import Any

from aampi._model.parameters import Parameters
from aampi._options.arrays import GridSource
from aampi._options.defaults import completed, make_parameters
from aampi._options.kinds import FIXED_POINT
from aampi._options.table import MODEL_OPTIONS


@dataclasses.dataclass(frozen=True)
class Request:
    """The size of the user's grids, their means, the disorder and the default step are provisional until refined."""

    parameters: Parameters
    chosen: frozenset[str]  # the options that the user gave, other than grids
    at_fixed_point: bool
    grids: Mapping[str, GridSource] = dataclasses.field(compare=False)  # the parameters hold their names

    def refined(self, **measured: Any) -> "Request":
        """Put in what was measured, except where the user chose otherwise, and all that follows from it."""
        changes = {name: value for name, value in measured.items() if name not in self.chosen}
        parameters = completed(dataclasses.replace(self.parameters, **changes), self.chosen, self.at_fixed_point)
        return dataclasses.replace(self, parameters=parameters)


def make_request(options: Mapping[str, Any]) -> Request:
    """It takes checked options, and passes over those of the execution."""
    parameters = make_parameters(options)
    grids = {name: options[name] for name in parameters.grid_names}
    chosen = frozenset(options).intersection(MODEL_OPTIONS).difference(grids)
    return Request(parameters, chosen, options.get("rate") == FIXED_POINT, grids)
