"""Computes one block: decides which cells exist, and which path fills each."""

from collections import defaultdict
from collections.abc import Hashable, Iterable, Sequence
from dataclasses import replace

import numpy as np

from xinfo.block.cells import WindowCells
from xinfo.block.diagnostics import diagnose
from xinfo.block.history import with_chosen_history
from xinfo.block.pairs import PairCells
from xinfo.block.recipe import Block, Outputs, channel_keys
from xinfo.block.surrogates import Surrogates
from xinfo.core.arrays import BoolArray
from xinfo.core.flags import Flag
from xinfo.measures.terms import Cell, Group, past


def compute_block(block: Block) -> Outputs:
    outputs = Outputs.empty(block)
    if block.recipe.choose_history:
        block = with_histories(block)
        outputs.history[:] = [target[0].lags["history"] for target in block.targets]
    own = self_pairs(block)
    outputs.flags[own] = Flag.SELF
    if block.symmetric:
        _fill_symmetric(block, ~own, outputs)
    else:
        _fill(block, ~own, outputs)
    test = block.recipe.test
    if test and test.diagnose and block.surrogates.start == 0:
        _add_diagnoses(block, outputs)
    return outputs


def with_histories(block: Block) -> Block:
    """The block with each target's history chosen by BIC."""
    targets = [with_chosen_history(block.recipe.estimator, target) for target in block.targets]
    return replace(block, targets=targets, recipe=replace(block.recipe, choose_history=False))


def overlapping(rows: Sequence[Iterable[Hashable]], columns: Sequence[Iterable[Hashable]]) -> BoolArray:
    """(row, column): whether the two collections have anything in common."""
    holders = defaultdict(list)
    for column, items in enumerate(columns):
        for item in items:
            holders[item].append(column)
    shared = np.zeros((len(rows), len(columns)), bool)
    for row, items in enumerate(rows):
        for item in items:
            for column in holders.get(item, ()):
                shared[row, column] = True
    return shared


def self_pairs(block: Block) -> BoolArray:
    measure = block.recipe.measure
    if measure.cell is not Cell.PAIR:
        return np.zeros(block.shape[:2], bool)
    sources = [
        [m.channel.key for m in group if not (measure.symmetric and m.lags["delay"])]
        for group in block.sources
    ]
    return overlapping(sources, [channel_keys(group) for group in block.targets])


def _fill(block: Block, wanted: BoolArray, outputs: Outputs) -> None:
    surrogates = Surrogates(block)
    # The fast path has no locals.
    pairs = None if block.recipe.local else PairCells(block, outputs, surrogates)
    for window in range(len(block.windows)):
        left = wanted & ~pairs.fill(window, wanted) if pairs else wanted
        cells = WindowCells(block, window, outputs, surrogates)
        for column in np.flatnonzero(left.any(axis=0)).tolist():
            cells.fill(np.flatnonzero(left[:, column]).tolist(), column)


def _fill_symmetric(block: Block, wanted: BoolArray, outputs: Outputs) -> None:
    """Estimate each pair in the order of its labels, so that both orders agree to the bit."""
    sources, targets = (list(map(_labels, groups)) for groups in (block.sources, block.targets))
    rank = {labels: position for position, labels in enumerate(sorted({*sources, *targets}))}
    backwards = np.greater.outer([rank[one] for one in sources], [rank[one] for one in targets])
    _fill(block, wanted & ~backwards, outputs)
    if sources == targets:
        for array in outputs.arrays().values():
            array[backwards] = array.swapaxes(0, 1)[backwards]
    else:
        exchanged = replace(block, sources=block.targets, targets=block.sources)
        _fill(exchanged, (wanted & backwards).T, outputs.transposed())


def _labels(group: Group) -> tuple[str, ...]:
    return tuple(member.channel.label for member in group)


def _add_diagnoses(block: Block, outputs: Outputs) -> None:
    recipe = block.recipe
    assert recipe.test is not None
    has_past = "history" in recipe.measure.lags
    flags = diagnose(
        [[member.channel for member in group] for group in block.sources] or [[]],
        [[member.channel for member in group] for group in block.targets],
        [tuple(c.lag for c in past(target[:1])) if has_past else () for target in block.targets],
        recipe.span,
        recipe.test,
        recipe.measure.name,
        recipe.estimator._symbolic,
    )
    defined = ~np.isnan(outputs.value)
    outputs.flags[...] |= np.where(defined, flags[..., None], 0).astype(outputs.flags.dtype)
