"""Counting by AND and popcount, with one set of samples, as bits, for each state.

Sets are rows of 64-bit words, padded with zeros to whole vectors and to a multiple of four rows.
"""

from typing import Any

import numpy as np

from xinfo.core.arrays import FloatArray, IntArray
from xinfo.kernels.compiler import inlined, kernel
from xinfo.kernels.simd import load, ones, popcount, total, zeros
from xinfo.kernels.symbols.scores import Scoring, c_log_c, write_score

WORDS_PER_VECTOR = 8
TILE = 4
_STRETCH = 800  # words at a time: four rows of them stay in the first cache
_PANEL = 64  # rows whose stretches stay in the second


@kernel
def split_sets(planes: IntArray, sets: IntArray, counts: IntArray, n_sets: int) -> IntArray:
    """Split the first sets, in place, by each plane of bits. Empty sets are never made.

    Returns, for each set, the one of the first that it came from. There must be a spare row.
    """
    origin = np.arange(len(sets))
    for plane in planes:
        for state in range(n_sets):
            old, new, moved = sets[state], sets[n_sets], 0
            for word in range(len(plane)):
                new[word] = old[word] & plane[word]
                moved += ones(new[word])
            if 0 < moved < counts[state]:
                for word in range(len(plane)):
                    old[word] ^= new[word]
                counts[state] -= moved
                counts[n_sets], origin[n_sets] = moved, origin[state]
                n_sets += 1
    return origin[:n_sets]


@kernel
def move_sets(sets: IntArray, order: IntArray, out: IntArray) -> None:
    """Bit t of each new set is bit ``order[t]`` of the old, copied a consecutive run at a time."""
    n, last = len(order), np.uint64(sets.shape[1] - 1)
    pieces, n_pieces, t = np.empty((n, 3), np.uint32), 0, 0
    while t < n:
        stop, limit = t + 1, min(n, (t | 63) + 1)
        while stop < limit and order[np.uint64(stop)] == order[t] + stop - t:
            stop += 1
        pieces[n_pieces, 0], pieces[n_pieces, 1], pieces[n_pieces, 2] = order[t], t, 64 - stop + t
        n_pieces, t = n_pieces + 1, stop
    one, six, low = np.uint64(1), np.uint64(6), np.uint64(63)
    for row in range(len(sets)):
        old, new, word = sets[row], out[row], np.uint64(0)
        for piece in range(n_pieces):
            start, to, unused = pieces[piece, 0], pieces[piece, 1], pieces[piece, 2]
            at, skip = start >> six, start & low
            bits = old[at] >> skip | old[min(at + one, last)] << one << low - skip
            word = (word if to & low else np.uint64(0)) | bits << unused >> unused << (to & low)
            new[to >> six] = word


@inlined
def _add_counts(sums: Any, x: Any, y: Any) -> Any:
    return (
        sums[0] + popcount(x & y[0]),
        sums[1] + popcount(x & y[1]),
        sums[2] + popcount(x & y[2]),
        sums[3] + popcount(x & y[3]),
    )


@inlined
def _add_totals(out: IntArray, row: int, column: int, sums: Any) -> None:
    out[row, column] += total(sums[0])
    out[row, column + 1] += total(sums[1])
    out[row, column + 2] += total(sums[2])
    out[row, column + 3] += total(sums[3])


@kernel
def count_common(a: IntArray, b: IntArray) -> IntArray:
    """The size of the intersection of each set of a with each of b."""
    n, out = a.shape[1], np.zeros((len(a), len(b)), np.uint32)
    for start in range(0, n, _STRETCH):
        for panel in range(0, len(b), _PANEL):
            for row in range(0, len(a), TILE):
                for column in range(panel, min(panel + _PANEL, len(b)), TILE):
                    zero = zeros(load(a, 0))
                    s0 = s1 = s2 = s3 = (zero, zero, zero, zero)
                    for word in range(start, min(start + _STRETCH, n), WORDS_PER_VECTOR):
                        i, j = row * n + word, column * n + word
                        y = load(b, j), load(b, j + n), load(b, j + 2 * n), load(b, j + 3 * n)
                        s0 = _add_counts(s0, load(a, i), y)
                        s1 = _add_counts(s1, load(a, i + n), y)
                        s2 = _add_counts(s2, load(a, i + 2 * n), y)
                        s3 = _add_counts(s3, load(a, i + 3 * n), y)
                    _add_totals(out, row, column, s0)
                    _add_totals(out, row + 1, column, s1)
                    _add_totals(out, row + 2, column, s2)
                    _add_totals(out, row + 3, column, s3)
    return out


@kernel
def score_counts(
    common: IntArray,
    sizes: IntArray,
    first_group: IntArray,
    first_symbol: IntArray,
    scoring: Scoring,
    out: FloatArray,
) -> None:
    """Score one target against each source, into (source, field).

    ``common`` (group, symbol) counts the samples that each joint state of target and given has in
    common with every state of every source but its first, which gets the rest of ``sizes``.
    """
    table, scale = scoring.table, scoring.scale
    margins = np.zeros(common.shape[1] + 1, np.int64)
    n_given, n_groups, shared = len(first_group) - 1, first_group[-1] - first_group[0], 0
    for state in range(n_given):
        whole = 0
        for group in range(first_group[state], first_group[state + 1]):
            whole += sizes[group]
            shared -= c_log_c(sizes[group], table, scale)
        shared += c_log_c(whole, table, scale)
    for source in range(len(out)):
        first, n_symbols = first_symbol[source], first_symbol[source + 1] - first_symbol[source]
        sum_, occupied, margins_occupied = shared, 0, 0
        for state in range(n_given):
            for group in range(first_group[state], first_group[state + 1]):
                rest = sizes[group]
                for symbol in range(n_symbols + 1):
                    count = int(common[group, first + symbol]) if symbol < n_symbols else rest
                    rest -= count
                    margins[symbol] += count
                    sum_ += c_log_c(count, table, scale)
                    occupied += count > 0
            for symbol in range(n_symbols + 1):
                sum_ -= c_log_c(margins[symbol], table, scale)
                margins_occupied += margins[symbol] > 0
                margins[symbol] = 0
        excess = occupied + n_given - margins_occupied - n_groups
        write_score(sum_, excess, occupied, scoring, out[source])
