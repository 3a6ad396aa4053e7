"""Numbering the joint states that occur, so that memory grows with the samples alone."""

import numpy as np

from xinfo.core.arrays import IntArray
from xinfo.kernels.compiler import inlined, kernel

_LARGEST_KEY = 1 << 62
_TABLE_SLOTS_PER_SAMPLE = 8  # beyond this, clearing a slot for every key costs more than hashing
_GOLDEN_RATIO = np.uint64(0x9E3779B97F4A7C15)


@inlined
def _number_by_table(keys: IntArray, n_keys: int, states: IntArray) -> int:
    numbers = np.zeros(n_keys, np.uint32)  # one more than the state; 0 while unseen
    n_states = 0
    for i in range(len(keys)):
        key = np.uint64(keys[i])
        if numbers[key] == 0:
            n_states += 1
            numbers[key] = n_states
        states[i] = numbers[key] - 1
    return n_states


@inlined
def _number_by_hash(keys: IntArray, states: IntArray) -> int:
    bits = 1
    while (1 << bits) < 2 * len(keys):
        bits += 1
    holders = np.zeros(1 << bits, np.uint32)  # one more than the first sample with the slot's key
    n_states = 0
    for i in range(len(keys)):
        mixed = np.uint64(keys[i]) * _GOLDEN_RATIO
        mixed = (mixed ^ (mixed >> np.uint64(32))) * _GOLDEN_RATIO
        slot = np.int64(mixed >> np.uint64(64 - bits))
        while holders[slot] != 0 and keys[holders[slot] - 1] != keys[i]:
            slot = (slot + 1) & (len(holders) - 1)
        if holders[slot] == 0:
            holders[slot] = i + 1
            states[i] = n_states
            n_states += 1
        else:
            states[i] = states[holders[slot] - 1]
    return n_states


@inlined
def largest(values: IntArray) -> int:
    top = values[0]
    for i in range(len(values)):
        top = max(top, values[i])
    return int(top)


@kernel
def refine(coarse: IntArray, n_coarse: int, columns: IntArray) -> tuple[IntArray, IntArray]:
    """Split states by the symbols in (column, sample): each sample's state, and each one's count.

    Columns are packed into 64-bit keys. When the next would overflow them, the keys are
    renumbered, which leaves no more of them than there are samples.
    """
    n_samples = len(coarse)
    keys, states = np.empty(n_samples, np.int64), np.empty(n_samples, np.uint32)
    n_states, done = n_coarse, 0
    while True:
        for i in range(n_samples):
            keys[i] = coarse[i]
        n_keys = n_states
        while done < len(columns):
            column = columns[done]
            radix = largest(column) + 1
            if n_keys > _LARGEST_KEY // radix:
                break
            for i in range(n_samples):
                keys[i] = keys[i] * radix + column[i]
            n_keys *= radix
            done += 1
        if n_keys <= _TABLE_SLOTS_PER_SAMPLE * n_samples:
            n_states = _number_by_table(keys, n_keys, states)
        else:
            n_states = _number_by_hash(keys, states)
        coarse = states
        if done == len(columns):
            break
    counts = np.zeros(n_states, np.int64)
    for i in range(n_samples):
        counts[states[i]] += 1
    return states, counts
