"""Systems of discrete symbols."""

from collections.abc import Sequence

import numpy as np
import xarray as xr
from numpy.typing import ArrayLike

from xinfo.core.arrays import Array
from xinfo.core.errors import InputError, check_integer
from xinfo.core.streams import Rng, resolve_seed, stream
from xinfo.simulate._layout import (
    check_fractions,
    count_trials,
    labelled,
    with_links,
    without_unasked,
)


def cellular_automaton(
    rule: int = 54,
    *,
    cells: int | None = None,
    samples: int = 200,
    first_row: ArrayLike | None = None,
    rng: Rng = 0,
) -> xr.Dataset:
    """Run an elementary cellular automaton on a ring.

    A cell's next state is bit ``4 * left + 2 * centre + right`` of the rule.

    Parameters
    ----------
    rule : int
        Wolfram's number, from 0 to 255.
    cells : int, optional
        Size of the ring. Default: the length of ``first_row``, or 200.
    samples : int
        Number of rows, the first included.
    first_row : array of 0 and 1, optional
        Default: fair coins.
    rng : int, SeedSequence, Generator or None
        The seed of a random first row.

    Returns
    -------
    xarray.Dataset
        ``signal`` (time, cell). Pool over the cells with ``dim=("time", "cell")``; the left
        neighbour is ``signal.roll(cell=1)``.

    Examples
    --------
    >>> from xinfo import simulate
    >>> simulate.cellular_automaton(90, first_row=[0, 0, 1, 0, 0], samples=3).signal.values
    array([[0, 0, 1, 0, 0],
           [0, 1, 0, 1, 0],
           [1, 0, 0, 0, 1]], dtype=int8)
    """
    rule, seed = check_integer("rule", rule, 0), resolve_seed(rng)
    if rule > 255:
        raise InputError(f"rule={rule} is not an elementary rule. Use one from 0 to 255.")
    start = _first_row(first_row, cells, seed)
    outcome = ((rule >> np.arange(8)) & 1).astype(np.int8)
    rows = np.empty((check_integer("samples", samples, 1), len(start)), dtype=np.int8)
    rows[0] = start
    for t in range(1, samples):
        row = rows[t - 1]
        rows[t] = outcome[4 * np.roll(row, 1) + 2 * row + np.roll(row, -1)]
    return labelled(rows, ("time", "cell"), seed).assign_attrs(rule=rule)


def _first_row(given: ArrayLike | None, cells: int | None, seed: int) -> Array:
    if given is None:
        size = check_integer("cells", 200 if cells is None else cells, 1)
        return stream(seed, "start").integers(2, size=size)
    row = np.asarray(given)
    if row.ndim != 1 or not row.size or not np.isin(row, (0, 1)).all():
        raise InputError(f"first_row={row!r} must be one row of zeros and ones.")
    if cells is not None and cells != len(row):
        raise InputError(f"cells={cells!r}, but first_row has {len(row)}. Leave out cells.")
    return row


def source_memory(
    *,
    noise: float | Sequence[float] = 0.05,
    samples: int = 100_000,
    trials: int | None = None,
    rng: Rng = 0,
) -> xr.Dataset:
    """Simulate a source that remembers its past (Wibral et al. 2013, case Ia).

    ``a[t]`` is a fair coin and ``b[t]`` is ``a[t-1]``, sometimes flipped. The source is
    ``x[t] = 2 a[t] + b[t]`` and the target ``y[t] = b[t-1]``. With ``h`` the binary entropy of the
    noise, transfer entropy is 1 bit at the true delay of 1, and ``1 - h`` at delay 2. Momentary
    information transfer is ``h`` and ``1 - h``, and so picks the wrong delay at low noise.

    Parameters
    ----------
    noise : float or list of float
        Probability of a flip. A list makes a dim of that name.
    samples : int
        Length of each trial.
    trials : int, optional
        Number of independent runs. Left out, there is no trial dim.
    rng : int, SeedSequence, Generator or None
        The seed.

    Returns
    -------
    xarray.Dataset
        ``signal`` (noise, trial, channel, time) on the channels ``"x"`` and ``"y"``, with
        ``true_link`` and ``true_delay`` (source, target).

    Examples
    --------
    >>> from xinfo import simulate
    >>> x, y = simulate.source_memory(samples=100).signal.values
    >>> bool((y[1:] == x[:-1] % 2).all())
    True
    """
    seed, runs = resolve_seed(rng), count_trials(trials)
    chances, samples = check_fractions("noise", noise), check_integer("samples", samples, 1)
    a = stream(seed, "coins").integers(2, size=(runs, samples + 2), dtype=np.int8)
    b = a[:, :-1] ^ (stream(seed, "flips").random((runs, samples + 1)) < chances[:, None, None])
    series = np.stack([2 * a[:, 2:] + b[..., 1:], b[..., :-1]], axis=2)
    dims = ("noise", "trial", "channel", "time")
    data = labelled(series, dims, seed, noise=chances, channel=["x", "y"])
    data = without_unasked(data, noise=np.ndim(noise) > 0, trial=trials is not None)
    return with_links(data, [[0, 1], [0, 0]])
