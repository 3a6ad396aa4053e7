"""Seeded test signals."""

import numpy as np
from scipy import signal


def coupled(n_channels=5, shape=(400,), seed=0):
    """Autoregressive channels, each driven by the one before."""
    data = np.random.default_rng(seed).standard_normal((n_channels, *shape))
    for channel in range(n_channels):
        if channel:
            data[channel, ..., 1:] += 0.3 * data[channel - 1, ..., :-1]
        data[channel] = signal.lfilter([1], [1, -0.6], data[channel])
    return data


def alpha_band(n_channels, n_times, seed=0):
    """Independent noise at 8-12 Hz, sampled at 250 Hz: almost a function of its own past."""
    noise = np.random.default_rng(seed).standard_normal((n_channels, n_times + 1000))
    band = signal.butter(4, [8, 12], "bandpass", fs=250, output="sos")
    return signal.sosfilt(band, noise)[:, 1000:]
