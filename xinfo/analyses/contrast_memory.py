"""Finds pairs whose levels differ in autocorrelation, and so in a bias that no relabelling has."""

from functools import cache

import numpy as np

from xinfo.block.recipe import Block
from xinfo.core.arrays import BoolArray
from xinfo.core.samples import Channel

_LEAST_RATIO = 1.25  # between the levels' values of 1 - autocorrelation
_LEAST_T = 4


def unequal_memory(block: Block, first: BoolArray) -> BoolArray:
    """(source, target): where both sides differ. A change of coupling alone alters only one."""
    differs = cache(lambda channel: _levels_differ(channel.raw or channel, first))
    sources, targets = (
        np.array([any(differs(member.channel) for member in group) for group in side])
        for side in (block.sources, block.targets)
    )
    return sources[:, None] & targets


def _levels_differ(channel: Channel, first: BoolArray) -> bool:
    """Welch's test on each trial's squared steps, relative to its power."""
    if channel.categorical or channel.values.shape[1] < 2:
        return False
    values = channel.masked()
    means, errors = [], []
    for trials in (values[first], values[~first]):
        power = np.square(trials - trials.mean()).mean(axis=1)
        roughness = np.ma.log(np.square(np.diff(trials)).mean(axis=1) / power).compressed()
        if len(roughness) < 2:
            return False
        means.append(roughness.mean())
        errors.append(roughness.var(ddof=1) / len(roughness))
    gap = abs(means[0] - means[1])
    return bool(gap > max(np.log(_LEAST_RATIO), _LEAST_T * np.sqrt(sum(errors))))
