"""KSG mutual and conditional information for one target and many sources."""

from collections.abc import Sequence

import numpy as np
from scipy.special import digamma

from xinfo.core.arrays import FloatArray, IntArray
from xinfo.core.estimator import Estimate, PreparedTarget
from xinfo.core.samples import Variable
from xinfo.estimators.neighbors.degenerate import SINGULAR, TOO_FEW, CopyCheck
from xinfo.estimators.neighbors.digammas import digammas
from xinfo.kernels.neighbors.cloud import Cloud, just_above
from xinfo.kernels.neighbors.theiler import Exclusion


def counting_radii(cloud: Cloud, widths: Sequence[int], k: int, algorithm: int) -> FloatArray:
    """(axis, point): neighbours are counted strictly within these.

    The cloud's axes belong to variables of the given widths, in order.
    """
    if algorithm == 1:
        return np.broadcast_to(cloud.kth_distances(k), cloud.points.shape)
    neighbors = np.ascontiguousarray(cloud.neighbors(k).T, np.intp)
    extents = np.array([np.abs(row[neighbors] - row).max(axis=0) for row in cloud.points])
    for variable in np.split(extents, np.cumsum(widths)[:-1]):
        variable[:] = variable.max(axis=0, initial=0)
    return just_above(extents)


class NeighborTarget(PreparedTarget):
    """The axes are in the order given, target, source."""

    def __init__(
        self, target: Variable, given: Variable, exclusion: Exclusion, k: int, algorithm: int
    ) -> None:
        self.k, self.algorithm, self.n_samples = k, algorithm, len(exclusion.stamps)
        self.n_given, self.n_target = given.width, target.width
        self.cloud = Cloud.of(np.concatenate([given.values, target.values]), exclusion)
        self.copies = CopyCheck(target.values, given.values)
        self.too_few = exclusion.admitted.min() < k
        self.digammas = digammas(self.n_samples, algorithm)
        self.constant = digamma(k) + (0 if given.width else digamma(self.n_samples))
        if algorithm == 2:
            self.constant -= (2 if given.width else 1) / k

    def estimate(self, source: Variable, local: bool = False) -> Estimate:
        if self.too_few:
            return TOO_FEW
        if self.copies.singular(source.values[None])[0]:
            return SINGULAR
        terms = self._terms(source.values)
        value = float(self._value(terms.sum()))
        return Estimate(value, self.constant + terms * self.digammas.unit if local else None)

    def _value(self, total: IntArray) -> FloatArray:
        return self.constant + self.digammas.mean(total, self.n_samples)

    def _terms(self, source: FloatArray) -> IntArray:
        """The part of each local value that depends on its counts, in fixed point."""
        cloud, plain, joined = (
            self.cloud.with_axes(source),
            self.digammas.plain,
            self.digammas.joined,
        )
        widths = self.n_given, self.n_target, len(source)
        radii = counting_radii(cloud, widths, self.k, self.algorithm)
        if self.n_given:
            given, with_target, with_source, _ = cloud.nested_counts(radii, *widths[:2])
            return plain.take(given) - joined.take(with_target) - joined.take(with_source)
        target, source_only = (
            cloud.along(axes).counts(radii[axes])
            for axes in (slice(self.n_target), slice(self.n_target, None))
        )
        return -plain.take(target) - plain.take(source_only)
