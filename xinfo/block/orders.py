"""From a null's moves on the (trial, time) grid to orders of the samples that exist."""

from collections.abc import Iterator

import numpy as np

from xinfo.core.arrays import Array, IntArray
from xinfo.core.samples import Samples
from xinfo.core.significance import GridNull, Null, SampleNull
from xinfo.core.streams import Draws

BATCH_VALUES = 8_000_000  # surrogate values in memory at once


class Orders:
    """Draws a null's orders, and keeps the last, which the next target usually shares."""

    def __init__(self, null: Null) -> None:
        self.null = null
        self.use_given = isinstance(null, SampleNull) and null._uses_given
        self._last: tuple[object, IntArray] | None = None

    def batches(
        self, draws: Draws, samples: Samples, values_each: int
    ) -> Iterator[tuple[slice, Draws]]:
        """As many draws as the grid allows, a memory's worth at a time, with their positions."""
        total = self._null_for(samples)._count(samples.shape, draws.total)
        numbers = range(draws.numbers.start, min(draws.numbers.stop, total))
        size = max(1, BATCH_VALUES // values_each)
        for first in range(0, len(numbers), size):
            at = slice(first, min(first + size, len(numbers)))
            yield at, Draws(draws.seed, numbers[at], total)

    def draw(self, draws: Draws, samples: Samples, given: Array | None = None) -> IntArray:
        """(surrogate, sample): the sample that each takes its source from, or -1 for a gap."""
        reusable = samples.present is None and not self.use_given
        key = (samples.shape, draws)
        if reusable and self._last is not None and self._last[0] == key:
            return self._last[1]
        null = self._null_for(samples)
        if isinstance(null, SampleNull):
            given = np.empty((0, samples.count)) if given is None else given
            orders = null._orders(given, samples, draws)
        else:
            assert isinstance(null, GridNull)
            orders = _among_samples(null._orders(samples.shape, draws), samples, null._moves_sets)
        orders = np.ascontiguousarray(orders, dtype=np.intp)
        if reusable:
            self._last = key, orders
        return orders

    def _null_for(self, samples: Samples) -> Null:
        if samples.absent is None or not isinstance(self.null, GridNull):
            return self.null
        return self.null._around(samples.absent)


def _among_samples(grid_orders: IntArray, samples: Samples, moves_sets: bool) -> IntArray:
    if samples.present is None:
        return grid_orders
    places = grid_orders[:, samples.places]
    # An empty trial hands on what it was to receive. The other trials are then still shuffled
    # uniformly, and nearly as in the cells where it is not empty. That would split up a set.
    in_empty_trial = np.repeat(~samples.present.any(axis=1), len(samples.times))
    while not moves_sets and (lost := in_empty_trial[places]).any():
        places[lost] = grid_orders[np.nonzero(lost)[0], places[lost]]
    present = samples.present.ravel()
    return np.where(present, np.cumsum(present) - 1, -1)[places]
