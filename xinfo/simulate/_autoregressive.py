"""Networks of noisy autoregressive nodes."""

import math
import numbers
from collections.abc import Hashable, Iterable, Sequence

import numpy as np
import xarray as xr

from xinfo.core.arrays import FloatArray
from xinfo.core.errors import InputError, check_integer
from xinfo.core.streams import Rng, resolve_seed, stream
from xinfo.simulate import _linear
from xinfo.simulate._layout import (
    check_names,
    check_number,
    count_trials,
    labelled,
    with_links,
    without_unasked,
)

_DIMS = ("trial", "channel", "time")


def autoregressive_network(
    links: Iterable[tuple[Hashable, Hashable, int, float]] | None = None,
    *,
    channels: int | Sequence[Hashable] | None = None,
    samples: int = 1000,
    trials: int | None = None,
    memory: float | Sequence[float] = 0.5,
    in_degree: float | None = None,
    max_delay: int | None = None,
    rng: Rng = 0,
) -> xr.Dataset:
    """Simulate a stationary linear network driven by unit Gaussian noise.

    Parameters
    ----------
    links : list of (source, target, delay, strength), optional
        Each adds ``strength * source[t - delay]`` to ``target[t]``; ``[]`` gives independent
        channels. An unstable network is refused. Left out, the links are drawn at random, and
        those into one target share equally a strength of ``0.8 * (1 - sum(abs(memory)))``, which
        keeps every such network stable.
    channels : int or list of labels, optional
        A count labels the channels from 0. Default: those that ``links`` names, or 5.
    samples : int
        Length of each trial, after the transient has been discarded.
    trials : int, optional
        Number of independent runs. Left out, there is no trial dim.
    memory : float or list of float
        Each channel's weight on its own past, at lags 1, 2, ...
    in_degree : float, optional
        For random links: the mean number of sources of a channel. Default 1.
    max_delay : int, optional
        For random links: delays are uniform from 1 to this. Default 5.
    rng : int, SeedSequence, Generator or None
        The seed. Random links do not depend on ``samples`` or ``trials``.

    Returns
    -------
    xarray.Dataset
        ``signal`` (trial, channel, time); ``true_link`` and ``true_delay`` (source, target), the
        delay being that of a pair's strongest lag; and ``true_weight`` (source, target, lag).

    Examples
    --------
    >>> from xinfo import simulate
    >>> ds = simulate.autoregressive_network([("a", "b", 2, 0.5)], trials=3)
    >>> ds.signal.shape
    (3, 2, 1000)
    >>> int(ds.true_delay.sel(source="a", target="b"))
    2
    """
    seed, runs = resolve_seed(rng), count_trials(trials)
    samples = check_integer("samples", samples, 1)
    own = [check_number("memory", m) for m in np.atleast_1d(np.asarray(memory, dtype=object))]
    if links is None:
        names = _names(5 if channels is None else channels)
        weights = _random_weights(len(names), in_degree, max_delay, own, stream(seed, "links"))
    elif in_degree is not None or max_delay is not None:
        raise InputError("in_degree and max_delay describe random links. Leave out them or links.")
    else:
        given = _linear.check_links(links)
        named = list(dict.fromkeys(end for link in given for end in link[:2]))
        names = _names((named or 5) if channels is None else channels)
        weights = _linear.link_weights(given, names)
    weights = _linear.with_memory(weights, own)
    transient = _linear.transient_length(weights)
    noise = stream(seed, "noise").standard_normal((transient + samples, runs, len(names)))
    series = _linear.autoregress(noise, weights)[transient:]
    data = labelled(series.transpose(1, 2, 0).copy(), _DIMS, seed, channel=names)
    return _linear.with_weights(without_unasked(data, trial=trials is not None), weights)


def _names(channels: int | Sequence[Hashable]) -> list[Hashable]:
    if isinstance(channels, numbers.Number):
        return list(range(check_integer("channels", channels, 1)))
    return check_names(channels)


def _random_weights(
    channels: int,
    in_degree: float | None,
    max_delay: int | None,
    memory: Sequence[float],
    random: np.random.Generator,
) -> FloatArray:
    others = channels - 1
    in_degree = check_number(
        "in_degree", min(1, others) if in_degree is None else in_degree, 0, others
    )
    max_delay = check_integer("max_delay", 5 if max_delay is None else max_delay, 1)
    room = 1 - float(np.abs(memory).sum())
    if room <= 0:
        raise InputError(
            f"memory={list(memory)} leaves no room for random links that are sure to be stable. "
            "Keep the sum of its magnitudes below 1, or give links."
        )
    linked = random.random((channels, channels)) < in_degree / max(others, 1)
    np.fill_diagonal(linked, False)
    lag = random.integers(max_delay, size=linked.shape)
    strength = 0.8 * room * linked / np.maximum(linked.sum(axis=0), 1)
    return strength[..., None] * (lag[..., None] == np.arange(max_delay))


def nonlinear_network(
    *, samples: int = 1000, trials: int | None = None, rng: Rng = 0
) -> xr.Dataset:
    """Simulate the nonlinear five-node network of Montalto et al. (2014, eq. 14).

    Two of its five links are quadratic, so that linear methods miss them, and pairwise measures
    report links that are only indirect. With unit Gaussian noise added to each line::

        x1[t] = 0.95 sqrt(2) x1[t-1] - 0.9025 x1[t-2]
        x2[t] = 0.5 x1[t-2]^2
        x3[t] = -0.4 x1[t-3]
        x4[t] = -0.5 x1[t-2]^2 + 0.25 sqrt(2) (x4[t-1] + x5[t-1])
        x5[t] = 0.25 sqrt(2) (x5[t-1] - x4[t-1])

    Parameters
    ----------
    samples : int
        Length of each trial, after the transient has been discarded.
    trials : int, optional
        Number of independent runs. Left out, there is no trial dim.
    rng : int, SeedSequence, Generator or None
        The seed.

    Returns
    -------
    xarray.Dataset
        ``signal`` (trial, channel, time) on the channels ``"x1"`` to ``"x5"``, with ``true_link``
        and ``true_delay`` (source, target).

    Examples
    --------
    >>> from xinfo import simulate
    >>> simulate.nonlinear_network(trials=3).true_delay.sel(source="x1").values
    array([0, 2, 3, 2, 0])
    """
    seed, runs = resolve_seed(rng), count_trials(trials)
    transient, turn = 500, 0.25 * math.sqrt(2)
    length = transient + check_integer("samples", samples, 1)
    x = stream(seed, "noise").standard_normal((length, 5, runs))
    x1, x2, x3, x4, x5 = x.transpose(1, 0, 2)
    for t in range(3, length):
        x1[t] += 0.95 * math.sqrt(2) * x1[t - 1] - 0.9025 * x1[t - 2]
        x2[t] += 0.5 * x1[t - 2] ** 2
        x3[t] += -0.4 * x1[t - 3]
        x4[t] += -0.5 * x1[t - 2] ** 2 + turn * (x4[t - 1] + x5[t - 1])
        x5[t] += turn * (x5[t - 1] - x4[t - 1])
    delays = np.zeros((5, 5), dtype=int)
    delays[0, 1:4] = 2, 3, 2
    delays[3, 4] = delays[4, 3] = 1
    names = [f"x{node}" for node in range(1, 6)]
    data = labelled(x[transient:].T.copy(), _DIMS, seed, channel=names)
    return with_links(without_unasked(data, trial=trials is not None), delays)
