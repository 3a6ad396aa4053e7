"""The layout that every reader gives: named axes, channel labels and a time coordinate."""

import math
import numbers
from collections import Counter
from collections.abc import Hashable, Iterable, Mapping, Sequence
from typing import Any

import numpy as np
import xarray as xr

from xinfo.core.dims import SPELLINGS
from xinfo.core.errors import InputError, listing, suggestion

SIGNAL = "signal"
SECONDS = {"units": "s"}

# What the file calls each axis or column, and what it is to be called.
Dims = dict[str, str]


def plain_name(name: Hashable) -> Hashable:
    """``time``, ``trial`` or ``channel`` for any of their spellings; other names stay."""
    folded = str(name).casefold()
    return next((plain for plain, known in SPELLINGS.items() if folded in known), name)


def dim_called(data: xr.Dataset | xr.DataArray, plain: str) -> Hashable | None:
    return next((dim for dim in data.dims if plain_name(dim) == plain), None)


def checked_dims(dims: Any) -> Dims:
    names = [dims] if isinstance(dims, str) else list(dims) if isinstance(dims, Iterable) else []
    new = list(dims.values()) if isinstance(dims, Mapping) else names
    if not names or not all(isinstance(name, str) and name for name in [*names, *new]):
        raise InputError(f'dims={dims!r} must be a list of names, such as ("channel", "time").')
    plain = [str(plain_name(name)) for name in new]
    check_distinct(plain, "dims= names")
    return dict(zip(names, plain, strict=True))


def check_distinct(names: Iterable[Any], subject: str) -> None:
    if repeated := [name for name, count in Counter(names).items() if count > 1]:
        raise InputError(f"{subject} {listing(repeated)} more than once. Make the names differ.")


def chosen(option: str, name: Any, known: Iterable[Any]) -> Any:
    """The name, if it is among the known ones."""
    known = list(known)
    if name not in known:
        raise InputError(
            f"{option}={name!r} is not there. The file has {listing(known)}."
            + suggestion(name, known)
        )
    return name


def signals(
    values: np.ndarray, dims: Sequence[str], name: str = SIGNAL, **labels: Any
) -> xr.Dataset:
    """A Dataset of one variable. Axes without labels are numbered from 0."""
    if values.dtype.kind not in "biufUSO":
        raise InputError(f"it holds values of type {values.dtype}, and not real numbers or labels.")
    if values.size == 0:
        raise InputError(f"it holds no samples: its shape is {values.shape}.")
    if labels.get("channel") is not None:
        check_distinct(labels["channel"], "it has the channel")
    coords = {
        dim: np.arange(size) if labels.get(dim) is None else labels[dim]
        for dim, size in zip(dims, values.shape, strict=True)
    }
    native = values.astype(values.dtype.newbyteorder("="), copy=False)
    return xr.Dataset({name: (tuple(dims), native)}, coords)


def in_seconds(times: Any) -> xr.Variable:
    return xr.Variable("time", np.asarray(times, dtype=float), dict(SECONDS))


def with_positions(data: xr.Dataset, positions: np.ndarray, units: str | None) -> xr.Dataset:
    """Add (channel, 3) positions as ``x``, ``y`` and ``z``, unless none is known."""
    if np.isnan(positions).all():
        return data
    attrs = {"units": units} if units else {}
    axes = zip("xyz", positions.T, strict=True)
    return data.assign_coords({axis: ("channel", values, attrs) for axis, values in axes})


def unused(name: str, data: xr.Dataset) -> str:
    """A name for a further coordinate that hides nothing."""
    while name in data.variables or name in data.dims:
        name += "_"
    return name


def with_sampling_rate(data: xr.Dataset, rate: Any) -> xr.Dataset:
    """Put time in seconds. Times that the file has must count samples, or agree with the rate."""
    if (
        isinstance(rate, bool)
        or not isinstance(rate, numbers.Real)
        or not 0 < float(rate) < math.inf
    ):
        raise InputError(f"sampling_rate={rate!r} must be a positive number of samples a second.")
    dim = dim_called(data, "time")
    if dim is None:
        raise InputError("sampling_rate= needs a time dim. Say which one that is with dims=.")
    time, rate = data[dim], float(rate)
    if time.dtype.kind in "iuf":
        step = np.median(np.abs(np.diff(time.values.astype(float)))) if time.size > 1 else 1
        units = time.attrs.get("units")
        if units is None and step == 1:
            return data.assign_coords({dim: (dim, time.values / rate, dict(SECONDS))})
        if units in (None, "s") and math.isclose(step * rate, 1, rel_tol=1e-3):
            return data.assign_coords({dim: time.assign_attrs(SECONDS)})
    raise InputError(f"it has times of its own, so sampling_rate={rate:g} does not apply.")
