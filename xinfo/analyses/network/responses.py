"""Whether a channel's trials share a response."""

import numpy as np

from xinfo.core.samples import Channel

_DEVIATIONS = 3


def has_response(channel: Channel) -> bool:
    """Whether the trials agree by more than their own autocorrelation would give by chance."""
    (n_trials, n_times), missing = channel.values.shape, channel.missing
    present = np.ones((n_trials, n_times), bool) if missing is None else ~missing
    values = np.where(present, channel.values, 0.0)
    values /= np.abs(values).max() or 1.0
    values -= present * (values.sum(axis=1) / np.maximum(present.sum(axis=1), 1))[:, None]
    total = values.sum(axis=0)
    agreement = (np.square(total).sum() - np.square(values).sum()) / 2
    rest = values - present * total / np.maximum(present.sum(axis=0), 1)
    power = np.square(np.abs(np.fft.fft(rest))).sum(axis=0) / max(n_trials - 1, 1)
    if not power.any():
        return bool(agreement > 0)
    # Only the spectrum's shape is taken from the rest, whose size falls as chance agreement rises.
    power *= np.square(values).sum() / n_trials / power.mean()
    # There are n (n - 1) / 2 pairs, and the square of a noisy power is n / (n - 1) too large.
    variance = (n_trials - 1) ** 2 / 2 * np.square(power / n_times).sum()
    return bool(agreement > _DEVIATIONS * np.sqrt(variance))
