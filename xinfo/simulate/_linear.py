"""Linear autoregression. Weights are (source, target, lag), with lag 1 first."""

import math
from collections.abc import Hashable, Iterable, Sequence

import numpy as np
import xarray as xr

from xinfo.core.arrays import FloatArray
from xinfo.core.errors import InputError, check_integer, listing, suggestion
from xinfo.simulate._layout import check_number, with_links

Link = tuple[Hashable, Hashable, int, float]

_START_FORGOTTEN = 1e-6
_LONGEST_TRANSIENT = 200_000


def check_links(links: Iterable[Link]) -> list[Link]:
    checked = []
    for link in links if isinstance(links, Iterable) else [links]:
        if not isinstance(link, tuple | list) or len(link) != 4:
            raise InputError(
                f"links holds {link!r}. Give a list of (source, target, delay, strength), "
                'such as [("a", "b", 1, 0.5)].'
            )
        source, target, delay, strength = link
        checked.append(
            (source, target, check_integer("delay", delay, 1), check_number("strength", strength))
        )
    return checked


def link_weights(links: Sequence[Link], names: Sequence[Hashable]) -> FloatArray:
    place = {name: index for index, name in enumerate(names)}
    weights = np.zeros((len(names), len(names), max((link[2] for link in links), default=1)))
    for source, target, delay, strength in links:
        for end in (source, target):
            if end not in place:
                raise InputError(
                    f"links names {end!r}, which is not among the channels {listing(names)}."
                    + suggestion(end, names)
                )
        weights[place[source], place[target], delay - 1] += strength
    return weights


def with_memory(weights: FloatArray, memory: Sequence[float]) -> FloatArray:
    """The weights, plus each channel's dependence on its own past."""
    total = np.pad(weights, [(0, 0), (0, 0), (0, max(0, len(memory) - weights.shape[2]))])
    own = np.arange(len(total))
    total[own, own, : len(memory)] += memory
    return total


def transient_length(weights: FloatArray) -> int:
    """How many steps the system needs to forget its start. Raises if it never does."""
    channels, _, lags = weights.shape
    # Inputs that sum to less than 1 bound the growth, which spares a large eigenproblem.
    growth = np.abs(weights).sum(axis=(0, 2)).max() ** (1 / lags)
    if growth > 0.995:
        companion = np.eye(channels * lags, k=-channels)
        companion[:channels] = weights.transpose(1, 2, 0).reshape(channels, -1)
        growth = np.abs(np.linalg.eigvals(companion)).max()
    if growth > _START_FORGOTTEN ** (1 / _LONGEST_TRANSIENT):
        raise InputError(
            f"The network does not settle: a disturbance is multiplied by {growth:.5g} at each "
            "step, which must be clearly below 1. Weaken the memory or the links that form loops."
        )
    return channels * lags + math.ceil(math.log(_START_FORGOTTEN) / math.log(max(growth, 0.5)))


def autoregress(
    noise: FloatArray,
    weights: FloatArray,
    gated: FloatArray | None = None,
    gain: FloatArray | None = None,
) -> FloatArray:
    """Run on (time, run, channel) noise. ``gated`` weights count ``gain[time, run]`` times."""
    lags = max(weights.shape[2], 0 if gated is None else gated.shape[2])
    series = np.concatenate([np.zeros((lags, *noise.shape[1:])), noise])
    steady, switched = _by_lag(weights), _by_lag(gated)
    for now in range(lags, len(series)):
        for lag, matrix in steady:
            series[now] += series[now - lag] @ matrix
        if gain is not None:
            for lag, matrix in switched:
                series[now] += gain[now - lags, :, None] * (series[now - lag] @ matrix)
    return series[lags:]


def _by_lag(weights: FloatArray | None) -> list[tuple[int, FloatArray]]:
    matrices = [] if weights is None else list(weights.transpose(2, 0, 1).copy())
    return [(lag, matrix) for lag, matrix in enumerate(matrices, start=1) if matrix.any()]


def with_weights(data: xr.Dataset, weights: FloatArray) -> xr.Dataset:
    """Add the truth. A pair linked at several lags is given the delay of the strongest."""
    delays = np.where(weights.any(axis=2), np.abs(weights).argmax(axis=2) + 1, 0)
    np.fill_diagonal(delays, 0)
    true_weight = xr.DataArray(
        weights,
        dims=("source", "target", "lag"),
        coords={"lag": np.arange(1, weights.shape[2] + 1)},
        attrs={"long_name": "autoregressive coefficient"},
    )
    return with_links(data, delays).assign(true_weight=true_weight)
