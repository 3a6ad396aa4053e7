"""Applies a test's null to the cells of a block."""

from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np

from xinfo.block.comparison import Comparison
from xinfo.block.embedding import embed, scaled
from xinfo.block.recipe import Block
from xinfo.core.arrays import FloatArray, IntArray
from xinfo.core.estimator import PairBatch, PairEstimates
from xinfo.core.samples import Column, Reordered, Samples, Variable
from xinfo.core.significance import GridNull, SampleNull, SeriesNull
from xinfo.core.streams import Draws, stream_key
from xinfo.measures.terms import Cell, Columns, EntropySum, Information

_BATCH_VALUES = 8_000_000  # surrogate values in memory at once


def polynomial_fit(source: Variable, given: Variable, degree: int) -> FloatArray:
    """The least-squares prediction of the source from powers of each given column."""
    centred = given.values - given.values.mean(axis=1, keepdims=True)
    spread = centred.std(axis=1, keepdims=True)
    standard = centred / np.where(spread > 0, spread, 1)
    powers = np.concatenate([standard**power for power in range(1, degree + 1)])
    powers -= powers.mean(axis=1, keepdims=True)
    mean = source.values.mean(axis=1, keepdims=True)
    coefficients = np.linalg.lstsq(powers.T, (source.values - mean).T)[0]
    return mean + coefficients.T @ powers


