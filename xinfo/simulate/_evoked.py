"""EEG-like trials with a known network."""

from collections.abc import Hashable, Iterable, Mapping, Sequence

import numpy as np
import xarray as xr

from xinfo.core.arrays import FloatArray
from xinfo.core.errors import InputError, check_integer
from xinfo.core.streams import Rng, resolve_seed, stream
from xinfo.simulate import _linear
from xinfo.simulate._layout import check_number, labelled, without_unasked
from xinfo.simulate._scalp import montage

_DIMS = ("subject", "trial", "channel", "time")
_MEMORY = 0.6
_STRENGTH = 0.4
_MICROVOLTS = 8.0  # standard deviation of a channel's own background
_ALPHA_HZ, _ALPHA_SECONDS = 10.0, 0.25  # its frequency, and how long it keeps its phase
_PEAKS = ((0.1, 0.025, -0.7), (0.3, 0.07, 1.0))  # latency (s), width (s), height


def evoked_trials(
    links: Iterable[tuple[Hashable, Hashable, int, float]] | None = None,
    *,
    channels: int | Sequence[str] = 6,
    trials: int = 30,
    samples: int = 100,
    sampling_rate: float = 100.0,
    start: float = -0.2,
    rhythm: float = 1.0,
    response: float = 1.0,
    window: slice | None = None,
    conditions: Mapping[str, float] | None = None,
    subjects: int | None = None,
    groups: Mapping[str, float] | None = None,
    rng: Rng = 0,
) -> xr.Dataset:
    """Simulate EEG-like trials round a stimulus at time 0, with a known network.

    The signal is the sum of a first-order autoregressive background, which carries the links; an
    evoked response with peaks at 100 and 300 ms, the same in every trial; and a 10 Hz rhythm of
    random phase. Channels that send a link have no rhythm: it would hide part of their state,
    which their targets would then reveal, and transfer entropy would run both ways. With the
    default links, pairwise transfer entropy is therefore due to the true links alone. There is
    no volume conduction.

    Parameters
    ----------
    links : list of (source, target, delay, strength), optional
        Delays are in samples. Default: the first channel drives the second, the third the fourth,
        and so on, at delay 1 with strength 0.4. ``[]`` gives no links.
    channels : int or list of str
        Up to 64 electrodes of the 10-10 system. The first six are F3, P3, F4, P4, Cz and Oz.
    trials, samples : int
        Trials of each subject, and samples in each.
    sampling_rate : float
        In Hz, at least 25.
    start : float
        Time of the first sample in seconds, rounded to a whole sample.
    rhythm, response : float
        Sizes of the rhythm and of the evoked response, relative to the background.
    window : slice, optional
        The links act only on target times in this span of seconds, both ends included.
    conditions : dict, optional
        Each condition's factor on the strength of all links, as in ``{"rest": 0.5, "task": 1}``.
        Trials take the conditions in turn, and get the coordinate ``condition``.
    subjects : int, optional
        Number of subjects. Left out, there is no subject dim.
    groups : dict, optional
        As ``conditions``, for subjects; the coordinate is ``group``.
    rng : int, SeedSequence, Generator or None
        The seed.

    Returns
    -------
    xarray.Dataset
        ``eeg`` (subject, trial, channel, time) in microvolts, with time in seconds and the
        positions ``x``, ``y``, ``z`` in metres; ``true_link`` and ``true_delay`` (source, target);
        and ``true_weight`` (source, target, lag). With ``window``, ``conditions`` or ``groups``,
        ``true_gain`` is the factor on the links, along the dims on which it varies.

    Examples
    --------
    >>> from xinfo import simulate
    >>> ds = simulate.evoked_trials(window=slice(0.2, 0.39), conditions={"rest": 0, "task": 1})
    >>> dict(ds.eeg.sizes)
    {'trial': 30, 'channel': 6, 'time': 100}
    >>> int(ds.true_gain.isel(trial=1).sum())
    20
    """
    seed = resolve_seed(rng)
    names, positions = montage(channels)
    rate = check_number("sampling_rate", sampling_rate, 25)
    rhythm, response = check_number("rhythm", rhythm, 0), check_number("response", response, 0)
    first = round(check_number("start", start) * rate)
    times = (first + np.arange(check_integer("samples", samples, 1))) / rate
    people = 1 if subjects is None else check_integer("subjects", subjects, 1)
    shape = (people, check_integer("trials", trials, 1), len(names), len(times))
    data = labelled(np.zeros(shape), _DIMS, seed, channel=names, time=times)
    data = _with_gain(data, window, conditions, groups)

    if links is None:
        links = [(a, b, 1, _STRENGTH) for a, b in zip(names[::2], names[1::2], strict=False)]
    weights = _linear.link_weights(_linear.check_links(links), names)
    signal = _background(data, weights, stream(seed, "background"))
    receiving_only = np.count_nonzero(weights, axis=(1, 2)) == 0
    signal += rhythm * receiving_only[:, None] * _rhythm(shape, rate, stream(seed, "rhythm"))
    signal += response * _response(times, positions)

    data["signal"] = (_DIMS, _MICROVOLTS * signal, {"units": "uV", "long_name": "simulated EEG"})
    data.time.attrs["units"] = "s"
    for axis, values in zip("xyz", positions.T, strict=True):
        data.coords[axis] = ("channel", values, {"units": "m"})
    data = without_unasked(data.rename(signal="eeg"), subject=subjects is not None)
    return _linear.with_weights(data, _linear.with_memory(weights, [_MEMORY]))


