"""What is done to each embedded column before a neighbour search."""

from dataclasses import replace

import numpy as np

from xinfo.core.arrays import FloatArray
from xinfo.core.flags import Flag
from xinfo.core.samples import Variable
from xinfo.core.streams import stream_key

_TIE_SAMPLES = 2048  # enough to tell how coarse a column is
_REPEATING_SHARE = 0.1
_COARSE = 1 / 200  # the chance that two samples are equal


def deviations(variable: Variable) -> FloatArray:
    """Each column's standard deviation, in the data's units."""
    from xinfo.kernels.neighbors.columns import standardise

    return np.array([standardise(row) for row in np.array(variable.values, np.float64, order="C")])


def scaled(variable: Variable, normalize: bool, noise: float = 0.0) -> Variable:
    """Standardise and jitter. The jitter depends on the seed, the channel's label and the lag."""
    from xinfo.kernels.neighbors.columns import add_jitter, standardise

    values = np.array(variable.values, np.float64, order="C")
    if normalize or noise:
        for row, (channel, lag) in zip(values, variable.columns, strict=True):
            deviation = standardise(row)
            if noise and deviation:
                add_jitter(row, noise, stream_key(channel.key, "jitter", lag))
            if not normalize:
                row *= deviation
    return variable.holding(values)


def flagging_ties(variable: Variable, jittered: bool) -> Variable:
    """Jitter cures the ties of a finely quantised signal, but not those of a coarse one."""
    for row in variable.values:
        ordered = np.sort(row[:: -(-len(row) // _TIE_SAMPLES)] if jittered else row)
        n, changes = len(ordered), np.flatnonzero(ordered[1:] != ordered[:-1])
        if not 0 < len(changes) < (1 - _REPEATING_SHARE) * (n - 1):
            continue
        sizes = np.diff(changes, prepend=-1, append=n - 1)
        if not jittered or (sizes * (sizes - 1)).sum() > _COARSE * n * (n - 1):
            return replace(variable, flags=variable.flags | Flag.TIES)
    return variable
