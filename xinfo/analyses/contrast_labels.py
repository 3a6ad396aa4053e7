"""Reads ``by=`` and ``levels=``: which of two levels each trial or subject has."""

from collections.abc import Hashable, Iterable
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from xinfo.analyses.contrast_relabel import FIRST, LEFT_OUT, SECOND
from xinfo.core.arrays import IntArray
from xinfo.core.errors import InputError, listing, suggestion, warn
from xinfo.engine.coordinates import label_array
from xinfo.engine.selection import json_label

LEVEL = "level"


@dataclass(frozen=True, eq=False)
class Levels:
    names: list[Any]
    codes: xr.Variable  # FIRST, SECOND or LEFT_OUT

    @property
    def coordinate(self) -> xr.Variable:
        return xr.Variable(LEVEL, label_array(self.names))

    def counted(self, codes: IntArray) -> str:
        first, second = (np.count_nonzero(codes == code) for code in (FIRST, SECOND))
        return f"{first} of {self.names[0]!r} and {second} of {self.names[1]!r}"


def find_labels(holder: Any, by: Any) -> tuple[xr.DataArray, Any]:
    """The labels that ``by`` names or is, and its setting."""
    if isinstance(by, xr.DataArray):
        return by, {"array": None if by.name is None else str(by.name)}
    if not isinstance(by, Hashable):
        raise InputError(
            f"by= must be the name of a coordinate or variable, or a DataArray, not a "
            f"{type(by).__name__}. Attach the labels first, as in "
            '.assign_coords(condition=("trial", labels)).'
        )
    known = list(getattr(holder, "variables", getattr(holder, "coords", ())))
    if by not in known:
        raise InputError(
            f"by={by!r} is not a coordinate or variable.{suggestion(by, known)} "
            f"There are {listing(known) or 'none'}."
        )
    return holder[by], json_label(by)


def read_levels(labels: xr.Variable, wanted: Any, units: str, to_choose: str) -> Levels:
    """``units`` says what is labelled, and ``to_choose`` what to do about a third level."""
    flat = pd.Series(np.asarray(labels).ravel(), dtype=object)
    flat = flat.map(lambda one: one.decode(errors="replace") if isinstance(one, bytes) else one)
    # Files store a missing string as an empty one.
    missing = (flat.isna() | flat.isin([""])).to_numpy()
    found = _sorted(flat[~missing].unique().tolist())
    if wanted is None and len(found) > 2:
        raise InputError(f"by= has {len(found)} levels, {listing(found)}. {to_choose}")
    if len(found) < 2:
        raise InputError(
            f"A comparison needs two levels, and by= has {listing(found) or 'none'}"
            f"{' only' * len(found)}. Pass {units} of both."
        )
    names = found if wanted is None else _chosen(wanted, found)
    if missing.any():
        warn(
            f"{missing.sum()} of the {missing.size} {units} have no label in by=, and are left out."
        )
    is_level = [flat.isin([name]).to_numpy() for name in names]
    codes = np.select(is_level, [FIRST, SECOND], LEFT_OUT).astype(np.int8)
    return Levels(names, xr.Variable(labels.dims, codes.reshape(labels.shape)))


def _sorted(levels: list[Any]) -> list[Any]:
    try:
        return sorted(levels)
    except TypeError:
        return sorted(levels, key=str)


def _chosen(wanted: Any, found: list[Any]) -> list[Any]:
    is_ordered = isinstance(wanted, Iterable) and not isinstance(wanted, str | set | frozenset)
    pair = list(
        wanted.to_numpy() if isinstance(wanted, xr.DataArray) else wanted if is_ordered else ()
    )
    if len(pair) != 2 or not all(isinstance(one, Hashable) for one in pair) or pair[0] == pair[1]:
        raise InputError(
            f"levels={wanted!r} must list two different levels in order, such as {found[:2]!r}."
        )
    for level in pair:
        if level not in found:
            raise InputError(
                f"levels= names {listing([level])}, which by= does not have."
                f"{suggestion(level, found)} Its levels are {listing(found)}."
            )
    return [found[found.index(level)] for level in pair]
