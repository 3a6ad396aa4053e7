"""How much of a target a source explains, from their products, for many lanes at once.

A lane is a surrogate or a target. The loops over lanes are plain, and LLVM vectorises them.
"""

import numpy as np

from xinfo.core.arrays import FloatArray
from xinfo.kernels.compiler import kernel

_LANES_AT_ONCE = 128


@kernel
def explained_shares(
    cross: FloatArray, grams: FloatArray, n_present: int, shares: FloatArray, pivots: FloatArray
) -> None:
    """The share of the target's generalised residual variance that each source explains.

    ``cross`` (item, source row, target row, lane) holds products with orthonormal rows: first
    the conditions, and last ``n_present`` rows of the target. ``grams`` (item or 1, source row,
    source row) holds the source's products with itself. ``shares`` and ``pivots`` are
    (item, lane); the latter gets the least Cholesky pivot, which says how far to trust the share.
    """
    n_items, n_source, n_rows, n_lanes = cross.shape
    n_given, width = n_rows - n_present, n_source + n_present
    factor = np.empty((width, width, _LANES_AT_ONCE))  # with reciprocals on the diagonal
    for item in range(n_items):
        gram = grams[item % len(grams)]
        for start in range(0, n_lanes, _LANES_AT_ONCE):
            lanes = slice(start, min(start + _LANES_AT_ONCE, n_lanes))
            share, pivot = shares[item, lanes], pivots[item, lanes]
            n = len(share)
            for lane in range(n):
                share[lane], pivot[lane] = 0.0, 1.0
            for i in range(width):
                for j in range(i + 1):
                    entry = factor[i, j]
                    if i < n_source:
                        entry[:n] = gram[i, j]
                        for row in range(n_given):
                            _take_product(
                                entry, cross[item, i, row, lanes], cross[item, j, row, lanes], n
                            )
                    elif j < n_source:
                        products = cross[item, j, n_given + i - n_source, lanes]
                        for lane in range(n):
                            entry[lane] = products[lane]
                    else:
                        entry[:n] = 0.0  # the diagonal's 1 comes last, to keep small shares precise
                    for k in range(j):
                        _take_product(entry, factor[i, k], factor[j, k], n)
                    if j < i:
                        reciprocal = factor[j, j]
                        for lane in range(n):
                            entry[lane] *= reciprocal[lane]
                diagonal = factor[i, i]
                if i >= n_source:
                    for lane in range(n):
                        share[lane] -= diagonal[lane] * (1 - share[lane])
                        diagonal[lane] = 1 + diagonal[lane] if i < width - 1 else 1 - share[lane]
                for lane in range(n):
                    pivot[lane] = diagonal[lane] if diagonal[lane] < pivot[lane] else pivot[lane]
                if i < width - 1:
                    for lane in range(n):
                        diagonal[lane] = 1 / np.sqrt(diagonal[lane])


@kernel
def _take_product(out: FloatArray, x: FloatArray, y: FloatArray, n: int) -> None:
    for lane in range(n):
        out[lane] -= x[lane] * y[lane]
