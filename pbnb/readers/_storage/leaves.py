"""One array of a container, under its name."""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np

from pbnb.readers._storage import hdf5


@dataclass
class Leaf:
    name: str  # the path to it, as in 'spikes.time'
    array: Any  # dense, sparse, or a dataset that is not read yet
    index: tuple[int, ...] = ()  # in each cell or struct array of several entries, from 1
    index_names: tuple[str, ...] = ()  # what each of those is called
    in_grid: bool = False  # one of them is a matrix
    unit: str | None = None  # that the array itself carries
    transposed: bool = False  # as MATLAB stores its matrices in HDF5

    @property
    def parent(self) -> str:
        return self.name.rpartition(".")[0]

    @property
    def last(self) -> str:
        return self.name.rpartition(".")[2]

    @property
    def shape(self) -> tuple[int, ...]:
        return tuple(self.array.shape)

    @property
    def size(self) -> int:
        return self.array.nnz if self.is_sparse else math.prod(self.shape)

    @property
    def is_sparse(self) -> bool:
        return hasattr(self.array, "tocoo")

    @property
    def is_text(self) -> bool:
        return self.array.dtype.kind in "SUO"

    @property
    def is_vector(self) -> bool:
        return sum(side > 1 for side in self.shape) < 2 and not self.array.dtype.names

    def load(self) -> Any:
        if not isinstance(self.array, np.ndarray) and not self.is_sparse:
            values = hdf5.load(self.array)
            self.array = values.T if self.transposed else values
        if self.array.dtype.kind in "SO":
            texts = [
                t.decode(errors="replace") if isinstance(t, bytes) else str(t)
                for t in self.array.flat
            ]
            self.array = np.array([text[:200] for text in texts])
        return self.array
