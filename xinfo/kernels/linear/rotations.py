"""Products of lagged rows under rotation, with one lane for each shift."""

import numpy as np

from xinfo.core.arrays import FloatArray, IntArray
from xinfo.kernels.compiler import kernel
from xinfo.kernels.linear.vectors import add_multiple

# How far each column lags behind the base, the edge values, and the whitening matrix.
Cycles = tuple[IntArray, FloatArray, FloatArray]


@kernel
def find_shifts(orders: IntArray) -> IntArray:
    """For each permutation, s if it takes sample t from t + s in a circle, and otherwise -1."""
    n = orders.shape[1]
    shifts = np.empty(len(orders), np.int64)
    for number in range(len(orders)):
        order, breaks = orders[number], 0
        for t in range(1, n):
            breaks += order[t] != order[t - 1] + 1
        shifts[number] = order[0] if breaks <= 1 else -1
    return shifts


@kernel
def rotated_products(
    correlations: FloatArray,
    places: IntArray,
    which: IntArray,
    source: Cycles,
    source_met: FloatArray,
    targets: Cycles,
    targets_met: FloatArray,
    columns: IntArray,
    out: FloatArray,
) -> None:
    """Add one source's products with some targets to (target, source row, target row, shift).

    Source column a meets target column b at ``places[which[a, b]]`` of the bases' correlation.
    ``source_met`` (row, time, shift) holds the orthonormal rows where they meet a target's edge,
    and ``targets_met`` (target, time, shift) the bases where they meet the source's.
    """
    source_steps, source_edge, source_whitening = source
    target_steps, target_edges, target_whitening = targets
    n_items, n_source, n_target, n = out.shape
    source_reach, target_reach = len(source_edge), target_edges.shape[1]
    picked, plain, half = np.empty(places.shape), np.empty((n_source, n)), np.empty(n)
    for item in range(n_items):
        column, correlation = columns[item], correlations[item]
        for gap in range(len(places)):
            for lane in range(n):
                picked[gap, lane] = correlation[np.uint64(places[gap, lane])]
        for b in range(n_target):
            met = column * targets_met.shape[1] + target_reach - target_steps[b]
            for a in range(n_source):
                for lane in range(n):
                    plain[a, lane] = picked[which[a, b], lane]
                for t in range(source_steps[a]):
                    edge = source_edge[source_reach - source_steps[a] + t]
                    add_multiple(plain, a * n, edge, targets_met, (met + t) * n, n)
                half[:] = 0.0
                for earlier in range(a + 1):
                    add_multiple(half, 0, source_whitening[a, earlier], plain, earlier * n, n)
                for t in range(target_steps[b]):
                    edge = target_edges[column, target_reach - target_steps[b] + t]
                    add_multiple(half, 0, edge, source_met, (a * target_reach + t) * n, n)
                for later in range(b, n_target):
                    to = ((item * n_source + a) * n_target + later) * n
                    add_multiple(out, to, target_whitening[column, later, b], half, 0, n)
