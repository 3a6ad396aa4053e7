"""From counts to information, in fixed point.

N samples in states with counts c have entropy (N ln N - sum of c ln c) / N. Each c ln c is
rounded to an integer multiple of a tiny unit, so that the sums are exact in any order. Every way
of counting then gives the same bits, a surrogate with the observed table ties with it exactly,
and a constant variable gives exactly 0.
"""

import functools
import math
from typing import NamedTuple

import numpy as np

from xinfo.core.arrays import FloatArray, IntArray
from xinfo.kernels.compiler import inlined, kernel

_MOST_TABLE_BITS = 17
VALUE, BIAS, OCCUPIED = range(3)  # the fields of a score


class Scoring(NamedTuple):
    table: IntArray  # c ln c for small counts
    scale: float  # units in 1
    n_samples: int
    miller_madow: bool


def scoring_for(n_samples: int, miller_madow: bool) -> Scoring:
    return Scoring(*_table(n_samples.bit_length()), n_samples, miller_madow)


@functools.cache
def _table(bits: int) -> tuple[IntArray, float]:
    scale = 2.0 ** (61 - bits - bits.bit_length())  # N ln N < bits * 2**bits
    counts = np.arange(1 << min(bits, _MOST_TABLE_BITS))
    return np.rint(counts * np.log(np.maximum(counts, 1)) * scale).astype(np.int64), scale


@inlined
def c_log_c(count: int, table: IntArray, scale: float) -> int:
    if count < len(table):
        return table[np.uint64(count)]
    return int(count * math.log(count) * scale)


@kernel
def total_c_log_c(counts: IntArray, scoring: Scoring) -> int:
    table, scale = scoring.table, scoring.scale
    total = 0
    for i in range(len(counts)):
        total += c_log_c(counts[i], table, scale)
    return total


@kernel
def write_score(total: int, excess: int, occupied: int, scoring: Scoring, out: FloatArray) -> None:
    """Fill in the score of I(A;B|C).

    ``total`` adds up c ln c, and ``excess`` the occupied states, as ABC + C - AC - BC.
    ``occupied`` counts the states of ABC.
    """
    bias = excess / (2 * scoring.n_samples) if scoring.miller_madow else 0.0
    out[VALUE] = max(total, 0) / scoring.scale / scoring.n_samples - bias
    out[BIAS] = bias
    out[OCCUPIED] = occupied
