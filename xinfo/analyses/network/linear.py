"""Gaussian rounds from matrix products.

Moving every candidate one way gives the same products as moving the target the other way. And
successive rounds share all their conditions but the last, so each round moves just one row.
"""

from collections.abc import Iterator, Sequence
from functools import cached_property

import numpy as np

from xinfo.analyses.network.scans import Round, Scan
from xinfo.block.embedding import embed, find_samples
from xinfo.block.orders import Orders
from xinfo.core.arrays import FloatArray, IntArray
from xinfo.core.samples import Column, Samples
from xinfo.core.significance import TestPlan
from xinfo.core.streams import Draws
from xinfo.estimators.linear import algebra
from xinfo.estimators.linear.basis import Basis, clearly_kept
from xinfo.estimators.linear.estimator import LinearEstimator
from xinfo.estimators.stacking import chunks
from xinfo.measures.terms import Columns

_LEAST_PIVOT = 1e-10  # of the conditions and the present, whose roots divide the products
_KEPT_FLOATS = 2**25  # larger pools and orders are made again each time


class LinearRounds:
    """Serves the rounds of one test whose columns all come from a pool and have no gaps."""

    def __init__(
        self,
        estimator: LinearEstimator,
        pool: Sequence[Column],
        times: range,
        test: TestPlan,
        seed: int,
    ) -> None:
        self._estimator, self._test = estimator, test
        self._draws = Draws(seed, range(test.surrogates), test.surrogates)
        self._samples = Samples(len(pool[0].channel.values), times)
        self._pool = [column for column in dict.fromkeys(pool) if self._is_whole(column)]
        self._places = {column: place for place, column in enumerate(self._pool)}
        self._bias = estimator.bias_correction / (2 * self._samples.count)
        self._products: dict[tuple[object, ...], FloatArray] = {}
        self._last: tuple[Columns, FloatArray | None] | None = None

    def _is_whole(self, column: Column) -> bool:
        samples = find_samples([column], self._samples.times, reach=0)
        return samples.count == self._samples.count

    def fill(self, scan: Scan, round_: Round, surrogates: range) -> None:
        fixed = round_.given + round_.present
        usable = round_.test is self._test and len(round_.present) == 1
        usable &= self._samples.count >= self._estimator._fewest_samples(len(fixed) + 1)
        # For a few candidates it is quicker to move them.
        if not usable or len(round_.candidates) < 2 or not self._places.keys() >= set(fixed):
            return
        if self._last is None or self._last[0] != fixed:
            self._last = fixed, self._informations(fixed)
        if (informations := self._last[1]) is None:
            return
        places = np.array(
            [self._places.get(c[0], -1) if len(c) == 1 else -1 for c in round_.candidates]
        )
        rows = np.flatnonzero(places >= 0)
        scan.value[rows] = informations[places[rows], 0, 0]
        scan.null[rows] = informations[places[rows], :, 1 + surrogates.start : 1 + surrogates.stop]
        scan.n_samples[rows] = self._samples.count

    def _informations(self, fixed: Columns) -> FloatArray | None:
        """(pool, version, unmoved and then each surrogate); NaN where rounding could matter."""
        variable = self._estimator._scale(embed(fixed, self._samples), self._samples)
        basis = Basis.of(variable, self._samples)
        if len(basis) < len(fixed) or algebra.pivots(basis.factor).min() < _LEAST_PIVOT:
            return None
        cross = self._cross(fixed, basis, variable.values[-1])
        plain, pivot = algebra.informations(cross[:, None])
        versions = {False: plain, True: plain}
        if len(fixed) > 1 and any(self._test.residual):
            versions[True], moved_pivot = self._of_residuals(cross, fixed[:-1], basis)
            pivot = np.minimum(pivot, moved_pivot)
        informations = np.stack([versions[one] for one in self._test.residual], axis=1)
        trusted = pivot.min(axis=1) > max(algebra.TRUSTED_PIVOT, clearly_kept(len(fixed) + 1))
        trusted &= cross.any(axis=(1, 2))  # a flat column is all zeros
        return np.where(trusted[:, None, None], informations - self._bias, np.nan)

    def _cross(self, fixed: Columns, basis: Basis, present: FloatArray) -> FloatArray:
        """(pool, row of the basis, order)."""
        # An orthonormal row depends on the columns up to its own.
        rows = {("basis", *fixed[: at + 1]): row for at, row in enumerate(basis.rows[:-1])}
        rows["present", fixed[-1]] = present
        known = self._products
        self._products = {
            key: known[key] if key in known else self._moved(row) for key, row in rows.items()
        }
        cross = np.stack(list(self._products.values()), axis=1)
        weights = basis.factor[-1]
        if len(weights) > 1:
            cross[:, -1] -= algebra.combine(weights[None, :-1], cross[:, :-1])[:, 0]
        cross[:, -1] /= weights[-1]
        return cross

    def _of_residuals(
        self, cross: FloatArray, given: Columns, basis: Basis
    ) -> tuple[FloatArray, FloatArray]:
        """The informations and pivots when each column moves without its fit to the given."""
        of_columns = cross[[self._places[column] for column in given]].reshape(len(given), -1)
        of_basis = algebra.combine(algebra.inverse(basis.factor[:-1, :-1]), of_columns)
        fit = cross[:, :-1, 0]
        left = cross - algebra.combine(fit, of_basis).reshape(cross.shape)
        return algebra.informations(left[:, None], 1 - algebra.gram(fit[:, None]))

    def _moved(self, row: FloatArray) -> FloatArray:
        """(pool, order): the row's product with each moved column."""
        parts = []
        for inverses in self._kept_inverses or self._inverses():
            moved = algebra.moved(row, inverses)
            panels = self._kept_panels or self._panels()
            parts.append(np.concatenate([algebra.products(panel, moved) for panel in panels]))
        return np.concatenate(parts, axis=1)

    def _panels(self) -> Iterator[FloatArray]:
        for part in chunks(len(self._pool), self._samples.count, algebra.WORKSPACE):
            variable = embed(self._pool[part], self._samples)
            yield self._estimator._scale(variable, self._samples).values

    def _inverses(self) -> Iterator[IntArray]:
        assert self._test.null is not None
        orders, unmoved = Orders(self._test.null), np.arange(self._samples.count)[None]
        for at, draws in orders.batches(self._draws, self._samples, self._samples.count):
            drawn = orders.draw(draws, self._samples)
            inverses = np.empty_like(drawn)
            np.put_along_axis(inverses, drawn, unmoved, axis=1)
            yield inverses if at.start else np.concatenate([unmoved, inverses])

    @cached_property
    def _kept_panels(self) -> list[FloatArray]:
        return list(self._panels()) if self._is_small(len(self._pool)) else []

    @cached_property
    def _kept_inverses(self) -> list[IntArray]:
        return list(self._inverses()) if self._is_small(self._test.surrogates) else []

    def _is_small(self, n_rows: int) -> bool:
        return n_rows * self._samples.count <= _KEPT_FLOATS
