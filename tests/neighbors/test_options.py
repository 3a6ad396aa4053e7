"""Jitter, flags and refusals, as a user meets them."""

import json
import pickle
from dataclasses import replace

import numpy as np
import pytest
import xarray as xr
from scipy import stats

import xinfo
from tests.neighbors import brute
from tests.signals import assert_same_numbers, chain, has_flag
from xinfo import KSG, InputError, Kernel
from xinfo.core.samples import Samples

pytestmark = pytest.mark.filterwarnings("ignore::xinfo.DataWarning")
DATA = chain(n_channels=3, n_times=300)


@pytest.mark.parametrize("normalize", [True, False])
def test_jitter_is_gaussian_and_independent_and_follows_each_column_s_deviation(normalize):
    n = 50_000
    raw = brute.variable(np.outer([1e-6, 30], np.arange(n) % 2))
    clean, noisy = (
        KSG(normalize=normalize, noise=noise)._scale(raw, Samples(1, range(n))).values
        for noise in (0, 0.01)
    )
    jitter = (noisy - clean + (not normalize) * clean.mean(axis=1, keepdims=True)) / 0.01
    jitter /= clean.std(axis=1, keepdims=True)
    assert stats.kstest(jitter.ravel(), "norm").pvalue > 0.01
    assert jitter.std() == pytest.approx(1, abs=0.01)
    assert np.abs(np.corrcoef([*jitter, np.roll(jitter[0], 1)]) - np.eye(3)).max() < 0.02
    assert len(np.unique(jitter)) == jitter.size


def test_jitter_follows_the_seed_and_the_label_alone():
    coarse = DATA.round()
    everything = xinfo.transfer_entropy(coarse)
    some = xinfo.transfer_entropy(coarse.sel(channel=["c", "a"]).chunk(channel=1)).compute()
    assert_same_numbers(some, everything.sel(source=["c", "a"], target=["c", "a"]))
    assert (xinfo.transfer_entropy(coarse, rng=1).value != everything.value).all()


def test_jitter_keeps_independent_symbols_independent():
    source, target = np.random.default_rng(0).integers(3, size=(2, 4000)) * 1.0
    result = xinfo.mutual_information(source=source, target=target)
    assert abs(result.value) < 0.05
    assert has_flag(result, "ties")


@pytest.mark.parametrize(
    ("step", "noise", "flagged"),
    [(1e-9, 0, False), (0.005, 0, True), (0.005, 1e-8, False), (0.2, 1e-8, True)],
)
@pytest.mark.parametrize("measure", [xinfo.entropy, xinfo.active_information_storage])
def test_ties_are_flagged_when_jitter_cannot_cure_them(measure, step, noise, flagged):
    series = (np.random.default_rng(0).standard_normal(3000) / step).round()
    assert has_flag(measure(channel=series, estimator=KSG(noise=noise)), "ties") == flagged


@pytest.mark.parametrize("estimator", ["ksg", "kernel"])
@pytest.mark.parametrize("measure", [xinfo.mutual_information, xinfo.transfer_entropy])
def test_a_copied_channel_is_singular_in_its_own_cells_only(measure, estimator):
    copy = (3 - 1e-5 * DATA.sel(channel=["a"])).assign_coords(channel=["copy"])
    result = measure(xr.concat([DATA, copy], "channel"), estimator=estimator)
    cells = has_flag(result, "singular").stack(pair=["source", "target"])
    assert set(cells.pair[cells].values) == {("a", "copy"), ("copy", "a")}
    assert np.isnan(result.value.sel(source="a", target="copy"))
    others = result.drop_sel(source="copy", target="copy")
    assert_same_numbers(others, measure(DATA, estimator=estimator))


@pytest.mark.parametrize("estimator", ["ksg", "kernel"])
def test_a_copy_makes_a_set_singular_and_a_near_copy_does_not(estimator):
    for error, singular in (0, True), (1e-4, False):
        data = DATA.copy()
        data[2] = data[0] + error * data[2]
        result = xinfo.multi_information(data, estimator=estimator)
        assert has_flag(result, "singular") == np.isnan(result.value) == singular


