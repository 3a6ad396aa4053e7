"""Statistics of every pair from two lists of signals, as (first, second) arrays."""

from collections.abc import Sequence
from functools import cached_property

import numpy as np

from xinfo.block.signals import Signal
from xinfo.core.arrays import BoolArray, FloatArray

# Normal scores at p = 0.001.
_TWO_SIDED, _ONE_SIDED = 3.29, 3.09
_BURST_CEILING = 4.0  # standard deviations; one coincidence of outliers proves nothing


class Stack:
    """Signals of one shape, as the rows of matrices."""

    def __init__(self, signals: Sequence[Signal]) -> None:
        self.signals = signals
        self.n_trials, self.n_times = signals[0].values.shape

    @cached_property
    def values(self) -> FloatArray:
        return np.array([signal.values.ravel() for signal in self.signals])

    @cached_property
    def present(self) -> FloatArray:
        return np.array([signal.present.ravel() for signal in self.signals], np.float64)

    @cached_property
    def autocorrelations(self) -> FloatArray:
        return np.array([signal.autocorrelation() for signal in self.signals])

    @cached_property
    def magnitudes(self) -> "Stack":
        return Stack([signal.magnitude(_BURST_CEILING) for signal in self.signals])


def freedom(n_trials: int) -> float:
    """The fraction of the samples' worth that is left once the mean over trials is removed."""
    return 1 - 1 / n_trials if n_trials > 1 else 1.0


def shared_samples(first: Stack, second: Stack) -> FloatArray:
    return first.present @ second.present.T


def inflation(first: Stack, second: Stack) -> FloatArray:
    """How much autocorrelation widens the variance of a correlation (Bartlett's formula)."""
    weights = 1 - np.arange(1, first.n_times) / first.n_times
    products = (first.autocorrelations * weights) @ second.autocorrelations.T
    return np.maximum(1 + 2 * products, 1) / freedom(first.n_trials)


def correlation(first: Stack, second: Stack) -> FloatArray:
    products = first.values @ second.values.T
    return np.clip(products / np.maximum(shared_samples(first, second), 1), -1, 1)


def are_correlated(first: Stack, second: Stack, score: float = _TWO_SIDED) -> BoolArray:
    """At lag zero and beyond a normal score, allowing for autocorrelation and shared bursts."""
    variance = np.maximum(first.values**2 @ second.values.T**2, shared_samples(first, second))
    products = first.values @ second.values.T
    return products**2 > score**2 * variance * inflation(first, second)


def share_bursts(first: Stack, second: Stack) -> BoolArray:
    """Whether the magnitudes correlate, with p < 0.001, more than the signed values explain."""
    signed = correlation(first, second)
    if_gaussian = (np.sqrt(1 - signed**2) + signed * np.arcsin(signed) - 1) / (np.pi / 2 - 1)
    first, second = first.magnitudes, second.magnitudes
    excess = correlation(first, second) - if_gaussian
    return excess * np.sqrt(shared_samples(first, second) / inflation(first, second)) > _ONE_SIDED
