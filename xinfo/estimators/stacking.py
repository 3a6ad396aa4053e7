"""What the all-pairs paths share: cutting many channels into columns, a workspace at a time."""

from collections.abc import Iterator, Sequence

import numpy as np

from xinfo.core.arrays import Array
from xinfo.core.samples import Column, Samples


def chunks(count: int, size_each: int, workspace: int) -> Iterator[slice]:
    """Near-equal runs of items that each fit the workspace, and hold at least one item."""
    n_chunks = min(count, max(1, -(-count * size_each // workspace)))
    for chunk in range(n_chunks):
        yield slice(chunk * count // n_chunks, (chunk + 1) * count // n_chunks)


def copy_columns(columns: Sequence[Column], samples: Samples) -> Array:
    """(column, sample), in the dtype that holds every column."""
    dtypes = {column.channel.values.dtype for column in columns}
    values = np.empty((len(columns), samples.count), np.result_type(*dtypes or [np.float64]))
    for row, column in zip(values, columns, strict=True):
        part = at_samples(column, samples)
        row.reshape(part.shape)[...] = part
    return values


def at_samples(column: Column, samples: Samples) -> Array:
    """A column's values in the samples' order: a view of the grid, if that has no gaps."""
    times, lag = samples.times, column.lag
    grid = column.channel.values[:, times.start - lag : times.stop - lag]
    return grid if samples.present is None else grid[samples.present]
