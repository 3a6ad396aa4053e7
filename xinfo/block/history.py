"""``history="bic"``: the order of each target's own past."""

from dataclasses import replace

import numpy as np

from xinfo.core.arrays import FloatArray
from xinfo.core.estimator import Estimator
from xinfo.estimators.autoregression import autoregressive_bic
from xinfo.estimators.markov import markov_bic
from xinfo.measures.terms import Group

LONGEST_HISTORY = 12


def history_bic(estimator: Estimator, target: Group, longest: int, tau: int) -> FloatArray:
    """The BIC of orders 1 to ``longest``; infinite where the data cannot support one."""
    channels = [member.channel for member in target]
    if estimator._symbolic:
        return markov_bic(channels, longest, tau)
    if numeric := [channel for channel in channels if not channel.categorical]:
        return autoregressive_bic(numeric, longest, tau)
    codes = [replace(channel, values=channel.values.astype(np.int64)) for channel in channels]
    return markov_bic(codes, longest, tau)


def with_chosen_history(estimator: Estimator, target: Group) -> Group:
    scores = history_bic(estimator, target, LONGEST_HISTORY, target[0].lags["tau"])
    history = 1 + int(np.argmin(np.where(np.isnan(scores), np.inf, scores)))
    return tuple(replace(member, lags={**member.lags, "history": history}) for member in target)
