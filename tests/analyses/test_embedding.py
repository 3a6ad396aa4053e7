"""``select_embedding`` against JIDT's choices, the measures themselves and least squares."""

import json
import warnings

import dask
import numpy as np
import pytest
import xarray as xr

import xinfo
from tests.shared import DATA
from tests.signals import ESTIMATORS, assert_same_numbers, chain, has_flag, suited_to

pytestmark = pytest.mark.filterwarnings("ignore::xinfo.DataWarning")

CRITERIA = ["ais", "ragwitz", "bic"]


def choices(result):
    return list(zip(result.history.values.tolist(), result.tau.values.tolist(), strict=True))


def memory(weights, **options):
    return xinfo.simulate.autoregressive_network([], channels=2, memory=weights, **options).signal


@pytest.mark.parametrize(
    ("criterion", "estimator", "of_jidt"),
    [
        ("ais", xinfo.KSG(noise=0), [(2, 1), (2, 1), (3, 1), (3, 1), (2, 2)]),
        ("ais", xinfo.Gaussian(bias_correction=True), [(2, 1), (3, 1), (4, 1), (5, 3), (4, 1)]),
        ("ragwitz", xinfo.KSG(noise=0), [(4, 3), (3, 3), (4, 1), (2, 3), (2, 2)]),
    ],
)
def test_the_choices_are_jidts(criterion, estimator, of_jidt):
    data = xr.DataArray(np.load(DATA / "coupled.npy"), dims=("time", "channel"))
    result = xinfo.select_embedding(
        data, criterion=criterion, estimator=estimator, max_history=5, max_tau=3
    )
    assert choices(result) == of_jidt


@pytest.mark.parametrize(
    ("asked", "corrected"), [("ksg", "ksg"), ("gaussian", xinfo.Gaussian(bias_correction=True))]
)
def test_the_score_is_corrected_storage_with_trials_gaps_and_a_window(asked, corrected):
    data = chain(trial=3)
    data[0, 1, 50:55] = np.nan
    shared = {"window": slice(0.03, 1.0), "units": "nats"}
    result = xinfo.select_embedding(data, estimator=asked, max_history=3, max_tau=2, **shared)
    storage = xinfo.active_information_storage(
        data, estimator=corrected, history=[1, 2, 3], tau=[1, 2], **shared
    )
    assert result.score.dims == ("channel", "candidate_history", "candidate_tau")
    assert result.score.attrs["units"] == "nats"
    np.testing.assert_allclose(result.score, storage.value, atol=1e-12)


@pytest.mark.parametrize("estimator", ["discrete", "binned", "kernel"])
def test_bias_does_not_pass_for_storage_in_noise(estimator):
    noise = suited_to(estimator, memory(0.0))
    scores = xinfo.select_embedding(noise, estimator=estimator, max_history=4).score
    plain = xinfo.active_information_storage(noise, estimator=estimator, history=4).value
    assert plain.min() > 0.1
    assert abs(scores).max() < 0.06


def test_ragwitz_is_the_error_of_the_nearest_pasts():
    series = chain().sel(channel="b")
    x = series.values
    columns = np.array([x[3:], x[2:-1], x[:-3]])
    now, *past = (columns - columns.mean(1, keepdims=True)) / columns.std(1, ddof=1, keepdims=True)
    distances = np.max([abs(row[:, None] - row) for row in past], axis=0)
    distances[abs(np.subtract.outer(*[np.arange(len(now))] * 2)) <= 2] = np.inf
    error = np.mean((now[distances.argsort(axis=1)[:, :3]].mean(axis=1) - now) ** 2)
    estimator = xinfo.KSG(neighbors=3, theiler=2)
    result = xinfo.select_embedding(
        series, criterion="ragwitz", estimator=estimator, max_history=2, max_tau=2
    )
    assert result.score.sel(candidate_history=2, candidate_tau=2) == pytest.approx(error)


@pytest.mark.parametrize(("window", "first", "stop"), [(None, 6, 120), (slice(0.2, 0.99), 20, 100)])
def test_bic_fits_every_candidate_to_the_same_samples(window, first, stop):
    series = chain().sel(channel="c")
    result = xinfo.select_embedding(
        series, criterion="bic", max_history=2, max_tau=5, window=window
    )
    x, n = series.values, stop - first
    for history, tau in np.ndindex(2, 5):
        lags = 1 + (tau + 1) * np.arange(history + 1)
        design = np.column_stack([np.ones(n), *(x[first - lag : stop - lag] for lag in lags)])
        share = np.linalg.lstsq(design, x[first:stop])[1][0] / (n * x[first:stop].var())
        expected = n * np.log(share) + len(lags) * np.log(n)
        assert result.score[history, tau] == pytest.approx(expected)


