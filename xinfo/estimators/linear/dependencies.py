"""Exact linear dependencies among the channels of complete conditioning."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from xinfo.core.arrays import BoolArray, FloatArray
from xinfo.core.estimator import PairBatch
from xinfo.core.samples import Channel, Column
from xinfo.estimators.linear import algebra
from xinfo.estimators.linear.basis import Basis
from xinfo.estimators.linear.stacks import Embedding

_MARGIN = 0.5  # cells nearer than this to the threshold are left to the general path


@dataclass(frozen=True, eq=False)
class Factorisation:
    """Columns in a basis, where each redundant one is a weighted sum of those kept."""

    basis: Basis
    kept: list[int]
    inverse: FloatArray  # of the basis's factor
    dropped: list[int]  # but not the flat columns
    weights: FloatArray  # (dropped, kept)
    left: FloatArray  # (dropped,): the share of variance that the sum misses

    @classmethod
    def of(cls, columns: Sequence[Column], embedding: Embedding) -> "Factorisation":
        variable = embedding.variable(columns)
        basis = Basis(embedding.samples, variable.width)
        kept, inverse = basis.add(variable), algebra.inverse(basis.factor)
        dropped = np.setdiff1d(np.flatnonzero(variable.values.any(axis=1)), kept).tolist()
        rows = variable.values[dropped]
        weights = algebra.combine(algebra.products(rows, basis.rows), inverse)
        left = np.square(algebra.without(rows, basis.rows)).sum(axis=1)
        return cls(basis, kept, inverse, dropped, weights, left)


def plainly_singular(batch: PairBatch, embedding: Embedding) -> BoolArray:
    """(source, target): where the other channels determine a pair, as under an average reference.

    Either the conditions then span every column of the source, or with the source they span the
    target. Finding that out pair by pair would take a factorisation for each.
    """
    singular = np.zeros(batch.wanted.shape, bool)
    sources = embedding.stack(batch.sources, batch.source_lags)
    targets = embedding.stack(batch.targets, (0,))
    if set(batch.source_lags) <= set(batch.past_lags):
        shares = [
            _share_of_slack(batch, embedding, lag, batch.sources) for lag in batch.source_lags
        ]
        spanned = np.transpose(shares) <= _MARGIN * algebra.pivots(sources.factors)
        singular[spanned.all(axis=1)] = True
    elif batch.source_lags == (0,) and not batch.past_lags:
        singular[:, _share_of_slack(batch, embedding, 0, batch.targets) <= _MARGIN] = True
    # A flat channel has a flag of its own.
    return singular & np.outer(sources.lengths.min(axis=1) > 0, targets.lengths[:, 0] > 0)


def _share_of_slack(
    batch: PairBatch, embedding: Embedding, lag: int, channels: Sequence[Channel]
) -> FloatArray:
    """A bound on what the other channels leave of each at this lag, relative to rounding."""
    columns = [column for column in batch.given if column.lag == lag]
    found, bounds = Factorisation.of(columns, embedding), np.full(len(columns), np.inf)
    if found.dropped:
        # Solving for a column with a negligible weight would magnify even float64's rounding.
        left = np.maximum(found.left, 1e-26) / found.basis.slack
        bounds[found.dropped] = left
        with np.errstate(divide="ignore"):
            bounds[found.kept] = (left[:, None] / found.weights**2).min(axis=0)
    by_key = {column.channel.key: bound for column, bound in zip(columns, bounds, strict=True)}
    return np.array([by_key.get(channel.key, np.inf) for channel in channels])
