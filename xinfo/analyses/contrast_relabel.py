"""Deals two labels out again among trials or subjects. NumPy only."""

import itertools
import math

import numpy as np

from xinfo.core.arrays import BoolArray, IntArray
from xinfo.core.streams import Draws

FIRST, SECOND, LEFT_OUT = 0, 1, -1

FEWEST_IN_LEVEL = 2
FEWEST_LABELLINGS = 40  # for twice the smaller tail to reach p = 0.05


def count_labellings(codes: IntArray) -> int:
    """Of (stratum, unit) codes, with the true one. No label leaves its stratum."""
    firsts, seconds = ((codes == code).sum(axis=1).tolist() for code in (FIRST, SECOND))
    if min(sum(firsts), sum(seconds)) < FEWEST_IN_LEVEL:
        return 1
    return math.prod(math.comb(a + b, a) for a, b in zip(firsts, seconds, strict=True))


class Relabelling:
    """Each surrogate is a queue of the labelled units, whose head gets the first label.

    Cells that lack different units then keep their own counts, and still share nearly the same
    surrogates, as a correction by maxima needs.
    """

    def __init__(self, codes: IntArray, draws: Draws) -> None:
        """``codes`` is (stratum, unit). With few labellings there are fewer queues than draws."""
        labelled = codes != LEFT_OUT
        self.first = codes[labelled] == FIRST
        self._stratum = np.nonzero(labelled)[0]
        self._members = self._stratum[:, None] == np.arange(len(codes))
        # A surrogate's keys are the same in every part of the test.
        keys = draws.shared().random((draws.numbers.stop, len(self.first)))[draws.numbers.start :]
        if count_labellings(codes) <= draws.total + 1:
            listed = self._all_others()[draws.numbers.start : draws.numbers.stop]
            keys = (keys[: len(listed)] + ~listed) / 2
        self._queues = np.argsort(self._stratum + keys / 2, axis=1)

    def __len__(self) -> int:
        return len(self._queues)

    def among(self, present: BoolArray) -> BoolArray:
        """(surrogate, unit): which present units get the first label, as many as truly have it."""
        of_stratum = present @ self._members.astype(int)
        room = (
            np.cumsum(of_stratum) - of_stratum + (present & self.first) @ self._members.astype(int)
        )
        queued = present[self._queues]
        first = np.empty(queued.shape, bool)
        chosen = queued & (np.cumsum(queued, axis=1) <= room[self._stratum])
        np.put_along_axis(first, self._queues, chosen, axis=1)
        return first

    def _all_others(self) -> BoolArray:
        choices = [
            itertools.combinations(np.flatnonzero(members).tolist(), int(self.first[members].sum()))
            for members in self._members.T
        ]
        chosen = np.array([sum(parts, ()) for parts in itertools.product(*choices)], int)
        listed = np.zeros((len(chosen), len(self.first)), bool)
        np.put_along_axis(listed, chosen, True, axis=1)
        return listed[(listed != self.first).any(axis=1)]
