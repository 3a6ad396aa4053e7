"""The residual form of a null, which keeps the source's dependence on the conditions."""

import numpy as np

from xinfo.core.arrays import FloatArray, IntArray
from xinfo.core.samples import Variable
from xinfo.estimators.states import States


def polynomial_fit(source: Variable, given: Variable, degree: int) -> FloatArray:
    """The least-squares prediction of the source from powers of each given column."""
    centred = given.values - given.values.mean(axis=1, keepdims=True)
    spread = centred.std(axis=1, keepdims=True)
    standard = centred / np.where(spread > 0, spread, 1)
    powers = np.concatenate([standard**power for power in range(1, degree + 1)])
    powers -= powers.mean(axis=1, keepdims=True)
    mean = source.values.mean(axis=1, keepdims=True)
    coefficients = np.linalg.lstsq(powers.T, (source.values - mean).T)[0]
    return mean + coefficients.T @ powers


def within_states(orders: IntArray, given: Variable) -> IntArray:
    """For symbols: orders close to these, in which no row leaves its state of the conditions.

    They are not permutations. Insisting on that would let the states drift apart in time, and
    the surrogates would lose the source's autocorrelation.
    """
    from xinfo.kernels.surrogates.matching import match_states

    states = States.single(orders.shape[1]).split(given.values)
    return match_states(orders, states.number, states.occupied)
