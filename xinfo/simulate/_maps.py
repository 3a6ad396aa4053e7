"""Coupled chaotic maps."""

from collections.abc import Callable, Sequence

import numpy as np
import xarray as xr

from xinfo.core.arrays import FloatArray
from xinfo.core.errors import InputError, check_choice, check_integer
from xinfo.core.streams import Rng, resolve_seed, stream
from xinfo.simulate._layout import (
    check_fractions,
    count_trials,
    labelled,
    with_links,
    without_unasked,
)

# Each map, and the interval that it maps onto itself.
_MAPS: dict[str, tuple[Callable[[FloatArray], FloatArray], tuple[float, float]]] = {
    "tent": (lambda y: 2 * np.minimum(y, 1 - y), (0, 1)),
    "ulam": (lambda y: 2 - y * y, (-2, 2)),
}


def map_lattice(
    kind: str = "tent",
    *,
    coupling: float | Sequence[float] = 0.05,
    channels: int = 100,
    samples: int = 10_000,
    trials: int | None = None,
    transient: int = 100_000,
    rng: Rng = 0,
) -> xr.Dataset:
    """Simulate a ring of chaotic maps, each driven by the one before it (Schreiber 2000).

    ``x[t + 1, m] = f(coupling * x[t, m - 1] + (1 - coupling) * x[t, m])``, from a uniform start.

    Parameters
    ----------
    kind : {"tent", "ulam"}
        ``f(y) = 2 min(y, 1 - y)`` on [0, 1], or ``f(y) = 2 - y^2`` on [-2, 2].
    coupling : float or list of float
        From 0 to 1. A list makes a dim of that name. The tent map refuses 0 and 1, where its
        orbit collapses to zero in binary floating point.
    channels : int
        Number of maps, labelled from 0. To pool over the ring, rename the dim to ``cell``.
    samples : int
        Steps kept.
    trials : int, optional
        Number of independent runs. Left out, there is no trial dim.
    transient : int
        Steps discarded first.
    rng : int, SeedSequence, Generator or None
        The seed. Every coupling starts from the same values.

    Returns
    -------
    xarray.Dataset
        ``signal`` (coupling, trial, channel, time), with ``true_link`` and ``true_delay``
        (source, target), which describe the ring at any coupling above 0.

    Examples
    --------
    >>> from xinfo import simulate
    >>> ring = simulate.map_lattice("ulam", coupling=[0.1, 0.5], samples=500, transient=1000)
    >>> dict(ring.signal.sizes)
    {'coupling': 2, 'channel': 100, 'time': 500}
    """
    check_choice("kind", kind, _MAPS)
    seed, runs = resolve_seed(rng), count_trials(trials)
    couplings = check_fractions("coupling", coupling)
    channels, samples = check_integer("channels", channels, 2), check_integer("samples", samples, 1)
    if kind == "tent" and np.isin(couplings, (0, 1)).any():
        raise InputError(
            f"coupling={coupling!r}: at 0 or 1 the tent map loses one binary digit a step and "
            "collapses to zero. Use a value in between, such as 1e-6."
        )
    step, interval = _MAPS[kind]
    start = stream(seed, "start").uniform(*interval, (runs, channels))
    state = np.tile(start, (len(couplings), 1, 1))
    pull = np.broadcast_to(couplings[:, None, None], state.shape).copy()
    stay, before = 1 - pull, np.arange(channels) - 1
    series = np.empty((*state.shape, samples))
    for t in range(-check_integer("transient", transient, 0), samples):
        if t >= 0:
            series[..., t] = state
        state = step(pull * state.take(before, axis=-1) + stay * state)
    data = labelled(series, ("coupling", "trial", "channel", "time"), seed, coupling=couplings)
    data = without_unasked(data, coupling=np.ndim(coupling) > 0, trial=trials is not None)
    return with_links(data, np.roll(np.eye(channels) * couplings.any(), 1, axis=1))


def coupled_logistic_maps(
    *, samples: int = 513, trials: int | None = None, transient: int = 50_687, rng: Rng = 0
) -> xr.Dataset:
    """Simulate two logistic maps that drive each other with delays (Wibral et al. 2013, case Ib).

    With ``f(v) = 4 v (1 - v)`` on ``v mod 1``, and five uniform values to start::

        x[t] = f(0.2 y[t-5] + 0.8 x[t-1])
        y[t] = f(0.5 x[t-2] + 0.5 y[t-1])

    Parameters
    ----------
    samples : int
        Steps kept.
    trials : int, optional
        Number of independent runs. Left out, there is no trial dim.
    transient : int
        Steps discarded first. The defaults keep the last 513 of 51,200.
    rng : int, SeedSequence, Generator or None
        The seed.

    Returns
    -------
    xarray.Dataset
        ``signal`` (trial, channel, time) on the channels ``"x"`` and ``"y"``, with ``true_link``
        and ``true_delay`` (source, target).

    Examples
    --------
    >>> from xinfo import simulate
    >>> simulate.coupled_logistic_maps(transient=1000).true_delay.values
    array([[0, 2],
           [5, 0]])
    """
    seed, runs = resolve_seed(rng), count_trials(trials)
    transient = check_integer("transient", transient, 0)
    length = transient + check_integer("samples", samples, 1)
    recent = stream(seed, "start").random((5, 2, runs))  # step t is in row t % 5
    series = np.empty((runs, 2, samples))
    for t in range(length):
        if t >= 5:
            x, y = recent[(t - 1) % 5]
            mixed = np.array(
                [0.2 * recent[t % 5, 1] + 0.8 * x, 0.5 * recent[(t - 2) % 5, 0] + 0.5 * y]
            )
            mixed %= 1
            recent[t % 5] = 4 * mixed * (1 - mixed)
        if t >= transient:
            series[..., t - transient] = recent[t % 5].T
    data = labelled(series, ("trial", "channel", "time"), seed, channel=["x", "y"])
    return with_links(without_unasked(data, trial=trials is not None), [[0, 2], [5, 0]])
