"""The power spectra of residuals, and the overlap of their autocorrelations."""

from xinfo.core.arrays import FloatArray, IntArray
from xinfo.kernels.compiler import kernel
from xinfo.kernels.linear.vectors import (
    LANES,
    RUN,
    lane_sum,
    load_first,
    multiply_add,
    plus_multiple,
    store_run,
    zero_run,
)
from xinfo.kernels.simd import broadcast


@kernel
def combined_powers(
    weights: FloatArray, own: FloatArray, chosen: IntArray, shared: FloatArray, powers: FloatArray
) -> None:
    """The powers (item, residual, frequency) of weighted sums of rows of spectra.

    The weights apply to the ``shared`` rows and then to the item's, ``own[chosen[item]]``. A row
    holds several parts, each as long as a power, which is a whole number of runs.
    """
    n_items, n_residuals, length = powers.shape
    (n_shared, n), n_own = shared.shape, own.shape[1]
    for item in range(n_items):
        for start in range(0, n, RUN):
            for residual in range(n_residuals):
                sums = zero_run()
                for row in range(n_shared):
                    sums = plus_multiple(
                        sums, weights[item, residual, row], shared, row * n + start
                    )
                for row in range(n_own):
                    at = (chosen[item] * n_own + row) * n + start
                    sums = plus_multiple(sums, weights[item, residual, n_shared + row], own, at)
                to = (item * n_residuals + residual) * length + start % length
                power = sums[0] * sums[0], sums[1] * sums[1], sums[2] * sums[2], sums[3] * sums[3]
                store_run(
                    powers, to, plus_multiple(power, 1.0, powers, to) if start >= length else power
                )


@kernel
def weighted_products(series: FloatArray, weights: FloatArray, out: FloatArray) -> None:
    """The weighted product of each (2, lag) pair of series, each relative to its lag 0."""
    n, length = len(weights), series.shape[2]
    for item in range(len(series)):
        sums, start = broadcast(0.0), 2 * item * length
        for lag in range(0, n, LANES):
            first = load_first(series, start + lag, n - lag)
            second = load_first(series, start + length + lag, n - lag)
            sums = multiply_add(first * second, load_first(weights, lag, n - lag), sums)
        out[item] = lane_sum(sums) / (series[item, 0, 0] * series[item, 1, 0])
