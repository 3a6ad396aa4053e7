"""Corrections for many tests. NumPy only."""

import math
from collections.abc import Callable

import numpy as np

from xinfo.core.arrays import FloatArray
from xinfo.core.errors import InputError, warn

_LEVEL = 0.05


def _bonferroni(ascending: FloatArray) -> FloatArray:
    return ascending * len(ascending)


def _holm(ascending: FloatArray) -> FloatArray:
    return np.maximum.accumulate(ascending * np.arange(len(ascending), 0, -1))


def _benjamini_hochberg(ascending: FloatArray) -> FloatArray:
    scaled = ascending * len(ascending) / np.arange(1, len(ascending) + 1)
    return np.minimum.accumulate(scaled[::-1])[::-1]


FROM_PVALUES: dict[str, Callable[[FloatArray], FloatArray]] = {
    "holm": _holm,
    "bonferroni": _bonferroni,
    "fdr": _benjamini_hochberg,
}
FROM_MAXIMA = ("max", "cluster")
CORRECTIONS = (*FROM_MAXIMA, *FROM_PVALUES)


def adjusted(pvalues: FloatArray, correction: str) -> FloatArray:
    """Correct one family of any shape. NaN is not a member."""
    flat = pvalues.ravel()
    order = np.argsort(flat)[: np.count_nonzero(~np.isnan(flat))]
    corrected = np.full(flat.shape, np.nan)
    corrected[order] = np.minimum(FROM_PVALUES[correction](flat[order]), 1.0)
    return corrected.reshape(pvalues.shape)


def _fewest_surrogates(n_tests: int, two_sided: bool) -> int:
    return (1 + two_sided) * n_tests * round(1 / _LEVEL) - 1


def warn_of_two_sides(surrogates: int) -> None:
    needed = _fewest_surrogates(1, two_sided=True)
    if surrogates < needed:
        warn(
            f"The test has two sides, so with {surrogates} surrogates no p-value can be below "
            f"{2 / (1 + surrogates):.2g}. To reach {_LEVEL}, use surrogates={needed} or more."
        )


def check_resolution(correction: str, n_tests: int, surrogates: int, two_sided: bool) -> None:
    """Refuse a correction that no p-value could survive; warn where few could."""
    needed = _fewest_surrogates(n_tests, two_sided)
    if surrogates >= needed:
        return
    advice = f'Use correction="max", or surrogates={needed} if the data allow so many.'
    if correction != "fdr":
        raise InputError(
            f"correction={correction!r} over {n_tests} tests needs {needed} surrogates to reach "
            f"p = {_LEVEL}, and this test has {surrogates}. {advice}"
        )
    fewest = math.ceil((needed + 1) / (surrogates + 1))
    reach = (
        f"finds nothing unless at least {fewest} of them hold"
        if fewest <= n_tests
        else "can find nothing"
    )
    warn(f"With {surrogates} surrogates, FDR over {n_tests} tests {reach} at {_LEVEL}. {advice}")
