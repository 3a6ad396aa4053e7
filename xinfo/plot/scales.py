"""Axes and colour scales made from a result's coordinates and values."""

import textwrap
from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

import numpy as np
import xarray as xr

from xinfo.core.arrays import Array, FloatArray
from xinfo.plot import text

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.axis import Axis
    from matplotlib.cm import ScalarMappable

UNDEFINED_COLOUR = "0.82"
_SMALLEST_FONT, _LARGEST_FONT = 6.0, 10.0


def named_ticks(axis: "Axis", names: Sequence[str]) -> None:
    """Names at 0, 1, ...: as many, as large and as upright as there is room for."""
    box, across = axis.axes.get_position(), axis is axis.axes.xaxis
    figure = axis.axes.figure
    pixels = box.width * figure.bbox.width if across else box.height * figure.bbox.height
    room = 0.85 * 72 * pixels / figure.dpi / max(len(names), 1)  # points for each name
    every = int(np.ceil(_SMALLEST_FONT / room))
    size = min(room * every, _LARGEST_FONT)
    shown = [text.short(name) for name in names[::every]]
    crowded = across and 0.72 * size * max(map(len, shown), default=0) > room * every
    axis.set_ticks(
        range(0, len(names), every), shown, fontsize=size, rotation=90 * crowded, **text.LITERAL
    )


def _as_numbers(coord: xr.DataArray) -> FloatArray | None:
    from matplotlib import dates

    if coord.dtype.kind == "m":
        return coord.values / np.timedelta64(1, "s")
    if coord.dtype.kind == "M":
        return dates.date2num(coord.values)
    is_quantity = coord.dtype.kind in "iuf" and (coord.name not in text.ROLES or coord.size > 100)
    return coord.values.astype(float) if is_quantity else None


def lay_out(axis: "Axis", coord: xr.DataArray, *, even: bool = False) -> FloatArray:
    """Label an axis, and give each entry's position on it. An image needs them ``even``."""
    from matplotlib import dates, ticker

    axis.set_label_text(text.quantity(coord), **text.LITERAL)
    numbers = _as_numbers(coord)
    if numbers is not None and even and len(numbers) > 1:
        steps = np.diff(numbers)
        numbers = numbers if steps[0] > 0 and np.allclose(steps, steps[0], 1e-3, 0) else None
    if numbers is None:
        named_ticks(axis, [text.label(entry) for entry in coord.values])
        return np.arange(coord.size, dtype=float)
    if coord.dtype.kind == "M":
        locator = dates.AutoDateLocator()
        axis.set_major_locator(locator)
        axis.set_major_formatter(dates.ConciseDateFormatter(locator))
    elif coord.dtype.kind in "iu" and coord.size <= 12:
        axis.set_ticks(numbers)
    elif coord.dtype.kind in "iu":
        axis.set_major_locator(ticker.MaxNLocator("auto", integer=True, steps=[1, 2, 5, 10]))
    return numbers


def half_step(positions: FloatArray) -> float:
    return float(np.median(np.abs(np.diff(positions)))) / 2 if len(positions) > 1 else 0.5


def colours(values: Array, *, signed: bool, quantile: float = 1.0) -> dict[str, Any]:
    """A diverging scale centred on zero, or else a sequential one that includes a nearby zero."""
    import matplotlib as mpl

    finite = values[np.isfinite(values)] if np.isfinite(values).any() else np.zeros(1)
    if signed:
        # Outliers may be cut off, but never so much that the typical value is drawn saturated.
        typical, high, highest = np.quantile(np.abs(finite), [0.5, quantile, 1])
        reach = float(min(max(high, 3 * typical), highest) or highest or 1)
        low, high = -reach, reach
    else:
        low, high = min(finite.min(), 0), max(finite.max(), 0)
        if 0 < np.ptp(finite) < (high - low) / 3:  # as with entropies, whose zero is arbitrary
            low, high = finite.min(), finite.max()
    palette = mpl.colormaps["RdBu_r" if signed else "viridis"].with_extremes(bad=UNDEFINED_COLOUR)
    return {"cmap": palette, "norm": mpl.colors.Normalize(low, high if high > low else 1)}


def colour_bar(ax: "Axes", painted: "ScalarMappable", name: str, **options: Any) -> None:
    bar = ax.figure.colorbar(painted, ax=ax, fraction=0.05, pad=0.03, aspect=28, **options)
    bar.set_label(textwrap.fill(name, 40), **text.LITERAL)


def image(
    ax: "Axes", values: Array, x: FloatArray, y: FloatArray, name: str, scale: dict[str, Any]
) -> None:
    """Paint (y, x) values, the first row on top, with their colour bar."""
    dx, dy = half_step(x), half_step(y)
    painted = ax.imshow(
        values,
        extent=(x[0] - dx, x[-1] + dx, y[-1] + dy, y[0] - dy),
        origin="upper",
        aspect="auto",
        # Picking single pixels from a large image would invent patterns.
        interpolation="nearest" if max(values.shape) <= 600 else "antialiased",
        **scale,
    )
    ax.grid(False)
    under, over = (values < scale["norm"].vmin).any(), (values > scale["norm"].vmax).any()
    colour_bar(ax, painted, name, extend=["neither", "min", "max", "both"][under + 2 * int(over)])


def open_frame(ax: "Axes") -> None:
    ax.spines[["top", "right"]].set_visible(False)
