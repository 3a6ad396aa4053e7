"""Scores of average ranks."""

from xinfo.core.arrays import FloatArray, IntArray
from xinfo.kernels.compiler import kernel


@kernel
def score_ranks(rows: FloatArray, ascending: IntArray, scores: FloatArray) -> None:
    """Replace each value by ``scores[twice its mean rank]``, with ranks counted from 0."""
    n = rows.shape[1]
    for row in range(len(rows)):
        values, order = rows[row], ascending[row]
        first = 0
        while first < n:
            last = first
            while last + 1 < n and values[order[last + 1]] == values[order[first]]:
                last += 1
            for rank in range(first, last + 1):
                values[order[rank]] = scores[first + last]
            first = last + 1
