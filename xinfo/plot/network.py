"""The significant links as arrows: on the scalp, at given positions, or round a circle."""

import numbers
from collections.abc import Hashable
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from xinfo.analyses import reading
from xinfo.analyses.edges import edges
from xinfo.core.arrays import FloatArray
from xinfo.plot import scales, text
from xinfo.plot.view import Canvas, View

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_MOST_LINKS = 100
_MOST_LINKS_WITH_DELAYS = 15
_MOST_UPRIGHT = 12  # names round a circle that need not radiate
_LONGEST_INSIDE = 4  # letters that fit within a node


def network(view: View, canvas: Canvas) -> "Axes":
    """The links of ``edges``, with width and colour by value."""
    reading.check_pairwise(view.result)
    view.refuse("network", (dim for dim in view.dims if dim not in (*reading.PAIR, "delay")))
    links, nodes = edges(view.result, alpha=view.level), reading.nodes_of(view.result)
    places, layout = _places(list(nodes.values()))
    side = float(np.clip(4.2 + 0.06 * len(nodes), 4.8, 9))
    ax = canvas(side + 1.2, side + 0.6)
    if layout == "scalp":
        _draw_head(ax)
    diameter = _draw_nodes(ax, [text.short(text.label(node)) for node in nodes], places, layout)
    shown = links.head(_MOST_LINKS)
    has_delays = ("delay" in view.dims or "lags" in links) and len(links) <= _MOST_LINKS_WITH_DELAYS
    if len(shown):
        _draw_links(ax, view, shown, dict(zip(nodes, places, strict=True)), diameter, has_delays)
    ax.set_aspect("equal")
    ax.set_axis_off()
    rule = text.criterion(view.result, view.level)
    count = f"{len(links) or 'no'} {'link' if rule else 'pair'}{'s' * (len(links) != 1)}"
    view.title(
        ax,
        count if len(shown) == len(links) else f"the {len(shown)} strongest of {count}",
        "" if "linked" in view.result else rule or "not tested",
        "numbers give delays" if has_delays and len(links) else "",
    )
    return ax


def _places(nodes: list[dict[str, Any]]) -> tuple[FloatArray, str]:
    """(node, 2) positions within about the unit circle, and the name of their layout."""
    given = [[node.get(axis) for axis in "xyz"] for node in nodes]
    xyz = np.array([[v if isinstance(v, numbers.Real) else np.nan for v in row] for row in given])
    known = np.isfinite(xyz[:, :2]).all(axis=1)
    flat = xyz[known, :2]
    if known.sum() < max(2, len(nodes) / 2) or len(np.unique(flat, axis=0)) < len(flat):
        angle = 2 * np.pi * np.arange(len(nodes)) / len(nodes) - np.pi / 2 * (len(nodes) == 2)
        return np.column_stack([np.sin(angle), np.cos(angle)]), "circle"
    radius = np.linalg.norm(xyz[known], axis=1)
    on_scalp = ((radius > 0.05) & (radius < 0.16)).all()  # a head, in metres
    places = np.empty((len(nodes), 2))
    if on_scalp:
        # Distance from the centre is the angle from the top of the head, as in scalp maps.
        reach = np.hypot(*flat.T)
        from_top = np.arctan2(reach, xyz[known, 2]) / (np.pi / 2)
        places[known] = flat * (from_top / np.maximum(reach, 1e-12))[:, None]
    else:
        middle = (flat.min(axis=0) + flat.max(axis=0)) / 2
        places[known] = (flat - middle) / np.abs(flat - middle).max()
    # Channels with no position, such as the eye channels, go in a row beneath.
    spare = np.arange((~known).sum())
    places[~known, 0] = (spare - spare.sum() / max(len(spare), 1)) * min(0.35, 2 / (len(spare) + 1))
    places[~known, 1] = min(places[known, 1].min(), -1) - 0.22
    return places, "scalp" if on_scalp else "plane"


def _draw_head(ax: "Axes") -> None:
    turn = np.linspace(0, 2 * np.pi, 200)
    half = turn[:100]
    outlines: list[tuple[Any, Any]] = [
        (np.sin(turn), np.cos(turn)),
        ([-0.1, 0, 0.1], [0.995, 1.12, 0.995]),
        *((side * (0.99 + 0.07 * np.sin(half)), 0.15 * np.cos(half)) for side in (-1, 1)),
    ]
    for x, y in outlines:
        ax.plot(x, y, color="0.65", linewidth=1.2, zorder=0)


