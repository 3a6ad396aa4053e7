"""The fast path: hands every pair of plain, complete channels to the estimator at once."""

from collections import defaultdict
from collections.abc import Hashable, Iterator, Sequence
from dataclasses import dataclass, replace

import numpy as np

from xinfo.block.analytic import chi_square
from xinfo.block.embedding import usable_times
from xinfo.block.recipe import Block, Outputs
from xinfo.block.surrogates import Surrogates
from xinfo.core.arrays import BoolArray
from xinfo.core.estimator import Estimator, PairBatch, PairEstimates
from xinfo.core.flags import UNDEFINED
from xinfo.core.samples import Channel, Column, Samples
from xinfo.measures.terms import Cell, Group, Information, Roles


@dataclass(frozen=True)
class _Rectangle:
    """Sources that share their lags, against targets that share theirs."""

    rows: list[int]
    columns: list[int]
    source_lags: tuple[int, ...]
    past_lags: tuple[int, ...]
    given: tuple[Column, ...]


def has_fast_path(estimator: Estimator) -> bool:
    return type(estimator)._all_pairs is not Estimator._all_pairs


class PairCells:
    """Fills what it can of a block's cells, and leaves the rest to the general path."""

    def __init__(self, block: Block, outputs: Outputs, surrogates: Surrogates) -> None:
        self.block, self.outputs, self.surrogates = block, outputs, surrogates
        self.recipe, self.estimator = block.recipe, block.recipe.estimator
        applies = (
            self.recipe.measure.cell is Cell.PAIR
            and has_fast_path(self.estimator)
            and all(self._is_plain(member.channel) for member in block.given)
        )
        self.rectangles = list(self._rectangles()) if applies else []

    def fill(self, window: int, wanted: BoolArray) -> BoolArray:
        """Estimate wanted cells of a window, and return those that are settled."""
        settled = np.zeros_like(wanted)
        for rectangle in self.rectangles:
            self._fill_rectangle(rectangle, window, wanted, settled)
        return settled

    def _is_plain(self, channel: Channel) -> bool:
        return self.estimator._symbolic or not channel.categorical

    def _alike(self, groups: Sequence[Group]) -> list[list[int]]:
        # Complete conditioning finds a pair's own columns by label, which outside series may share.
        in_given = {member.channel.key for member in self.block.given}
        by_lags: dict[Hashable, list[int]] = defaultdict(list)
        for position, (member, *others) in enumerate(groups):
            if others or not self._is_plain(member.channel):
                continue
            if not self.recipe.given_excludes_pair or member.channel.key in in_given:
                by_lags[tuple(member.lags.values())].append(position)
        return list(by_lags.values())

    def _rectangles(self) -> Iterator[_Rectangle]:
        block = self.block
        for columns in self._alike(block.targets):
            for rows in self._alike(block.sources):
                pair = Roles((block.sources[rows[0]],), block.targets[columns[0]], ())
                (plain,) = self.recipe.measure.terms(pair)
                (full,) = self.recipe.measure.terms(replace(pair, given=block.given))
                assert isinstance(plain, Information)
                assert isinstance(full, Information)
                source_lags = tuple(column.lag for column in plain.source)
                past_lags = tuple(column.lag for column in plain.given)
                given = full.given[len(past_lags) :]
                # With lags that differ by channel, a pair's samples depend on who is left out.
                longest = {channel.key: lag for channel, lag in given}
                if not self.recipe.given_excludes_pair or (
                    len(longest) > 2 and len(set(longest.values())) == 1
                ):
                    yield _Rectangle(rows, columns, source_lags, past_lags, given)

    def _fill_rectangle(
        self, rectangle: _Rectangle, window: int, wanted: BoolArray, settled: BoolArray
    ) -> None:
        block, given = self.block, rectangle.given
        n_trials, n_times = block.series_shape
        lags = [0, *rectangle.source_lags, *rectangle.past_lags]
        all_lags = lags + [column.lag for column in given]
        times = usable_times(all_lags, block.windows[window], n_times, self.estimator._reach)
        samples = Samples(n_trials, times)
        if samples.count < self.estimator._fewest_samples(len(all_lags)):
            return
        span = slice(times.start - max(all_lags), times.stop)

        def complete(channel: Channel) -> bool:
            return channel.missing is None or not channel.missing[:, span].any()

        rows = [row for row in rectangle.rows if complete(block.sources[row][0].channel)]
        columns = [at for at in rectangle.columns if complete(block.targets[at][0].channel)]
        cells = np.ix_(rows, columns)
        if not wanted[cells].any() or not all(complete(column.channel) for column in given):
            return
        test = self.recipe.test
        batch = PairBatch(
            sources=[block.sources[row][0].channel for row in rows],
            targets=[block.targets[column][0].channel for column in columns],
            source_lags=rectangle.source_lags,
            past_lags=rectangle.past_lags,
            given=given,
            samples=samples,
            wanted=wanted[cells],
            given_excludes_pair=self.recipe.given_excludes_pair,
            bartlett_seed=self.recipe.seed if test and test.analytic == "bartlett" else None,
        )
        estimates = self.surrogates.of_pairs(batch)
        if estimates is not None:
            done = batch.wanted & estimates.settled & np.isfinite(estimates.value)
            done &= np.asarray(estimates.flags) & int(UNDEFINED) == 0
            settled[cells] |= done
            self._record(estimates, done, rows, columns, window, samples.count)

    def _record(
        self,
        estimates: PairEstimates,
        done: BoolArray,
        rows: list[int],
        columns: list[int],
        window: int,
        n_samples: int,
    ) -> None:
        outputs, test = self.outputs, self.recipe.test
        in_rows, in_columns = np.nonzero(done)
        cells = (np.take(rows, in_rows), np.take(columns, in_columns), window)
        value, flags, bias, df = (
            np.broadcast_to(array, done.shape)[done]
            for array in (estimates.value, estimates.flags, estimates.bias, estimates.df)
        )
        outputs.value[cells] = value
        outputs.n_samples[cells] = n_samples
        outputs.flags[cells] |= flags.astype(outputs.flags.dtype)
        if estimates.null is not None:
            outputs.null[(*cells, slice(None), slice(estimates.null.shape[-1]))] = estimates.null[
                done
            ]
        if estimates.bartlett is not None:
            outputs.analytic[cells] = estimates.bartlett[:, done].T
        elif test and test.analytic == "chi2":
            outputs.analytic[cells] = chi_square(value, bias, df, n_samples)
