"""Shuffles of whole trials."""

from dataclasses import dataclass
from typing import Any

from xinfo.core.arrays import IntArray
from xinfo.core.errors import InputError, check_integer
from xinfo.core.significance import Design, GridNull
from xinfo.core.streams import Draws
from xinfo.nulls._orders import at_every_time, count_orders, draw_orders, near_equal_sizes
from xinfo.nulls._rules import Residual, checked_residual, require_residual

FEWEST_TRIALS = 4  # 24 orders, so p can reach 0.042


@dataclass(frozen=True, kw_only=True)
class Trials(GridNull):
    """Pair the target with the source from other trials, at the same times.

    This keeps each signal's autocorrelation and any response that the trials share. One order
    of trials serves all times and all pairs. A trial may stay in place.

    Parameters
    ----------
    neighbors : int, optional
        Shuffle only within runs of at least this many consecutive trials, so that slow change
        over a session (drift, habituation) is not taken for a link. The trials must be in
        recording order. By default any trial can take the place of any other.
    within : int, optional
        The trials come in consecutive sets of this many, such as sessions, and never leave
        their set.
    residual : bool or "both", default False
        True keeps the source's dependence on the conditioning variables.
        "both" runs the plain and the residual form and reports the larger p-value.

    Examples
    --------
    >>> from xinfo.nulls import Trials
    >>> Trials(neighbors=4)
    Trials(neighbors=4, within=None, residual=False)
    """

    neighbors: int | None = None
    within: int | None = None
    residual: Residual = False

    _name = "trials"
    _keeps_times = True

    def __post_init__(self) -> None:
        object.__setattr__(self, "residual", checked_residual(self.residual))
        for option in ("neighbors", "within"):
            size: Any = getattr(self, option)
            if size is not None:
                object.__setattr__(self, option, check_integer(option, size, minimum=2))

    def _check(self, design: Design) -> None:
        if design.n_trials < FEWEST_TRIALS:
            raise InputError(
                f"A trial shuffle needs at least {FEWEST_TRIALS} trials to reach p = 0.05, and "
                f"each estimate pools {design.n_trials}. {_alternative(design)}"
            )
        if self.within is not None and design.n_trials % self.within:
            raise InputError(
                f"within={self.within} does not divide the {design.n_trials} trials into equal "
                "sets. Pad the shorter sets with trials of NaN."
            )
        require_residual(self.residual, design)

    def _runs(self, n_trials: int) -> list[int]:
        size = self.within or n_trials
        runs = 1 if self.neighbors is None else max(size // self.neighbors, 1)
        return near_equal_sizes(size, runs) * (n_trials // size)

    def _count(self, shape: tuple[int, int], wanted: int) -> int:
        return count_orders(self._runs(shape[0]), wanted)

    def _orders(self, shape: tuple[int, int], draws: Draws) -> IntArray:
        return at_every_time(draw_orders(self._runs(shape[0]), draws), shape[1])


def _alternative(design: Design) -> str:
    if design.trial_label or not design.has_time:
        return "Pool more trials, or leave the test out."
    if design.n_times == 1:
        return 'Pool more trials, or pool times with window= and use test="auto".'
    return 'Use test="auto", which has a null for few trials, or test="shift".'
