"""Gives back what the residual form of a trial shuffle loses of an evoked response, for symbols.

That form takes each row from a nearby time of another trial, where the conditions are in the same
state. This keeps the source's autocorrelation but blurs the response, so its values are too low.
Rows from the same time and state would keep the response, but must come from many trials, so their
values vary too little. They serve only to measure the loss.
"""

import numpy as np

from xinfo.block.comparison import Comparison
from xinfo.block.residuals import within_states
from xinfo.core.arrays import FloatArray, IntArray
from xinfo.core.samples import Reordered
from xinfo.estimators.states import States


def sharpened(null: FloatArray, comparison: Comparison, probes: IntArray) -> FloatArray:
    """The (source, surrogate) null, raised by its loss. ``probes`` are some plain orders."""
    samples, given = comparison.samples, comparison.given
    state = States.single(samples.count).split(given.values)
    peers = among_peers(samples.time * state.occupied + state.number, len(probes))
    matched = within_states(probes, given)
    blurred = np.where(matched >= 0, np.take_along_axis(peers, matched, axis=1), peers)
    # A sample with no peer says nothing of the loss, and must not bring its own link along.
    sharp = np.where(peers == np.arange(samples.count), blurred, peers)
    orders = np.concatenate([sharp, blurred])
    values = comparison.prepared.reordered([Reordered(one, orders) for one in comparison.sources])
    # The root of an information is like a correlation: its spread does not depend on its size.
    high, low = _root(np.reshape(values, (len(values), 2, -1))).mean(axis=-1).T
    lost = (high - low)[:, None]
    raised = _root(null) + lost
    return np.where(lost > 0, raised * np.abs(raised), null)


def among_peers(group: IntArray, count: int) -> IntArray:
    """(count, sample): rotations within each group, which leave only a lone sample in place."""
    by_group = np.argsort(group, kind="stable")
    _, starts, sizes = np.unique(group[by_group], return_index=True, return_counts=True)
    first, size = np.repeat(starts, sizes), np.repeat(sizes, sizes)
    turn = 1 + np.arange(count)[:, None] % np.maximum(size - 1, 1)
    orders = np.empty((count, len(group)), np.intp)
    place: IntArray = np.arange(len(group)) - first
    orders[:, by_group] = by_group[first + np.mod(place + turn, size)]
    return orders


def _root(values: FloatArray) -> FloatArray:
    return np.sign(values) * np.sqrt(np.abs(values))
