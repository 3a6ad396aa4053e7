"""The slow, obvious twin of the neighbour estimators: every distance, and plain formulas."""

import numpy as np
from scipy.special import digamma, gammaln

from xinfo.core.samples import Channel, Column, Variable


def variable(values, label="x"):
    """From (column, sample)."""
    channel = Channel(np.empty((1, 0)), None, label, key=sum(label.encode()))
    values = np.array(values, np.float64, order="C", ndmin=2)
    return Variable(values, tuple(Column(channel, lag) for lag in range(len(values))))


def admitted(samples, theiler):
    same_trial = samples.trial[:, None] == samples.trial
    return ~(same_trial & (np.abs(samples.time[:, None] - samples.time) <= theiler))


def distances(points):
    apart = np.zeros((points.shape[1],) * 2)
    for row in points:
        np.maximum(apart, np.abs(row[:, None] - row), out=apart)
    return apart


def nearest(apart, allowed, k):
    """(point, k) numbers, and their distances."""
    apart = np.where(allowed, apart, np.inf)
    numbers = np.argsort(apart, axis=1, kind="stable")[:, :k]
    return numbers, np.take_along_axis(apart, numbers, 1)


def euclidean(points):
    return np.sqrt(sum(np.square(row[:, None] - row) for row in points))


def in_boxes(points, radii, allowed):
    """Counts strictly within (axis, point) radii."""
    inside = allowed.copy()
    for row, radius in zip(points, radii, strict=True):
        inside &= np.abs(row[:, None] - row) < radius[:, None]
    return inside.sum(axis=1)


def ksg_members(variables, allowed, k, algorithm):
    """For each variable, who is near enough to be counted."""
    aparts = [distances(points) for points in variables]
    numbers, reach = nearest(np.max(aparts, axis=0), allowed, k)
    if algorithm == 1:
        return [allowed & (apart < reach[:, -1:]) for apart in aparts]
    radii = [np.take_along_axis(apart, numbers, 1).max(axis=1) for apart in aparts]
    return [allowed & (apart <= r[:, None]) for apart, r in zip(aparts, radii, strict=True)]


def ksg_locals(source, target, given, allowed, k, algorithm):
    a, b, c = ksg_members([source, target, given], allowed, k, algorithm)
    n, n_c, n_ac, n_bc = len(a), c.sum(1), (a & c).sum(1), (b & c).sum(1)
    if algorithm == 1:
        conditions = digamma(n_c + 1) if len(given) else digamma(n)
        return digamma(k) + conditions - digamma(n_ac + 1) - digamma(n_bc + 1)
    shared = digamma(k) - digamma(n_ac) - digamma(n_bc)
    if not len(given):
        return shared - 1 / k + digamma(n)
    return shared - 2 / k + digamma(n_c) + 1 / n_ac + 1 / n_bc


def kozachenko_leonenko(points, allowed, k):
    d, n = points.shape
    radius = nearest(euclidean(points), allowed, k)[1][:, -1]
    return digamma(n) - digamma(k) + d / 2 * np.log(np.pi) - gammaln(d / 2 + 1) + d * np.log(radius)


def box_members(points, radii, allowed):
    inside = allowed.copy()
    for row, radius in zip(points, radii, strict=True):
        inside &= np.abs(row[:, None] - row) <= radius
    return inside


def standard(points):
    return (points - points.mean(1, keepdims=True)) / points.std(1, ddof=1, keepdims=True)
