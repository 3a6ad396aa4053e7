"""The free permutation of samples."""

from dataclasses import dataclass

import numpy as np

from xinfo.core.arrays import Array, IntArray
from xinfo.core.samples import Samples
from xinfo.core.significance import Design, SampleNull
from xinfo.core.streams import Draws
from xinfo.nulls._rules import Residual, checked_residual, require_residual


@dataclass(frozen=True, kw_only=True)
class Permute(SampleNull):
    """Shuffle the source's embedded rows freely among the samples.

    This is the test of Lizier (2014) and of JIDT; for active information storage it shuffles
    the past. It is exact for independent samples. It destroys the source's autocorrelation,
    so on smooth or rhythmic signals it reports links that are not there.

    Parameters
    ----------
    residual : bool or "both", default False
        True keeps the source's dependence on the conditioning variables.
        "both" runs the plain and the residual form and reports the larger p-value.

    Examples
    --------
    >>> from xinfo.nulls import Permute
    >>> Permute(residual=True)
    Permute(residual=True)
    """

    residual: Residual = False

    _name = "permute"

    def __post_init__(self) -> None:
        object.__setattr__(self, "residual", checked_residual(self.residual))

    def _check(self, design: Design) -> None:
        require_residual(self.residual, design)

    def _caution(self, design: Design) -> str | None:
        if design.trial_label and design.n_times > 1:
            return (
                'test="permute" counts every time of a trial as new evidence about its label, '
                'so its p-values are far too small. Use test="trials".'
            )
        return None

    def _orders(self, given: Array, samples: Samples, draws: Draws) -> IntArray:
        orders = np.tile(np.arange(samples.count), (len(draws.numbers), 1))
        for order, rng in zip(orders, draws.each(), strict=True):
            rng.shuffle(order)
        return orders
