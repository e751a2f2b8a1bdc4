"""What is known of each realization, apart from its bulk data."""

import dataclasses
import math
from typing import Any

import numpy as np

from aampi._model.parameters import Parameters
from aampi._model.result import Result
from aampi._model.schedule import first_sample_times, sample_time
from aampi._model.series import MISSING, as_fields, name_for, series_of

# One entry for each realization. With no rows it starts over, unless it has a source and a clock.
STATE_INDEX = np.dtype(
    [
        ("clock", "f8"),
        ("runaways", "i8"),
        ("rows", "i8"),
        ("checksum", "u8"),
        ("snapshots", "i8"),
        ("has_potential", "?"),
    ]
)
ENDINGS = np.dtype([("ended", "?"), ("final_sample", "i8"), ("halted", "?")])


@dataclasses.dataclass
class Record:
    samples: list[dict[str, Any]] = dataclasses.field(default_factory=list)
    clock: float = 0.0
    runaways: int = 0
    rows: int = 0
    checksum: int = 0
    snapshots: int = 0
    has_potential: bool = False
    final_sample: int = -1  # the first after which the counts can never change
    halted: bool = False  # by the observer
    tally: tuple[int, ...] = ()  # at the state's clock

    @property
    def is_exhausted(self) -> bool:
        """Whether every later sample is known to be like the last."""
        return self.final_sample >= 0 and not self.halted

    def has_tally(self, name: str) -> bool:
        """A realization that was begun by a version without tallies has none."""
        return all(name in sample for sample in self.samples[:1]) and bool(self.tally or not self.clock)

    def keep_samples(self, count: int) -> None:
        del self.samples[count:]
        if self.final_sample >= count:
            self.final_sample = -1


def _has_fallen_far_enough(p: Parameters, samples: list[dict[str, Any]]) -> bool:
    """A species that is made may start with fewer than `min_particles`, so it must first have had more."""
    if not (samples and p.min_particles) or samples[-1][count := name_for(p, "count", 0)] > p.min_particles:
        return False
    before = samples[-2][count] if len(samples) > 1 else p.per_site * p.geometry.sites * p.open_share
    return not p.network.is_made(0) or before > p.min_particles


def next_stop(p: Parameters, record: Record) -> tuple[float, float]:
    """The times of the next sample and the next snapshot; infinite for one that will not come."""
    if record.halted or _has_fallen_far_enough(p, record.samples):
        return math.inf, math.inf
    snapshot = p.snapshots[record.snapshots] if record.snapshots < len(p.snapshots) else math.inf
    if record.is_exhausted and p.t_end == math.inf:
        return math.inf, snapshot
    return sample_time(p, len(record.samples)), snapshot


def is_finished(p: Parameters, record: Record) -> bool:
    return min(next_stop(p, record)) == math.inf


def checksum(rows: np.ndarray) -> int:
    """The sum of the 64-bit words: the sums of any split of the rows add up to it, modulo 2^64."""
    return int(np.frombuffer(np.ascontiguousarray(rows), np.uint64).sum())


def to_result(parameters: Parameters, records: list[Record], **facts: Any) -> Result:
    length = max(len(record.samples) for record in records)
    series: dict[str, Any] = {
        name: np.full((len(records), length), MISSING[quantity])
        for name, (quantity, _) in series_of(parameters).items()
        if quantity != "tally" or all(record.has_tally(name) for record in records)
    }
    for realization, record in enumerate(records):
        samples = record.samples
        if record.is_exhausted:
            samples = samples + samples[-1:] * (length - len(samples))
        for name, values in series.items():
            values[realization, : len(samples)] = [sample[name] for sample in samples]
    time = np.array(first_sample_times(parameters, length))
    ended = np.array([record.is_exhausted or next_stop(parameters, record)[0] == math.inf for record in records])
    complete = all(is_finished(parameters, record) for record in records)
    return Result(
        parameters=parameters, time=time, complete=complete, ended=ended, **as_fields(parameters, series), **facts
    )


def to_index(records: list[Record]) -> np.ndarray:
    return np.array(
        [tuple(getattr(record, name) for name in STATE_INDEX.names or ()) for record in records], STATE_INDEX
    )


def to_endings(result: Result, records: list[Record]) -> np.ndarray:
    endings = np.array([(False, record.final_sample, record.halted) for record in records], ENDINGS)
    endings["ended"] = result.ended
    return endings


def to_tally(p: Parameters, records: list[Record]) -> np.ndarray:
    return np.array([record.tally or [0] * len(p.tally_keys) for record in records], np.int64)


def _first_without_a_pair(parameters: Parameters, samples: list[dict[str, Any]]) -> int:
    return next((n for n, sample in enumerate(samples) if parameters.pair.rate and sample.get("count", 2) < 2), -1)


def to_records(result: Result, index: np.ndarray, endings: np.ndarray | None) -> list[Record]:
    """A file with no endings is of plain A + A, where the counts tell."""
    records, series = [], result.series
    for realization, entry in enumerate(index):
        reached = np.flatnonzero(~np.isnan(result.concentration[realization]))
        samples = [{name: values[realization, sample].item() for name, values in series.items()} for sample in reached]
        record = Record(samples, **{name: entry[name].item() for name in STATE_INDEX.names or ()})
        if endings is None:
            record.final_sample = _first_without_a_pair(result.parameters, samples)
        else:
            _, record.final_sample, record.halted = endings[realization].item()
        records.append(record)
    return records
