"""Finds the time, trial and channel dims under the names that people give them."""

from collections.abc import Hashable, Iterable

import xarray as xr
from xarray.indexes import PandasMultiIndex

from xinfo.core.dims import CHANNEL, SPELLINGS
from xinfo.core.errors import InputError, listing


def plain_names(dims: Iterable[Hashable]) -> dict[Hashable, str]:
    """The plain name of each dim that has one. The plain spelling wins over the others."""
    dims, names = list(dims), {}
    for plain, spellings in SPELLINGS.items():
        found = [dim for dim in dims if str(dim).lower() in spellings]
        if len(found) > 1:
            exact = [dim for dim in found if str(dim).lower() == plain]
            best = [plain] if plain in found else exact
            if len(best) != 1:
                raise InputError(
                    f"The dims {listing(found)} could each be the {plain} dim. Say which with "
                    f".rename({{{found[0]!r}: {plain!r}}}); the others are then looped over."
                )
            found = list(best)
        if found:
            names[found[0]] = plain
    return names


def with_plain_dims(array: xr.DataArray) -> xr.DataArray:
    """The array with its dims renamed, and any stacked dim's levels as ordinary coordinates."""
    for dim, index in array.xindexes.items():
        if dim in array.dims and isinstance(index, PandasMultiIndex):
            array = array.reset_index(dim)
            if plain_names([dim]).get(dim) == CHANNEL:
                labels = ["_".join(map(str, parts)) for parts in index.to_pandas_index()]
                array = array.assign_coords({dim: labels})
    renamed = {old: new for old, new in plain_names(array.dims).items() if old != new}
    for old, new in renamed.items():
        if new not in array.coords:
            continue
        if array[new].dims != (old,) or old in array.coords:
            raise InputError(
                f"The dim {old!r} is called {new!r} in results, which collides with the "
                f"coordinate {new!r}. Rename or drop that coordinate."
            )
        array = array.swap_dims({old: new})
    renamed = {old: new for old, new in renamed.items() if old in array.dims}
    return array.rename(renamed) if renamed else array


def named_dims(dim: object) -> tuple[Hashable, ...]:
    """The ``dim=`` option as a tuple."""
    if dim is None:
        return ()
    if isinstance(dim, str) or not isinstance(dim, Iterable):
        dim = [dim]
    names = tuple(dim)
    if not names or not all(isinstance(name, Hashable) for name in names):
        raise InputError(f'dim={dim!r} must name one or more dims, such as ("time", "trial").')
    return names
