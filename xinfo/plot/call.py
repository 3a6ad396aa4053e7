"""The Python call that reproduces a result, rebuilt from its settings."""

from typing import Any

import xarray as xr

from xinfo.analyses import reading

# What a result records about itself beyond the options that it was given.
_NOT_OPTIONS = ("of", "test_asked", "null")
_CLASS_NAMES = {"ksg": "KSG", "iaaft": "IAAFT"}


def reproducing_call(result: xr.Dataset) -> str:
    """Code that turns ``data``, and any arrays that it names, into the result."""
    lines, owner = ["import xinfo", ""], "data"
    for name, settings in reading.calls_of(result):
        options = [f"    {key}={code}," for key, code in _options(settings).items()]
        lines += [f"result = {owner}.infodyn.{name}(", *options, ")"]
        owner = "result"
    return "\n".join(lines)


def _options(settings: dict[str, Any]) -> dict[str, str]:
    given = {
        key: _code(value)
        for key, value in settings.items()
        if key not in _NOT_OPTIONS and value is not None and value is not False
    }
    if isinstance(settings.get("estimator"), dict):
        given["estimator"] = _object("xinfo", settings["estimator"])
    if settings.get("test_asked") == "auto":
        given["test"] = repr("auto")
    elif isinstance(settings.get("null"), dict):
        given["test"] = _object("xinfo.nulls", settings["null"])
    return given


def _object(module: str, fields: dict[str, Any]) -> str:
    name = _CLASS_NAMES.get(fields["name"], fields["name"].capitalize())
    options = (f"{key}={_code(value)}" for key, value in fields.items() if key != "name")
    return f"{module}.{name}({', '.join(options)})"


def _code(value: Any) -> str:
    return repr(value)
