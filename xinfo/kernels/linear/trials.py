"""Products under shuffles of whole trials, in which each pair of trials is multiplied once."""

import numpy as np

from xinfo.core.arrays import BoolArray, FloatArray, IntArray
from xinfo.kernels.compiler import kernel
from xinfo.kernels.linear.matrices import add_products
from xinfo.kernels.linear.vectors import add_multiple


@kernel
def move_whole_trials(orders: IntArray, n_times: int) -> BoolArray:
    """Whether each order leaves every sample at its time, and with the rest of its trial."""
    whole = np.empty(len(orders), np.bool_)
    for number in range(len(orders)):
        strays = 0
        for start in range(0, orders.shape[1], n_times):
            trial = orders[number, start : start + n_times]
            first = trial[0] - trial[0] % n_times
            for t in range(n_times):
                strays += trial[t] != first + t
        whole[number] = strays == 0
    return whole


@kernel
def _copy(rows: FloatArray, row: int, trial: int, out: FloatArray) -> None:
    values = rows[row, trial * len(out) : (trial + 1) * len(out)]
    for t in range(len(out)):
        out[t] = values[t]


@kernel
def add_trial_products(
    moving: FloatArray, fixed: FloatArray, partners: IntArray, out: FloatArray
) -> None:
    """Add to (moving row, order, fixed row), where (order, trial) names each trial's partner."""
    (n_orders, n_trials), n_moving, n_fixed = partners.shape, len(moving), len(fixed)
    n_times = moving.shape[1] // n_trials
    own, others = np.empty((n_fixed, n_times)), np.empty((n_trials * n_moving, n_times))
    first_row = np.empty(n_trials, np.int64)
    for trial in range(n_trials):
        for row in range(n_fixed):
            _copy(fixed, row, trial, own[row])
        first_row[:], n_others = -1, 0
        for order in range(n_orders):
            partner = partners[order, trial]
            if first_row[partner] < 0:
                first_row[partner] = n_others
                for row in range(n_moving):
                    _copy(moving, row, partner, others[n_others])
                    n_others += 1
        products = np.zeros((n_others, n_fixed))
        add_products(others[:n_others], own, products)
        for row in range(n_moving):
            for order in range(n_orders):
                start = (first_row[partners[order, trial]] + row) * n_fixed
                add_multiple(out, (row * n_orders + order) * n_fixed, 1.0, products, start, n_fixed)
