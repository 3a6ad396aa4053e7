"""The upper tail of a weighted sum of chi-square variables with one degree of freedom each."""

import numpy as np
from scipy import special

from xinfo.core.arrays import FloatArray

_NEWTON_STEPS = 12  # fixed, so that a result does not depend on those computed with it
_AT_THE_MEAN = 1e-3  # here the correction is lost in rounding


def weighted_chi_square_tail(weights: FloatArray, x: FloatArray) -> FloatArray:
    """P(sum > x), for weights (term, item) and x (item,).

    This is the saddlepoint approximation on a gamma base (Wood, Booth and Butler 1993). It is
    exact for equal weights, and unlike a simulation it resolves very small probabilities.
    """
    shape, rates = len(weights) / 2, 0.5 / weights
    x = np.maximum(x, 1e-30 * weights.max(axis=0))
    least = rates.min(axis=0)
    gaps, room = rates - least, 0.5 / x  # the saddlepoint is least - room
    for _ in range(_NEWTON_STEPS):
        scales = 1 / (gaps + room)
        mean, variance = _added(scales) / 2, _added(scales**2) / 2
        room = room + mean * (mean / x - 1) / variance
    saddle, scales = least - room, 1 / (gaps + room)
    surprise = np.maximum(saddle * x + _added(np.log1p(-saddle / rates)) / 2, 0.0)
    point = shape * _ratio_with(surprise / shape, saddle > 0)
    tilt = 1 - shape / point
    with np.errstate(divide="ignore", invalid="ignore"):
        skew = 1 / tilt - point / (saddle * np.sqrt(shape * _added(scales**2) / 2))
    density = np.exp(special.xlogy(shape - 1, point) - point - special.gammaln(shape))
    correction = np.where(np.abs(tilt) > _AT_THE_MEAN, density * skew, 0.0)
    return np.clip(special.gammaincc(shape, point) - correction, 0.0, 1.0)


def _added(terms: FloatArray) -> FloatArray:
    """In order: NumPy's own sum changes its order when there is only one item."""
    return sum(terms[1:], terms[0])


def _ratio_with(surprise: FloatArray, above: np.ndarray) -> FloatArray:
    """The r above or below 1 at which r - 1 - ln r equals the surprise."""
    root = np.sqrt(2 * surprise)
    log = np.where(above, np.log1p(root + surprise), -root - surprise)
    for _ in range(_NEWTON_STEPS):
        slope = np.expm1(log)
        log = log - (slope - log - surprise) / np.where(slope == 0, 1.0, slope)
    return np.exp(log)
