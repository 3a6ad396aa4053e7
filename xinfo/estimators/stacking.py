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
    """(column, sample), for a full grid of samples."""
    dtypes = {column.channel.values.dtype for column in columns}
    grids = np.empty((len(columns), *samples.shape), np.result_type(*dtypes or [np.float64]))
    start, stop = samples.times.start, samples.times.stop
    for grid, (channel, lag) in zip(grids, columns, strict=True):
        grid[...] = channel.values[:, start - lag : stop - lag]
    return grids.reshape(len(columns), samples.count)