@pytest.mark.parametrize("estimator", ["ksg", "kernel"])
def test_a_delayed_copy_of_a_coin_carries_one_bit(estimator):
    coin = np.random.default_rng(0).integers(2, size=4000) * 1.0
    result = xinfo.transfer_entropy(source=coin, target=np.roll(coin, 1), estimator=estimator)
    assert result.value == pytest.approx(1, abs=0.05)


def test_gaps_that_leave_too_few_beyond_the_theiler_window():
    data = DATA.copy()
    data[0, 12:] = np.nan
    result = xinfo.transfer_entropy(data, target="c", estimator=KSG(theiler=4))
    assert has_flag(result, "too_few_samples").values.tolist() == [True, False, False]


def test_a_class_too_small_for_its_neighbours():
    labels = np.arange(300) < 4
    result = xinfo.mutual_information(source=labels, target=DATA[0].values)
    assert np.isnan(result.value)
    assert has_flag(result, "too_few_samples")


def test_widths_are_found_by_label_and_recorded():
    width = xr.DataArray([0.9, 0.5, 0.3], {"channel": ["c", "b", "a"]})
    estimator = Kernel(width)
    assert pickle.loads(pickle.dumps(estimator)) == replace(estimator) != Kernel(2 * width)
    result = xinfo.entropy(DATA, estimator=estimator)
    assert result.value[0] == xinfo.entropy(DATA, estimator=Kernel(width.sel(channel="a"))).value[0]
    recorded = json.loads(result.attrs["settings"])["estimator"]["width"]
    assert recorded == {"a": 0.3, "b": 0.5, "c": 0.9}


@pytest.mark.parametrize(
    ("kind", "option", "values"),
    [
        (KSG, "neighbors", [0, 2.5, True, "4"]),
        (KSG, "algorithm", [0, 3, 1.0]),
        (KSG, "theiler", [-1, "10ms"]),
        (KSG, "normalize", [1, None]),
        (KSG, "noise", [-1e-8, np.nan, np.inf, "some", True]),
        (Kernel, "width", [0, -1, np.inf, None, [0.1, 0.2], np.ones(2), DATA, -(DATA[:, 0] ** 2)]),
        (Kernel, "bias_correction", ["yes"]),
    ],
)
def test_bad_options_are_named(kind, option, values):
    for value in values:
        with pytest.raises(InputError, match=f"^{option}="):
            kind(**{option: value})


@pytest.mark.parametrize(
    ("measure", "estimator", "message"),
    [
        (xinfo.o_information, KSG(algorithm=2), "no formula for o_information"),
        (xinfo.entropy, KSG(algorithm=2), "no formula for entropy"),
        (xinfo.transfer_entropy, KSG(neighbors=299), "neighbors=299"),
        (xinfo.transfer_entropy, KSG(theiler=148), "theiler=148"),
        (xinfo.transfer_entropy, Kernel(theiler=298), "theiler=298"),
        (xinfo.mutual_information, Kernel(bias_correction=True), "transfer_entropy only"),
        (xinfo.entropy, Kernel(DATA[:2, 0] ** 2), "no value for 'c'"),
    ],
)
def test_calls_that_cannot_work_are_refused_before_computing(measure, estimator, message):
    with pytest.raises(InputError, match=message):
        measure(DATA.chunk(), estimator=estimator)


@pytest.mark.parametrize("estimator", [KSG(neighbors=298), KSG(theiler=147), Kernel(theiler=297)])
def test_the_last_calls_that_can_work_do(estimator):
    result = xinfo.transfer_entropy(DATA, source="a", target="b", estimator=estimator)
    assert np.isfinite(result.value)


def test_a_theiler_window_needs_time():
    with pytest.raises(InputError, match="no time dim"):
        xinfo.entropy(DATA.rename(time="subject"), dim="subject", estimator=KSG(theiler=1))
