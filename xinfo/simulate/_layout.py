"""The argument checks and the labelling that the simulators share."""

import math
import numbers
from collections.abc import Hashable, Iterable, Sequence
from typing import Any

import numpy as np
import xarray as xr

from xinfo.core.arrays import Array, FloatArray
from xinfo.core.errors import InputError, check_integer, listing


def check_number(name: str, value: Any, low: float = -math.inf, high: float = math.inf) -> float:
    is_number = isinstance(value, numbers.Real) and not isinstance(value, bool)
    if not (is_number and math.isfinite(value) and low <= value <= high):
        bounds = f" from {low:g} to {high:g}" if high < math.inf else f" of at least {low:g}"
        raise InputError(
            f"{name}={value!r} must be a finite number{bounds if low > -math.inf else ''}."
        )
    return float(value)


def check_fractions(name: str, value: Any) -> FloatArray:
    """One number from 0 to 1, or several, as a 1-D array."""
    entries = np.atleast_1d(np.asarray(value, dtype=object)).tolist()
    if not entries:
        raise InputError(f"{name}={value!r} is empty. Give a number from 0 to 1, or a list.")
    return np.array([check_number(name, entry, 0, 1) for entry in entries])


def check_names(channels: Any) -> list[Hashable]:
    names = list(channels) if isinstance(channels, Iterable) else []
    if isinstance(channels, str) or not names:
        raise InputError(f"channels={channels!r} must be a count or a list of names.")
    if len(set(names)) < len(names):
        raise InputError(f"channels repeats a name: {listing(names)}. Give each name once.")
    return names


def count_trials(trials: int | None) -> int:
    return 1 if trials is None else check_integer("trials", trials, 1)


def labelled(values: Array, dims: Sequence[str], seed: int, **labels: Any) -> xr.Dataset:
    """A Dataset of one variable, ``signal``. Dims without labels are numbered from 0."""
    coords = {dim: labels.get(dim, np.arange(n)) for dim, n in zip(dims, values.shape, strict=True)}
    # As text, because a seed may exceed what a NetCDF integer holds.
    return xr.Dataset({"signal": (tuple(dims), values)}, coords, {"rng": str(seed)})


def without_unasked(data: xr.Dataset, **asked: bool) -> xr.Dataset:
    """Drop the length-one dims that the caller did not ask for."""
    return data.isel({dim: 0 for dim, wanted in asked.items() if not wanted}, drop=True)


def with_links(data: xr.Dataset, delays: Any) -> xr.Dataset:
    """Add the truth, from a (source, target) matrix of delays with 0 for no link."""
    pair, delays = ("source", "target"), np.asarray(delays, dtype=np.int64)
    return data.assign_coords(source=data.channel.values, target=data.channel.values).assign(
        true_link=(pair, delays > 0, {"long_name": "whether the source drives the target"}),
        true_delay=(pair, delays, {"long_name": "delay of the link in samples, 0 for none"}),
    )