def _draw_nodes(ax: "Axes", names: list[str], places: FloatArray, layout: str) -> float:
    """Draw the nodes and their names, and give their diameter in points."""
    box, figure = ax.get_position(), ax.figure
    points = min(box.width * figure.bbox.width, box.height * figure.bbox.height) * 72 / figure.dpi
    longest, reach = max(map(len, names)), max(np.abs(places).max(), 1) + 0.15
    gaps = np.linalg.norm(places[:, None] - places, axis=-1) + np.diag(np.full(len(places), 9))
    room = np.quantile(gaps.min(axis=1), 0.1) * points / (2 * reach)
    inside = longest <= _LONGEST_INSIDE and room >= (50 if layout == "circle" else 20)
    diameter = min(0.8 * room, 28) if inside else min(0.3 * room, 9)
    size = min(1.3 * diameter / max(longest, 3), 10) if inside else float(np.clip(0.7 * room, 4, 9))
    ax.plot(*places.T, "o", ms=diameter, mfc="white", mec="0.3", mew=0.8, zorder=3)
    for name, (x, y) in zip(names, places, strict=True):
        style: dict[str, Any] = {"xytext": (0, 0), "ha": "center", "va": "center"}
        if not inside and layout == "circle":
            style |= {"xytext": (diameter * x, diameter * y), "ha": "left" if x >= 0 else "right"}
            if len(names) > _MOST_UPRIGHT:
                slope = np.degrees(np.arctan2(y if x >= 0 else -y, abs(x)))
                style |= {"rotation": slope, "rotation_mode": "anchor"}
            elif abs(x) < 0.1:
                style |= {"ha": "center", "va": "bottom" if y > 0 else "top"}
        elif not inside:
            style |= {"xytext": (0, 0.7 * diameter), "va": "bottom"}
        ax.annotate(
            name, (x, y), textcoords="offset points", size=size, zorder=4, **style, **text.LITERAL
        )
    if not inside and layout == "circle":
        reach = 1.08 / max(1 - 1.2 * size * longest / points, 0.5)
    ax.set(xlim=(-reach, reach), ylim=(-reach, reach))
    return diameter


def _draw_links(
    ax: "Axes",
    view: View,
    links: pd.DataFrame,
    places: dict[Hashable, FloatArray],
    diameter: float,
    has_delays: bool,
) -> None:
    from matplotlib import colormaps
    from matplotlib.cm import ScalarMappable
    from matplotlib.colors import ListedColormap
    from matplotlib.patches import FancyArrowPatch

    values, signed = links["value"].to_numpy(float), reading.is_difference(view.result)
    scale = scales.colours(values, signed=signed)
    # Thin lines need more contrast with the page than the ends of the usual scales give.
    shades = np.linspace(0, 1, 256)
    if signed:
        inks = scale["cmap"](np.where(shades < 0.5, 0.65 * shades, 1 - 0.65 * (1 - shades)))
    else:
        inks = colormaps["Blues"](0.3 + 0.7 * shades)
    painted = ScalarMappable(scale["norm"], ListedColormap(inks))
    directed, largest = not reading.is_symmetric(view.result), np.abs(values).max() or 1
    bend = 0.15 * directed
    for link in links.iloc[::-1].to_dict("records"):
        start, end = places[link["source"]], places[link["target"]]
        ink = painted.to_rgba(link["value"])
        width = 0.6 + (2.4 if len(links) <= 30 else 1.4) * abs(link["value"]) / largest
        if link["source"] == link["target"]:  # lagged mutual information of a channel with itself
            ax.plot(*start, "o", ms=diameter + 6, mfc="none", mec=ink, mew=width)
            continue
        arrow = FancyArrowPatch(
            tuple(start),
            tuple(end),
            arrowstyle="-|>" if directed else "-",
            connectionstyle=f"arc3,rad={bend}",
            mutation_scale=8 + 3 * width,
            shrinkA=diameter / 2,
            shrinkB=diameter / 2 + 1,
            color=ink,
            linewidth=width,
        )
        ax.add_patch(arrow)
        if has_delays:
            x, y = (start + end) / 2 + bend / 2 * (end - start)[::-1] * [1, -1]
            delays = ", ".join(map(text.label, link.get("lags", [link["delay"]])))
            backing = {"boxstyle": "round,pad=0.15", "color": "white"}
            ax.text(x, y, delays, size=8, ha="center", va="center", bbox=backing)
    scales.colour_bar(ax, painted, text.quantity(view.main), shrink=0.7)