class Surrogates:
    """The surrogate values of a block's cells: (version of the null, surrogate) for each."""

    def __init__(self, block: Block) -> None:
        test = block.recipe.test
        self.estimator, self.draws = block.recipe.estimator, block.draws
        self.null = test.null if test else None
        self.versions = test.residual if test else ()
        self.moves_own_past = block.recipe.measure.cell is Cell.CHANNEL
        self._last: tuple[object, IntArray] | None = None

    def of_pairs(self, batch: PairBatch) -> PairEstimates | None:
        """The estimator's fast path, with the surrogates if there are any."""
        if self.null is None:
            return self.estimator._all_pairs(batch)
        if isinstance(self.null, SeriesNull) or getattr(self.null, "_uses_given", False):
            return None
        samples, estimates, nulls = batch.samples, None, []
        for draws in self._batches(samples, samples.count):
            orders = self._orders(np.empty((0, samples.count)), samples, draws)
            estimates = self.estimator._all_pairs(
                replace(batch, orders=orders, residual=self.versions)
            )
            if estimates is None or estimates.null is None:
                return None
            batch = replace(batch, wanted=batch.wanted & estimates.settled)
            nulls.append(estimates.null)
        if estimates is None:
            return None
        return replace(estimates, settled=batch.wanted, null=np.concatenate(nulls, axis=-1))

    def of_sources(self, comparison: Comparison) -> FloatArray:
        """(source, version, surrogate)."""
        sources, samples = comparison.sources, comparison.samples
        values = np.full((len(sources), len(self.versions), len(self.draws.numbers)), np.nan)
        if isinstance(self.null, SeriesNull):
            for row, term in zip(values, comparison.terms, strict=True):
                row[:] = self._from_new_series(comparison, term)
            return values
        degree = self.estimator._residual_degree
        movers = [
            Reordered(
                source,
                np.empty((0, 0), np.intp),
                polynomial_fit(source, comparison.given, degree)
                if residual and comparison.given.width
                else None,
            )
            for source in sources
            for residual in self.versions
        ]
        flat = values.reshape(len(movers), -1)
        width = max(source.width for source in sources)
        for draws in self._batches(samples, samples.count * width):
            orders = self._orders(comparison.given.values, samples, draws)
            at = self._positions(draws)
            if orders.min() < 0:
                flat[:, at] = self._across_gaps(comparison, movers, orders)
                continue
            at_once = max(1, _BATCH_VALUES // (orders.size * width))
            for first in range(0, len(movers), at_once):
                batch = [replace(one, orders=orders) for one in movers[first : first + at_once]]
                flat[first : first + at_once, at] = comparison.prepared.reordered(batch)
        return values

    def of_set(self, term: EntropySum, samples: Samples) -> FloatArray:
        """(surrogate,), moving each variable but the first on its own."""
        values = np.full(len(self.draws.numbers), np.nan)
        # In order of label, so that the order of the set changes nothing.
        fixed, *moved = sorted(term.variables, key=lambda columns: columns[0].channel.label)
        for draws in self._batches(samples, samples.count * len(moved)):
            streams = [
                self._moved_variables(
                    columns, samples, replace(draws, seed=stream_key(draws.seed, "variable", n))
                )
                for n, columns in enumerate(moved)
            ]
            first = embed(fixed, samples)
            for at, surrogates in enumerate(zip(*streams, strict=True), self._positions(draws).start):
                kept = np.logical_and.reduce([order >= 0 for _, order in surrogates])
                left = _restricted(samples, kept)
                if left.count < self.estimator._fewest_samples(len(term.columns)):
                    continue
                variables = [first.holding(first.values.compress(kept, axis=1))]
                variables += [v.holding(v.values.take(o[kept], axis=1)) for v, o in surrogates]
                values[at] = self.estimator._entropy_sum(variables, term.weights, left, False).value
        return values

    def _moved_variables(
        self, columns: Columns, samples: Samples, draws: Draws
    ) -> Iterator[tuple[Variable, IntArray]]:
        if isinstance(self.null, SeriesNull):
            for renewed in self._renewed(columns, [columns], draws):
                yield embed(renewed[0], samples), np.arange(samples.count)
        else:
            variable = embed(columns, samples)
            for order in self._orders(np.empty((0, samples.count)), samples, draws):
                yield variable, order

    def _batches(self, samples: Samples, values_each: int) -> Iterator[Draws]:
        """This block's surrogates, as many as the grid allows, a memory's worth at a time."""
        assert self.null is not None
        total = self.null._count(_occupied_shape(samples), self.draws.total)
        start, stop = self.draws.numbers.start, min(self.draws.numbers.stop, total)
        size = max(1, _BATCH_VALUES // values_each)
        for first in range(start, stop, size):
            yield Draws(self.draws.seed, range(first, min(first + size, stop)), total)

    def _positions(self, draws: Draws) -> slice:
        first = self.draws.numbers.start
        return slice(draws.numbers.start - first, draws.numbers.stop - first)

    def _orders(self, given: FloatArray, samples: Samples, draws: Draws) -> IntArray:
        """(surrogate, sample): the sample that each takes its source from, or -1 for a gap."""
        reusable = samples.present is None and not getattr(self.null, "_uses_given", False)
        key = (samples.shape, draws)
        if reusable and self._last is not None and self._last[0] == key:
            return self._last[1]
        if isinstance(self.null, SampleNull):
            orders = self.null._orders(given, samples, draws)
        else:
            assert isinstance(self.null, GridNull)
            orders = self.null._orders(_occupied_shape(samples), draws)
            if samples.present is not None:
                present = samples.present[samples.present.any(axis=1)].ravel()
                orders = np.where(present, np.cumsum(present) - 1, -1)[orders[:, present]]
        orders = np.ascontiguousarray(orders, dtype=np.intp)
        if reusable:
            self._last = key, orders
        return orders

    def _across_gaps(
        self, comparison: Comparison, movers: Sequence[Reordered], orders: IntArray
    ) -> FloatArray:
        """Drop the samples that meet a gap. Closing gaps would break the source's rhythm."""
        estimator, term = self.estimator, comparison.terms[0]
        values = np.full((len(movers), len(orders)), np.nan)
        width = max(len(one.columns) for one in comparison.terms)
        for number, order in enumerate(orders):
            kept = order >= 0
            left = _restricted(comparison.samples, kept)
            if left.count < estimator._fewest_samples(width):
                continue
            target, given = (
                scaled(estimator, embed(columns, left), left) for columns in (term.target, term.given)
            )
            prepared = estimator._prepare(target, given, left)
            for row, mover in enumerate(movers):
                moved = replace(mover, orders=order[None]).surrogate(0)
                source = moved.holding(moved.values.compress(kept, axis=1))
                values[row, number] = prepared.estimate(source).value
        return values

    def _renewed(
        self, source: Columns, variables: Sequence[Columns], draws: Draws
    ) -> Iterator[list[Columns]]:
        """The variables with the source's channels replaced by each surrogate's series."""
        assert isinstance(self.null, SeriesNull)
        channels = list(dict.fromkeys(column.channel for column in source))
        for series in self.null._series(channels, draws):
            new = {old: replace(old, values=one) for old, one in zip(channels, series, strict=True)}
            yield [tuple(Column(new[c], lag) for c, lag in columns) for columns in variables]

    def _from_new_series(self, comparison: Comparison, term: Information) -> FloatArray:
        estimator, samples, prepared = self.estimator, comparison.samples, comparison.prepared
        values = np.full(len(self.draws.numbers), np.nan)
        moved = [term.source, term.target] if self.moves_own_past else [term.source]
        for draws in self._batches(samples, 1):
            for at, renewed in enumerate(self._renewed(term.source, moved, draws)):
                source, *target = (scaled(estimator, embed(c, samples), samples) for c in renewed)
                if target:
                    prepared = estimator._prepare(target[0], comparison.given, samples)
                values[at] = prepared.estimate(source).value
        return values


def _occupied_shape(samples: Samples) -> tuple[int, int]:
    """The grid without its empty trials, which take no part in a null."""
    if samples.present is None:
        return samples.shape
    return int(samples.present.any(axis=1).sum()), len(samples.times)


def _restricted(samples: Samples, kept: np.ndarray) -> Samples:
    if kept.all():
        return samples
    present = np.zeros(samples.shape, bool)
    present.flat[samples.places[kept]] = True
    return replace(samples, present=present)
