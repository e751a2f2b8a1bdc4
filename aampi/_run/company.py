"""Running many realizations of a small lattice at once. They come out as they would alone, and only cost less."""

import math
from collections.abc import Iterator, Sequence

import numpy as np

from aampi._engine import Start
from aampi._model import crowding
from aampi._model.model import Model
from aampi._model.series import series_in_users_units
from aampi._run.engines import COUNTS, engine_for, engines_of
from aampi._run.legs import history_tag, tag_of
from aampi._storage import public
from aampi._storage.record import Record

_FEWEST_IN_COMPANY, _SAMPLES_FOR_ONE = 4, 8  # Stopping them all for so many samples costs less than one does alone.
_MOST_IN_COMPANY, _MOST_PARTICLES = 256, 2**22  # With more, a signal would wait too long.


def company_sizes(model: Model) -> range:
    """How many can go together. None can if one may end by itself, or have more to keep than its series."""
    protocol, sampling = model.protocol, model.sampling
    has_own_course = protocol.stages or protocol.own_grids or protocol.min_particles or protocol.t_end == math.inf
    has_lattices = sampling.snapshots or sampling.save_potential or sampling.records
    engine, *others = engines_of(model)
    if has_own_course or has_lattices or not engine.takes_company(model) or (engine is COUNTS and others):
        return range(0)
    placed = model.geometry.sites * sum(crowding.placed(model, each) for each in range(len(model.network.species)))
    most = min(_MOST_IN_COMPANY, _MOST_PARTICLES // (1 + int(placed)))
    return range(max(_FEWEST_IN_COMPANY, sampling.most_samples // _SAMPLES_FOR_ONE), most + 1)


def finish_together(starts: Sequence[Start], records: Sequence[Record]) -> Iterator[dict[str, np.ndarray]] | None:
    """Fill their records, and give the parts of each one's state. If they had better run alone, change nothing."""
    model, engine = starts[0].model, engine_for(starts[0].model)
    company = engine.company(starts)
    samples = company.samples([time / model.time_unit for time in model.sampling.all_times()])
    if samples is None:
        return None
    series, tag = series_in_users_units(model, samples), history_tag(model)
    for index, record in enumerate(records):
        record.series = {name: values[index] for name, values in series.items()}
        record.final_sample, record.repeatable_by = int(company.final_samples[index]), tag

    def states() -> Iterator[dict[str, np.ndarray]]:
        for record, (state, particles) in zip(records, company.states(), strict=True):
            record.clock, record.tally = state.clock, state.tally
            yield {tag_of(engine): state.rows} | public.to_public(model.geometry, particles)

    return states()
