"""A result as a MAT file that MATLAB and Octave load as one struct."""

import re
from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import Any

import numpy as np
import xarray as xr

_LONGEST_NAME = 63
_RESERVED = ("dims", "attrs", "variable_attrs")


def write_mat(result: xr.Dataset, path: Path) -> None:
    from scipy.io import savemat

    variables = {str(name): variable for name, variable in result.variables.items()}
    names = _identifiers([*variables, *map(str, result.dims)], taken=_RESERVED)
    content: dict[str, Any] = {names[name]: _array(one.values) for name, one in variables.items()}
    content["dims"] = {
        names[name]: np.array([names[str(dim)] for dim in one.dims], dtype=object).reshape(1, -1)
        for name, one in variables.items()
    }
    content["attrs"] = _struct(result.attrs)
    content["variable_attrs"] = {
        names[name]: _struct(_described(name, names[name], one)) for name, one in variables.items()
    }
    with open(path, "wb") as file:
        savemat(file, content, long_field_names=True, oned_as="column")


def _array(values: np.ndarray) -> Any:
    if values.dtype.kind == "m":
        return values / np.timedelta64(1, "s")
    if values.dtype.kind in "MUOT":
        # A cell array, because a char matrix pads its rows with blanks.
        return str(values) if values.ndim == 0 else values.astype(str).astype(object)
    return values


def _described(name: str, identifier: str, variable: xr.Variable) -> dict[str, Any]:
    attrs = dict(variable.attrs)
    if variable.dtype.kind == "m":
        attrs["units"] = "s"
    if identifier != name:
        attrs["original_name"] = name
    return attrs


def _struct(attrs: Mapping[str, Any]) -> dict[str, Any]:
    return {identifier: attrs[name] for name, identifier in _identifiers(attrs).items()}


def _identifiers(names: Iterable[str], taken: Iterable[str] = ()) -> dict[str, str]:
    """A distinct, valid MATLAB name for each name."""
    used, identifiers = set(taken), {}
    for name in dict.fromkeys(names):
        stem = re.sub(r"\W", "_", name, flags=re.ASCII)
        stem = (stem if stem[:1].isalpha() else f"x{stem}")[: _LONGEST_NAME - 4]
        identifier, repeat = stem, 1
        while identifier in used:
            repeat += 1
            identifier = f"{stem}_{repeat}"
        used.add(identifier)
        identifiers[name] = identifier
    return identifiers
