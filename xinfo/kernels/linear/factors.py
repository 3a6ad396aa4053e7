"""Gram-Schmidt on the samples, which does not square the condition number as covariances do."""

import numpy as np

from xinfo.core.arrays import FloatArray
from xinfo.kernels.compiler import kernel
from xinfo.kernels.linear.vectors import LANES, add_multiple, dot, lane_sum, load_first, rescale
from xinfo.kernels.simd import broadcast, load, maximum


@kernel
def _mean(rows: FloatArray, start: int, n: int) -> float:
    sums, whole = broadcast(0.0), n - n % LANES
    for t in range(0, whole, LANES):
        sums += load(rows, start + t)
    if whole < n:
        sums += load_first(rows, start + whole, n - whole)
    return lane_sum(sums) / n


@kernel
def _rough_size(rows: FloatArray, start: int, n: int) -> float:
    """Within a small factor of the largest magnitude in a row."""
    zero = largest = broadcast(0.0)
    for t in range(0, n, LANES):
        x = load_first(rows, start + t, n - t)
        largest = maximum(largest, maximum(x, zero - x))
    return lane_sum(largest * broadcast(1 / LANES))


@kernel
def standardise(rows: FloatArray, means: FloatArray, lengths: FloatArray) -> None:
    """Centre each row and scale it to length 1, in place. A constant row becomes zeros."""
    n = rows.shape[1]
    for row in range(len(rows)):
        values, start = rows[row], row * n
        # Taking off one of the values is exact however large the offset.
        first = values[0]
        for t in range(n):
            values[t] -= first
        mean = _mean(rows, start, n)
        size = _rough_size(rows, start, n)
        means[row], lengths[row] = first + mean, 0.0
        if size > 0:
            shrink = 1 / size  # so that no square overflows or underflows
            for t in range(n):
                values[t] = (values[t] - mean) * shrink
            length = np.sqrt(dot(rows, start, rows, start, n))
            rescale(rows, start, 1 / length, n)
            lengths[row] = length * size


@kernel
def orthogonalise(rows: FloatArray, first: int, row: int, coordinates: FloatArray) -> float:
    """Take the orthonormal ``rows[first:row]`` out of ``rows[row]``, and scale it to length 1.

    The row starts no longer than about 1. Its coordinates on those rows and on its new self are
    added to ``coordinates``, and its residual sum of squares is returned.
    """
    n = rows.shape[1]
    start, before, left = row * n, 1.0, 1.0
    for _ in range(3):
        for earlier in range(first, row):
            along = dot(rows, start, rows, earlier * n, n)
            add_multiple(rows, start, -along, rows, earlier * n, n)
            coordinates[earlier - first] += along
        left = dot(rows, start, rows, start, n)
        # Only after heavy cancellation does rounding leave enough to need another pass.
        if left > 0.01 * before:
            break
        before = left
    if left > 0:
        rescale(rows, start, 1 / np.sqrt(left), n)
    coordinates[row - first] += np.sqrt(left)
    return left


@kernel
def orthonormalise(rows: FloatArray, factors: FloatArray) -> None:
    """Make each run of rows orthonormal. The old rows are the triangular factors times the new."""
    width = factors.shape[1]
    for run in range(len(factors)):
        for row in range(width):
            orthogonalise(rows, run * width, run * width + row, factors[run, row])


@kernel
def invert_lower(factors: FloatArray, out: FloatArray) -> None:
    """Invert a stack of lower triangular matrices into zeros."""
    width = factors.shape[1]
    for item in range(len(factors)):
        start = item * width * width
        for i in range(width):
            out[item, i, i] = 1.0
            for j in range(i):
                weight = -factors[item, i, j]
                add_multiple(out, start + i * width, weight, out, start + j * width, j + 1)
            rescale(out, start + i * width, 1 / factors[item, i, i], i + 1)


@kernel
def cholesky(grams: FloatArray, out: FloatArray) -> None:
    """Lower factors of a stack of matrices, into zeros; with NaN where one is not definite."""
    for item in range(len(grams)):
        for i in range(grams.shape[1]):
            for j in range(i + 1):
                left = grams[item, i, j]
                for k in range(j):
                    left -= out[item, i, k] * out[item, j, k]
                out[item, i, j] = np.sqrt(left) if i == j else left / out[item, j, j]
