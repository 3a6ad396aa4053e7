"""Idealised positions of 64 electrodes of the 10-10 system, on a sphere."""

import numbers
from collections.abc import Hashable, Sequence

import numpy as np

from xinfo.core.arrays import FloatArray
from xinfo.core.errors import InputError, check_integer, listing, suggestion
from xinfo.simulate._layout import check_names

_HEAD_RADIUS = 0.095  # metres
_STEP = np.pi / 10  # 10% of the way from nasion to inion

# From the front to the back; in each row, from the left to the right.
_ROWS = (
    "Fp1 Fpz Fp2",
    "AF7 AF3 AFz AF4 AF8",
    "F7 F5 F3 F1 Fz F2 F4 F6 F8",
    "FT7 FC5 FC3 FC1 FCz FC2 FC4 FC6 FT8",
    "T7 C5 C3 C1 Cz C2 C4 C6 T8",
    "TP7 CP5 CP3 CP1 CPz CP2 CP4 CP6 TP8",
    "P7 P5 P3 P1 Pz P2 P4 P6 P8",
    "PO7 PO3 POz PO4 PO8",
    "O1 Oz O2",
)
# A small montage takes these first, so that it covers the head.
_FIRST = "F3 P3 F4 P4 Cz Oz Fz Pz C3 O1 C4 O2 F7 P7 F8 P8 Fp1 T7 Fp2 T8"


def _direction(from_top: float, from_nose: float) -> FloatArray:
    reach = np.sin(from_top)
    return np.array([reach * np.sin(from_nose), reach * np.cos(from_nose), np.cos(from_top)])


def _positions() -> dict[Hashable, FloatArray]:
    found: dict[Hashable, FloatArray] = {}
    for number, row in enumerate(_ROWS):
        names = row.split()
        middle = _direction((4 - number) * _STEP, 0)
        for name, side in zip(names, np.linspace(-1, 1, len(names)), strict=True):
            end = _direction(4 * _STEP, np.sign(side) * (number + 1) * _STEP)
            arc = np.arccos(np.clip(middle @ end, -1, 1))
            between = np.sin((1 - abs(side)) * arc) * middle + np.sin(abs(side) * arc) * end
            found[name] = between / np.linalg.norm(between) if side else middle
    for name, from_nose in (("P9", -7), ("Iz", 10), ("P10", 7)):
        found[name] = _direction(5 * _STEP, from_nose * _STEP)
    return found


def montage(channels: int | Sequence[str]) -> tuple[list[Hashable], FloatArray]:
    """Names, and (channel, 3) positions in metres: x to the right, y to the nose, z up."""
    known = _positions()
    names: list[Hashable] = list(dict.fromkeys([*_FIRST.split(), *known]))
    if not isinstance(channels, numbers.Number):
        names = check_names(channels)
    elif check_integer("channels", channels, 1) > len(names):
        raise InputError(f"channels={channels} is too many. The montage has {len(names)}.")
    else:
        names = names[: check_integer("channels", channels, 1)]
    for name in names:
        if name not in known:
            raise InputError(
                f"channels names {name!r}, which is not among the electrodes {listing(known)}."
                + suggestion(name, known)
            )
    return names, _HEAD_RADIUS * np.array([known[name] for name in names])
