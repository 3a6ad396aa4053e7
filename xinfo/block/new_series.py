"""Surrogates that replace whole series, which are then embedded again."""

from collections.abc import Iterator, Sequence
from dataclasses import replace

from xinfo.block.embedding import embed
from xinfo.core.estimator import Estimator
from xinfo.core.samples import Channel, Column, Samples, Variable
from xinfo.core.significance import SeriesNull
from xinfo.core.streams import Draws
from xinfo.measures.terms import Columns


def renewed_variables(
    null: SeriesNull,
    estimator: Estimator,
    variables: Sequence[Columns],
    samples: Samples,
    draws: Draws,
) -> Iterator[list[Variable]]:
    """For each surrogate, the unscaled variables with new series in all of their channels."""
    columns = [column for variable in variables for column in variable]
    channels = list(dict.fromkeys(column.channel for column in columns))
    times, lags = samples.times, [column.lag for column in columns]
    span = slice(0, None)
    if not null._needs_whole_series:
        span = slice(times.start - max(lags) - estimator._reach, times.stop - min(lags))
    in_span = replace(samples, times=range(times.start - span.start, times.stop - span.start))
    # Successive ordinal patterns share values, and so must those of a surrogate.
    originals = [_cropped(channel.raw or channel, span) for channel in channels]
    for series in null._series(originals, draws, span.start):
        new = {}
        for channel, original, values in zip(channels, originals, series, strict=True):
            renewed = replace(original, values=values)
            new[channel] = estimator._encode(renewed) if channel.raw else renewed
        yield [
            embed([Column(new[channel], lag) for channel, lag in variable], in_span)
            for variable in variables
        ]


def _cropped(channel: Channel, span: slice) -> Channel:
    missing = None if channel.missing is None else channel.missing[:, span]
    return replace(channel, values=channel.values[:, span], missing=missing)
