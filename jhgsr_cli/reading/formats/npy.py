"""An npy file's array, read a block at a time. Mapping it would need address space for all."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import IO, Any

import numpy as np


def npy_header(content: IO[bytes]) -> tuple[tuple[int, ...], bool, Any]:
    """Return an array's shape, whether it is in Fortran's order, and its dtype."""
    npy = np.lib.format
    old = npy.read_magic(content) == (1, 0)
    return (npy.read_array_header_1_0 if old else npy.read_array_header_2_0)(content)


@dataclass(frozen=True)
class StoredArray:
    path: Path
    dtype: Any
    shape: tuple[int, ...]
    strides: tuple[int, ...]  # in items
    offset: int  # in bytes

    @classmethod
    def of(cls, path: Path) -> "StoredArray":
        with path.open("rb") as content:
            (shape, fortran, dtype), offset = npy_header(content), content.tell()
        if not dtype.hasobject and offset + math.prod(shape) * dtype.itemsize > path.stat().st_size:
            raise ValueError("it ends too soon")
        strides = (math.prod(shape[:n] if fortran else shape[n + 1 :]) for n in range(len(shape)))
        return cls(path, dtype, shape, tuple(strides), offset)

    def transpose(self, *axes: int) -> "StoredArray":
        shape, strides = (tuple(own[axis] for axis in axes) for own in (self.shape, self.strides))
        return replace(self, shape=shape, strides=strides)

    def __iter__(self) -> Iterator["StoredArray"]:
        for n in range(self.shape[0]):
            offset = self.offset + n * self.strides[0] * self.dtype.itemsize
            yield replace(self, shape=self.shape[1:], strides=self.strides[1:], offset=offset)

    def __getitem__(self, key: tuple[slice, Sequence[int]]) -> Any:
        """Read a run of a matrix's rows, in the given columns."""
        rows, columns = range(self.shape[0])[key[0]], key[1]
        down, across = self.strides
        with self.path.open("rb") as content:

            def read(first: int, count: int, step: int) -> Any:
                content.seek(self.offset + first * self.dtype.itemsize)
                return np.fromfile(content, self.dtype, max((count - 1) * step + 1, 0))[::step]

            if down < across:
                found = [read(rows.start * down + n * across, len(rows), down) for n in columns]
                return np.array(found).reshape(len(columns), len(rows)).T
            if down == across * self.shape[1]:
                block = read(rows.start * down, len(rows) * self.shape[1], across)
                return block.reshape(len(rows), self.shape[1])[:, columns]
            return np.array([read(n * down, self.shape[1], across)[columns] for n in rows])
