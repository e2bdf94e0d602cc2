"""The kinds of array that compiled code is given. Importing this module loads numpy."""

from collections.abc import Sequence
from itertools import accumulate, chain
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import DTypeLike, NDArray

from .graphs import bits

Ints = NDArray[np.int64]
Indices = NDArray[np.uint32]
Floats = NDArray[np.float64]
Flags = NDArray[np.bool_]
Records = NDArray[Any]


class Lists(NamedTuple):
    """List k is `items[starts[k] : starts[k + 1]]`. For a graph, it holds the neighbours of vertex k."""

    starts: NDArray[Any]
    items: NDArray[Any]

    @staticmethod
    def of(lists: Sequence[Sequence[int]], dtype: DTypeLike = np.uint32) -> "Lists":
        """These lists, one after the other."""
        starts = np.fromiter(accumulate(map(len, lists), initial=0), dtype)
        return Lists(starts, np.fromiter(chain.from_iterable(lists), dtype))

    @staticmethod
    def of_masks(masks: Sequence[int], dtype: DTypeLike = np.uint32) -> "Lists":
        """The set bits of each mask."""
        return Lists.of([list(bits(mask)) for mask in masks], dtype)

    @property
    def owners(self) -> Ints:
        """For each of the `items`, the number of its list."""
        return np.repeat(np.arange(len(self.starts) - 1), np.diff(self.starts))

    def blank(self) -> "Lists":
        """Empty lists, in arrays that can hold as many lists and items as these."""
        return Lists(np.zeros_like(self.starts), np.zeros_like(self.items))