def _with_gain(
    data: xr.Dataset,
    window: slice | None,
    conditions: Mapping[str, float] | None,
    groups: Mapping[str, float] | None,
) -> xr.Dataset:
    gain = xr.DataArray(1.0)
    for name, dim, factors in (("group", "subject", groups), ("condition", "trial", conditions)):
        if factors is None:
            continue
        if not isinstance(factors, Mapping) or not factors:
            raise InputError(
                f"{name}s={factors!r} must map each name to a factor on the links, such as "
                '{"a": 1, "b": 0.5}.'
            )
        if data.sizes[dim] < len(factors):
            raise InputError(f"{len(factors)} {name}s need {dim}s={len(factors)} or more.")
        turn = np.arange(data.sizes[dim]) % len(factors)
        data = data.assign_coords({name: (dim, np.array(list(factors))[turn])})
        sizes = np.array([check_number(f"{name}s[{k!r}]", v) for k, v in factors.items()])
        gain = gain * xr.DataArray(sizes[turn], dims=dim)
    if window is not None:
        gain = gain * _inside(data.time, window)
    gain.attrs["long_name"] = "factor on the strength of the links"
    return data.assign(true_gain=gain) if gain.ndim else data


def _inside(time: xr.DataArray, window: slice) -> xr.DataArray:
    if not isinstance(window, slice) or window.step is not None:
        raise InputError(f"window={window!r} must be a span of seconds, such as slice(0.2, 0.4).")
    for end in (window.start, window.stop):
        if end is not None:
            check_number("window", end)
    inside = time.isin(time.sel(time=window))
    if not inside.any():
        raise InputError(
            f"window={window!r} holds no sample. Times run from {time.values[0]:g} to "
            f"{time.values[-1]:g} s."
        )
    return inside


def _background(data: xr.Dataset, links: FloatArray, random: np.random.Generator) -> FloatArray:
    people, trials, channels, samples = data.signal.shape
    factor = data.get("true_gain", xr.DataArray(1.0)).broadcast_like(data.signal.isel(channel=0))
    gain = factor.transpose("time", "subject", "trial").values.reshape(samples, -1)
    transient = max(
        _linear.transient_length(_linear.with_memory(level * links, [_MEMORY]))
        for level in np.unique(gain)
    )
    noise = random.standard_normal((transient + samples, people * trials, channels))
    series = _linear.autoregress(
        noise * np.sqrt(1 - _MEMORY**2),
        _MEMORY * np.eye(channels)[..., None],
        links,
        np.pad(gain, [(transient, 0), (0, 0)], mode="edge"),
    )
    return series[transient:].transpose(1, 2, 0).reshape(data.signal.shape).copy()


def _rhythm(shape: tuple[int, ...], rate: float, random: np.random.Generator) -> FloatArray:
    """A damped, noise-driven rotation of unit variance, stationary from its first sample."""
    turn = np.exp((2j * np.pi * _ALPHA_HZ - 1 / _ALPHA_SECONDS) / rate)
    state = random.standard_normal(shape) + 1j * random.standard_normal(shape)
    for t in range(1, shape[-1]):
        state[..., t] = turn * state[..., t - 1] + np.sqrt(1 - abs(turn) ** 2) * state[..., t]
    return state.real


def _response(times: FloatArray, positions: FloatArray) -> FloatArray:
    """(channel, time), largest at the top of the head."""
    wave = sum(size * np.exp(-0.5 * ((times - at) / width) ** 2) for at, width, size in _PEAKS)
    height = positions[:, 2] / np.linalg.norm(positions, axis=1)
    return np.outer(0.5 + 0.5 * height, wave)
