"""One round's estimates: I(candidate ; target's present | given), with their surrogates."""

from collections.abc import Sequence
from dataclasses import dataclass, fields, replace
from typing import Protocol

import numpy as np

from xinfo.analyses.network.responses import has_response
from xinfo.block.cells import WindowCells
from xinfo.block.recipe import Block, Outputs, Recipe
from xinfo.block.surrogates import Surrogates
from xinfo.core.arrays import FloatArray, IntArray
from xinfo.core.samples import Column
from xinfo.core.significance import TestPlan
from xinfo.estimators.linear.estimator import LinearEstimator
from xinfo.estimators.stacking import chunks
from xinfo.measures.terms import Cell, Columns, Group, Information, Measure, Member, Roles, Term

_CANDIDATE_FLOATS = 2**24  # of embedded candidates in memory at once


def _members(columns: Columns) -> Group:
    return tuple(Member(channel, {"lag": lag}) for channel, lag in columns)


def _information(roles: Roles) -> tuple[Term, ...]:
    source, target, given = (
        tuple(Column(member.channel, member.lags["lag"]) for member in group)
        for group in (roles.sources[0], roles.target, roles.given)
    )
    return (Information(source, target, given),)


_OF_COLUMNS = Measure("transfer_entropy", "transfer entropy", Cell.PAIR, _information)


@dataclass(frozen=True, eq=False)
class Round:
    """Candidates that compete to explain the present, beyond what the given explains."""

    candidates: Sequence[Columns]
    present: Columns
    given: Columns
    test: TestPlan


@dataclass(frozen=True, eq=False)
class Scan:
    """Each array begins with the candidates."""

    value: FloatArray
    n_samples: IntArray
    flags: IntArray
    null: FloatArray  # (candidate, version, surrogate)

    @classmethod
    def empty(cls, round_: Round, surrogates: range) -> "Scan":
        size = len(round_.candidates)
        null = np.full((size, len(round_.test.residual), len(surrogates)), np.nan)
        return cls(np.full(size, np.nan), np.zeros(size, np.int64), np.zeros(size, np.int32), null)

    def put(self, rows: IntArray, part: "Scan") -> None:
        for field in fields(self):
            getattr(self, field.name)[rows] = getattr(part, field.name)


class Shortcut(Protocol):
    def fill(self, scan: Scan, round_: Round, surrogates: range) -> None:
        """Give some candidates the general path's numbers, and leave the others NaN."""


@dataclass(frozen=True, eq=False)
class Scanner:
    recipe: Recipe
    times: range  # the same for every lag, so that the candidates compete on equal terms
    shortcut: Shortcut | None = None

    def scan(self, round_: Round, surrogates: range = range(0)) -> Scan:
        scan = Scan.empty(round_, surrogates)
        if self.shortcut:
            self.shortcut.fill(scan, round_, surrogates)
        left = np.flatnonzero(np.isnan(scan.value))
        floats_each = round_.present[0].channel.values.size * max(map(len, round_.candidates))
        for part in chunks(len(left), floats_each, _CANDIDATE_FLOATS):
            candidates = [round_.candidates[row] for row in left[part]]
            scan.put(left[part], self._general(replace(round_, candidates=candidates), surrogates))
        return scan

    def _general(self, round_: Round, surrogates: range) -> Scan:
        # With nothing given, a source is its own residual, and one version serves for both.
        test = round_.test if round_.given else replace(round_.test, residual=(False,))
        block = Block(
            replace(self.recipe, measure=_OF_COLUMNS, test=test),
            [_members(candidate) for candidate in round_.candidates],
            [_members(round_.present)],
            _members(round_.given),
            [self.times],
            surrogates,
        )
        outputs = Outputs.empty(block)
        nulls = Surrogates(block)
        nulls.fits_evoked_free = nulls.fits_evoked_free and self._minds_response(round_.given)
        WindowCells(block, 0, outputs, nulls).fill(range(len(block.sources)), 0)
        return Scan(*(getattr(outputs, field.name)[:, 0, 0] for field in fields(Scan)))

    def _minds_response(self, given: Columns) -> bool:
        """Whether the residual null should be of the signals less their mean over trials.

        A response in the conditions distorts its fit. But the mean mixes the trials, which leaves
        linear links as they are and blurs all others, so it is not subtracted without need.
        """
        if isinstance(self.recipe.estimator, LinearEstimator):
            return True
        return any(map(has_response, {column.channel for column in given}))
