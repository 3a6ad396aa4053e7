"""What the all-pairs workloads share: their data, and timing a peer on a sample of the pairs."""

import itertools
from dataclasses import dataclass

import numpy as np
import xarray as xr
from scipy.signal import lfilter

from benchmarks.harness import Comparison, agreement, timed


def autoregressions(n_channels, n_times):
    """(channel, time) of AR(1) series, of which the first drives the second."""
    data = lfilter([1], [1, -0.7], np.random.default_rng(0).standard_normal((n_channels, n_times)))
    data[1, 1:] += 0.3 * data[0, :-1]
    return data


def labelled(data):
    return xr.DataArray(data, dims=("channel", "time"), coords={"channel": np.arange(len(data))})


@dataclass(frozen=True)
class Peer:
    """A peer that takes one pair at a time, so that its time is scaled from some of them."""

    name: str
    pairs: list
    bits: list
    seconds: float

    @classmethod
    def measured(cls, name, estimate, n_channels, n_pairs):
        """``estimate(source, target)`` gives bits. The sample always has the coupled pair."""
        everyone = list(itertools.permutations(range(n_channels), 2))
        pairs = everyone[:: len(everyone) // n_pairs][:n_pairs]
        seconds, bits = timed(lambda: [estimate(*pair) for pair in pairs])
        return cls(name, pairs, bits, seconds * len(everyone) / len(pairs))

    def compared(self, workload, call, goal, runs=3, note=""):
        seconds, result = timed(call, runs)
        values = result.value.transpose("source", "target").values
        difference = agreement([values[pair] for pair in self.pairs], self.bits, 1e-9)
        note = f"peer scaled from {len(self.pairs)} pairs{note and '; '}{note}"
        return Comparison(workload, self.name, seconds, self.seconds, goal, difference, note)


def selected(name, only):
    """``only`` is None for everything, or some parts of the wanted workloads' names."""
    return only is None or any(part in name for part in ([only] if isinstance(only, str) else only))
