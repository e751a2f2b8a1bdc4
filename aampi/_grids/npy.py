"""NumPy's arrays: mapped from a plain file, or picked out of a stream."""

import math
from typing import IO, Any

import numpy as np

from aampi._grids.source import Source

NPY_MARK = b"\x93NUMPY"


class _Streamed:
    """An array of which only the part asked for is kept."""

    def __init__(self, source: Source) -> None:
        self._source = source
        with source.open() as stream:
            self.shape, self._by_column, self.dtype = self._header(stream)

    @staticmethod
    def _header(stream: IO[bytes]) -> tuple[tuple[int, ...], bool, np.dtype]:
        npy = np.lib.format
        return (npy.read_array_header_1_0 if npy.read_magic(stream) == (1, 0) else npy.read_array_header_2_0)(stream)

    def __getitem__(self, index: tuple[int | slice, ...]) -> np.ndarray:
        axes = [(part, length) for part, length in zip(index, self.shape, strict=True) if isinstance(part, slice)]
        (outer, count), *others = axes[::-1] if self._by_column else axes
        inner, lengths = tuple(part for part, _ in others), [length for _, length in others]
        start, stop, _ = outer.indices(count)
        lines = []
        with self._source.open() as stream:
            self._header(stream)
            for number in range(stop):
                line = np.frombuffer(stream.read(math.prod(lengths) * self.dtype.itemsize), self.dtype).reshape(lengths)
                if number >= start:
                    lines.append(line[inner].copy())
            stream.read(1)  # the checksum is tested at the end of the stream
        return np.array(lines).T if self._by_column else np.array(lines)


def open_npy(source: Source) -> Any:
    streamed = _Streamed(source)
    return np.load(source.path, mmap_mode="r") if source.path and not streamed.dtype.hasobject else streamed