@pytest.mark.parametrize("estimator", ["gaussian", "discrete", "ordinal"])
def test_bic_agrees_with_the_history_option(estimator):
    data = suited_to(estimator, memory([0.3, 0.5], samples=3000))
    result = xinfo.select_embedding(data, criterion="bic", max_history=12, estimator=estimator)
    transfer = xinfo.transfer_entropy(data, history="bic", estimator=estimator)
    np.testing.assert_array_equal(result.history, transfer.history)


def test_bic_finds_the_spacing_despite_gaps():
    data = memory([0.3, 0, 0, 0.4], samples=3000)
    data[:, ::41] = np.nan
    assert choices(xinfo.select_embedding(data, criterion="bic", max_tau=4)) == [(2, 3)] * 2


def test_a_choice_at_the_limit_warns_and_is_flagged():
    data = memory([0.2, 0.2, 0.4])
    with pytest.warns(xinfo.DataWarning, match="limit of the search for 0, 1.*max_history=2"):
        short = xinfo.select_embedding(data, criterion="bic", max_history=2)
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        ample = xinfo.select_embedding(data, criterion="bic")
    assert has_flag(short, "short_history").all()
    assert choices(ample) == [(3, 1)] * 2


@pytest.mark.parametrize("criterion", CRITERIA)
def test_channels_without_a_score_are_flagged_and_can_be_passed_on(criterion):
    data = chain()
    clean = xinfo.select_embedding(data, criterion=criterion, max_history=3)
    data[0], data[1] = 7.0, np.nan
    with pytest.warns(xinfo.DataWarning, match="history and tau are 1"):
        result = xinfo.select_embedding(data, criterion=criterion, max_history=3)
    assert has_flag(result, "constant").values.tolist() == [True, False, False, False]
    assert has_flag(result, "too_few_samples").values.tolist() == [False, True, False, False]
    assert result.score[:2].isnull().all()
    assert_same_numbers(*(one.isel(channel=[2, 3]) for one in (result, clean)))
    transfer = xinfo.transfer_entropy(data, history=result.history, tau=result.tau)
    assert transfer.value.sel(source="c", target="d") > 0


@pytest.mark.parametrize("estimator", ESTIMATORS)
def test_looped_and_chunked_input_gives_each_subject_its_own_choice(estimator):
    def refuse(*args, **kwargs):
        raise AssertionError("values were read")

    data = suited_to(estimator, chain(n_channels=2, subject=2, trial=2))
    options = {"estimator": estimator, "max_history": 3, "max_tau": 2}
    with dask.config.set(scheduler=refuse):
        lazy = xinfo.select_embedding(data.chunk(subject=1, time=50), **options)
    result, alone = lazy.compute(), xinfo.select_embedding(data[1], **options)
    assert_same_numbers(result.isel(subject=1), alone)
    storage, of_one = (
        xinfo.active_information_storage(x, history=by.history, tau=by.tau, estimator=estimator)
        for x, by in ((data, lazy), (data[1], alone))
    )
    np.testing.assert_array_equal(storage.value[1], of_one.value)


def test_the_result_is_saved_drawn_and_described(tmp_path):
    result = chain().infodyn.select_embedding(channel={"ab": ["a", "b"], "c": ["c"]}, max_tau=2)
    result.infodyn.save(tmp_path / "embedding.nc")
    xr.testing.assert_identical(xr.load_dataset(tmp_path / "embedding.nc"), result)
    assert result.infodyn.plot().lines
    assert json.loads(result.attrs["settings"])["max_history"] == 8


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"criterion": "aic"}, "criterion='aic'"),
        ({"max_history": 0}, "max_history=0"),
        ({"max_tau": [1, 2]}, "single number"),
        ({"max_history": 200}, "too short for max_history=200"),
        ({"window": 30}, "no time course"),
        ({"criterion": "ragwitz", "estimator": "gaussian"}, "nearest neighbours"),
        ({"criterion": "bic", "units": "nats"}, "applies to"),
    ],
)
def test_bad_options_are_explained(options, message):
    with pytest.raises(xinfo.InputError, match=message):
        xinfo.select_embedding(chain(), **options)
