"""A fast path for Gaussian contrasts: any set of trials has the sum of their own moments."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass

import numpy as np

from xinfo.analyses.contrast_series import Sides
from xinfo.block.embedding import lagged
from xinfo.block.recipe import Recipe
from xinfo.core.arrays import BoolArray, FloatArray
from xinfo.core.samples import Column, Samples
from xinfo.estimators.gaussian import Gaussian
from xinfo.estimators.stacking import chunks
from xinfo.measures.terms import Columns, Information, Term

COST = 0.5  # of a surrogate, in plain estimates

_WIDEST = 24  # columns; the cost grows with their cube
_FLOATS = 500_000  # in one array
# Moments lose as many digits as a column loses of its variance, given the others.
_TRUSTED_SHARE = 1e-6
_INFORMATION = {(2, 0): 1, (2, 1): 1, (2,): -1, (2, 0, 1): -1}


def applies(recipe: Recipe) -> bool:
    return isinstance(recipe.estimator, Gaussian) and not recipe.given_excludes_pair


def _variables(term: Term) -> tuple[Columns, ...]:
    return (
        (term.source, term.target, term.given) if isinstance(term, Information) else term.variables
    )


def widths(terms: Sequence[Term]) -> tuple[tuple[int, ...], ...]:
    """Cells of one measure that agree in these are the same sum of entropies."""
    return tuple(tuple(map(len, _variables(term))) for term in terms)


@dataclass(frozen=True, eq=False)
class Cells:
    """Cells that share their samples, each a weighted sum of entropies of its own columns."""

    columns: list[Column]
    rows: np.ndarray  # (cell, column of the cell), into ``columns``
    weights: list[tuple[list[int], int]]
    correct_bias: bool

    @classmethod
    def of(cls, recipe: Recipe, cells: Iterable[Sequence[Term]]) -> "Cells | None":
        if not applies(recipe):
            return None
        assert isinstance(recipe.estimator, Gaussian)
        numbers: dict[Column, int] = {}
        rows = []
        for terms in cells:
            columns = [column for term in terms for column in term.columns]
            rows.append([numbers.setdefault(column, len(numbers)) for column in columns])
        if len(rows[0]) > _WIDEST:
            return None
        weights, start = [], 0
        for term, sizes in zip(terms, widths(terms), strict=True):
            ends = np.cumsum([start, *sizes]).tolist()
            signs = _INFORMATION if isinstance(term, Information) else term.weights
            for subset, weight in signs.items():
                if chosen := [at for one in subset for at in range(ends[one], ends[one + 1])]:
                    weights.append((chosen, weight))
            start = ends[-1]
        return cls(list(numbers), np.array(rows), weights, recipe.estimator.bias_correction)

    def differences(self, samples: Samples, sides: Sides) -> tuple[FloatArray, BoolArray]:
        """(cell, surrogate), and for each cell whether its numbers can be trusted."""
        # (trial, column, time), with a last column of ones that sums and counts the samples.
        grid = np.ones((samples.n_trials, len(self.columns) + 1, len(samples.times)))
        for at, (channel, lag) in enumerate(self.columns):
            grid[:, at] = lagged(channel.values, lag, samples.times)
        rows = np.pad(self.rows, [(0, 0), (0, 1)], constant_values=len(self.columns))
        first = sides.first[:, sides.present].T
        members = np.concatenate([first, ~first], axis=1).astype(np.float64)
        n_cells, width = rows.shape
        floats_each = width * max(samples.count, width * max(members.shape))
        values, trusted = np.empty((n_cells, len(sides.first))), np.empty(n_cells, bool)
        for cells in chunks(n_cells, floats_each, _FLOATS):
            own = _moments(grid, rows[cells], sides)
            summed = (own.swapaxes(1, 2) @ members).reshape(len(own), width, width, -1)
            of_side, trusted[cells] = self._values(np.moveaxis(summed, 0, 2))
            values[cells] = np.subtract(*np.split(of_side, 2, axis=1))
        return values, trusted

    def _values(self, moments: FloatArray) -> tuple[FloatArray, BoolArray]:
        """From (column, column, cell, side), less the constants that a difference cancels."""
        count, sums = moments[-1, -1], moments[-1, :-1]
        scatter = moments[:-1, :-1] - sums[:, None] * (sums / count)
        least = _TRUSTED_SHARE * np.moveaxis(np.diagonal(moments), -1, 0)
        values, trusted = np.zeros(count.shape), np.ones(len(count), bool)
        for chosen, weight in self.weights:
            left = scatter[np.ix_(chosen, chosen)]
            for column in chosen:
                pivot = left[0, 0]
                trusted &= (pivot > least[column]).all(axis=-1)
                values += weight / 2 * np.log(pivot / (count - 1))
                left = left[1:, 1:] - left[1:, :1] * (left[0, 1:] / pivot)
            if self.correct_bias:
                values += weight * len(chosen) * (len(chosen) + 1) / (4 * count)
        return values, trusted


def _moments(grid: FloatArray, rows: np.ndarray, sides: Sides) -> FloatArray:
    """(cell, present trial of each stretch, pair of columns)."""
    parts = []
    for stretch, trials in enumerate(sides.present):
        part = grid
        if len(sides.present) > 1 or not trials.all():
            part = grid[..., sides.stretch_of_time == stretch][trials]
        own = part[:, rows].swapaxes(0, 1)
        parts.append((own @ own.swapaxes(2, 3)).reshape(*own.shape[:2], rows.shape[1] ** 2))
    return np.concatenate(parts, axis=1)
