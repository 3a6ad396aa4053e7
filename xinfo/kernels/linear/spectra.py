"""The power spectra of a chain of partial correlations, and their overlap."""

import numpy as np

from xinfo.core.arrays import FloatArray
from xinfo.kernels.compiler import kernel
from xinfo.kernels.linear.vectors import LANES, add_multiple, lane_sum, load_first, multiply_add
from xinfo.kernels.simd import broadcast


@kernel
def _add_power(row: FloatArray, power: FloatArray) -> None:
    length = len(power)
    for start in range(0, len(row), length):
        part = row[start : start + length]
        for frequency in range(length):
            power[frequency] += part[frequency] * part[frequency]


@kernel
def chain_powers(rows: FloatArray, factors: FloatArray, powers: FloatArray) -> None:
    """Add the two residuals' powers, for each link, to (item and link, 2, frequency).

    ``rows`` (item, source columns and then the target, parts of the spectrum) are orthonormal.
    Going backwards, the target's residual takes back what each source column explained.
    """
    n_items, width, n = rows.shape
    for item in range(n_items):
        target = np.zeros(n)
        for link in range(width - 1, -1, -1):
            add_multiple(target, 0, factors[item, -1, link], rows, (item * width + link) * n, n)
            if link < width - 1:
                _add_power(rows[item, link], powers[item * (width - 1) + link, 0])
                _add_power(target, powers[item * (width - 1) + link, 1])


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
