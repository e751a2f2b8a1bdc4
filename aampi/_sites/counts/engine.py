"""The engine of crowded sites."""

import math
from collections.abc import Sequence

from aampi._engine import Engine, Start
from aampi._model import crowding
from aampi._model.model import Model
from aampi._sites.counts.company import CountCompany
from aampi._sites.counts.laws import layout_of
from aampi._sites.counts.pacing import deepest_halo
from aampi._sites.counts.solver import CountSolver
from aampi._sites.pacing import FEWEST_SITES_TO_SPLIT

# These are bytes for each site, with some margin over what benchmarks/memory.py measures.
_BESIDE_RECORDS, _TO_SAVE = 40, 36  # The second is for each species.


class CountEngine(Engine):
    name, revision = "counts", 1

    def can_run(self, model: Model) -> bool:
        return crowding.can_be_counted(model)

    def start(self, start: Start) -> CountSolver:
        return CountSolver(start)

    def takes_company(self, model: Model) -> bool:
        return model.geometry.sites <= crowding.TINY

    def company(self, starts: Sequence[Start]) -> CountCompany:
        return CountCompany(starts)

    def splits_lattice(self, model: Model) -> bool:
        return model.geometry.sites >= FEWEST_SITES_TO_SPLIT

    def state_bytes(self, model: Model) -> float:
        return 8 * (1 + layout_of(model).state) * model.geometry.sites

    def memory(self, model: Model, ranks: int) -> float:
        """The records are held as they were and as they will be, and their state once more while it is saved."""
        (length, *others), layout = model.geometry.as_split.shape, layout_of(model)
        rows = math.ceil(length / ranks)
        rows += 2 * min(length, deepest_halo(rows))
        each = 8 * (2 * layout.words + 2 * layout.state) + _BESIDE_RECORDS + _TO_SAVE * len(model.network.species)
        each += 8 * len(model.tally_keys) * ("places" in model.sampling.records)
        return each * rows * math.prod(others)
