"""A result made ready to draw, and the error for one that has too many dims."""

import itertools
from collections.abc import Callable, Hashable, Iterable, Sequence
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, Any

import numpy as np
import xarray as xr

from xinfo.analyses import reading
from xinfo.core.arrays import BoolArray, FloatArray
from xinfo.core.errors import InputError
from xinfo.plot import text

if TYPE_CHECKING:
    from matplotlib.axes import Axes

LAGS = (
    "delay",
    "history",
    "tau",
    "source_history",
    "source_tau",
    "given_history",
    "given_tau",
    "given_delay",
    "candidate_history",
    "candidate_tau",
)

# Gives the Axes to draw on, from the width and height in inches that would suit a new figure.
Canvas = Callable[[float, float], "Axes"]


class TooManyDims(InputError):
    """The figure cannot show ``dims``, so the user must select along them."""

    def __init__(self, message: str, dims: Sequence[Hashable] = ()) -> None:
        super().__init__(message)
        self.dims = list(dims)


@dataclass(frozen=True)
class Series:
    """Cells laid out as (series, position along one dim)."""

    names: list[str]
    values: FloatArray
    found: BoolArray
    rows: Any  # which of all combinations of the other dims these are


@dataclass(frozen=True)
class View:
    result: xr.Dataset
    alpha: float
    fixed: tuple[Hashable, ...]  # dims of length one, now scalar, that the title should name

    @classmethod
    def of(cls, result: xr.Dataset, alpha: float) -> "View":
        main = result["value" if "value" in result else "score"]
        if not main.size:
            raise InputError(f"The result is empty: its sizes are {dict(main.sizes)}.")
        single = [dim for dim in main.dims if main.sizes[dim] == 1 and dim != "candidate_history"]
        result = result.squeeze(single)
        # Lags are scalar coordinates on every result, and a channel's own ones come with it.
        fixed = [
            name
            for name, coord in result.coords.items()
            if not coord.ndim
            and name not in LAGS
            and (name in text.ROLES or not str(name).startswith(("source_", "target_")))
            and (
                name in text.ROLES
                or name in single
                or "channel" not in result.coords.keys() - result.sizes.keys()
            )
        ]
        return cls(result, alpha, tuple(fixed))

    @property
    def main(self) -> xr.DataArray:
        return self.result["value" if "value" in self.result else "score"]

    @property
    def dims(self) -> list[Hashable]:
        return list(self.main.dims)

    @property
    def found(self) -> xr.DataArray:
        found = reading.significant(self.result, self.alpha)
        return xr.zeros_like(self.main, dtype=bool) if found is None else found

    def loaded(self, *bulky: str) -> "View":
        """Computed in one pass, without the locals or surrogates unless they are named."""
        wanted = reading.summary_of(self.result).assign({n: self.result[n] for n in bulky})
        return replace(self, result=wanted.compute())

    def select(self, places: dict[Hashable, int]) -> "View":
        return View(self.result.isel(places), self.alpha, (*self.fixed, *places))

    def refuse(self, kind: str, surplus: Iterable[Hashable]) -> None:
        """Raise if there is any surplus dim."""
        if not (dims := list(surplus)):
            return
        picks = ", ".join(f"{dim}=0" for dim in dims)
        if not all(str(dim).isidentifier() for dim in dims):
            picks = repr(dict.fromkeys(dims, 0))
        advice = " Or combine the subjects with group_test()." if "subject" in dims else ""
        raise TooManyDims(
            f"A {kind} figure has no room for {' and '.join(map(repr, dims))}. Select first, as in "
            f"result.isel({picks}).infodyn.plot({kind!r}), or by label with .sel.{advice}",
            dims,
        )

    def mark(self, symbol: str) -> str:
        """The note that explains the figure's sign for a finding."""
        rule = text.criterion(self.result, self.alpha)
        return rule and f"{symbol} {rule}"

    def title(self, ax: "Axes", *notes: str, heading: str | None = None) -> None:
        where = text.place(self.result, {name: self.result[name].values for name in self.fixed})
        heading = heading or text.heading(self.result)
        text.set_title(ax, f"{heading}: {where}" if where else heading, notes)

    def series(self, along: Hashable) -> Series:
        """One series for each combination of the other dims, less the empty and the mirrored."""
        others = [dim for dim in self.dims if dim != along]
        values = self.flat(self.main, along)
        wanted = self.flat(reading.first_of_mirrored(self.result), along) & np.isfinite(values)
        rows = np.flatnonzero(wanted.any(axis=1))
        labels = list(itertools.product(*(self.result[dim].values for dim in others)))
        names = [text.place(self.result, dict(zip(others, labels[r], strict=True))) for r in rows]
        return Series(names, values[rows], self.flat(self.found, along)[rows], rows)

    def flat(self, variable: xr.DataArray, along: Hashable) -> Any:
        """A variable as (combination of the other dims, position along one dim)."""
        full = variable.variable.set_dims(self.main.sizes).transpose(..., along)
        return full.values.reshape(-1, self.main.sizes[along])


def beyond_one_family(dims: Sequence[Hashable]) -> list[Hashable]:
    """Series may run over the channels or pairs, or else over one other dim. These are the rest."""
    others = [dim for dim in dims if dim not in text.ROLES]
    return others if len(others) < len(dims) else others[:-1]
