"""``infer_network`` on systems whose links are known."""

import json

import dask
import numpy as np
import pytest
import xarray as xr

import xinfo
from tests.shared import shared_file
from tests.signals import ESTIMATORS, assert_same_numbers, chain, has_flag, suited_to
from xinfo.simulate import autoregressive_network, evoked_trials, nonlinear_network

pytestmark = pytest.mark.filterwarnings("ignore::xinfo.DataWarning")

FORK = [("a", "b", 1, 0.6), ("b", "c", 2, 0.6), ("a", "d", 3, 0.6), ("a", "d", 1, -0.4)]


def gaussian(data, **options):
    return xinfo.infer_network(data, estimator="gaussian", **options)


def links(result):
    return {(row.source, row.target): row.lags for row in result.infodyn.edges().itertuples()}


@pytest.mark.parametrize("trials", [None, 3, 12])
def test_direct_links_are_found_with_their_lags(trials):
    data = autoregressive_network(FORK, trials=trials, samples=1800 // (trials or 1))
    result = gaussian(data, alpha=0.02)
    assert links(result) == {("a", "b"): (1,), ("b", "c"): (2,), ("a", "d"): (1, 3)}
    assert result.selected.sel(source="a", target="a").values.tolist() == [1, 0, 0, 0, 0]
    pairwise = xinfo.transfer_entropy(data, delay=3, estimator="gaussian", test="auto")
    assert pairwise.pvalue.sel(source="a", target="c") < 0.02


def test_the_variables_agree_with_each_other():
    result = gaussian(autoregressive_network(FORK), max_history=2, delay=[3, 1, 7])
    others = result.source != result.target
    assert result.selected.dims == ("source", "target", "lag")
    assert result.lag.values.tolist() == [1, 2, 3, 7]
    assert not result.selected.sel(lag=2).where(others, False).any()
    for same in result.pvalue <= 0.05, result.value > 0, result.selected.any("lag") & others:
        np.testing.assert_array_equal(same, result.linked)
    np.testing.assert_array_equal(result.value.notnull(), others)
    np.testing.assert_array_equal(has_flag(result, "self"), ~others)


def test_the_value_is_the_gain_of_a_regression_on_the_selected_lags():
    data = autoregressive_network([("a", "c", 1, 0.4), ("a", "c", 3, 0.4), ("b", "c", 2, 0.4)])
    result = gaussian(data, target="c", units="nats")
    signal = data.signal.sel(channel=result.source).values
    now = data.signal.sel(channel="c").values[5:]

    def misfit(selected):
        lagged = [signal[row, 4 - at : -1 - at] for row, at in np.argwhere(selected.values)]
        return np.linalg.lstsq(np.column_stack([np.ones(len(now)), *lagged]), now)[1][0]

    for source in "ab":
        gain = misfit(result.selected & (result.source != source)) / misfit(result.selected)
        assert result.value.sel(source=source) == pytest.approx(np.log(gain) / 2)
        assert result.n_samples.sel(source=source) == len(now)


def test_a_source_that_only_summed_up_two_others_is_pruned():
    a, b, blur, noise = np.random.default_rng(0).normal(size=(4, 2000))
    data = xr.Dataset(
        {
            name: ("time", values)
            for name, values in {
                "a": a, "b": b, "sum": a + b + 0.5 * blur, "y": np.roll(a + b, 1) + noise,
            }.items()
        }
    )  # fmt: skip
    pairwise = xinfo.transfer_entropy(data, target="y", estimator="gaussian").value
    assert pairwise.idxmax() == "sum"
    assert set(links(gaussian(data, target="y"))) == {("a", "y"), ("b", "y")}


def test_ksg_finds_the_nonlinear_links_and_not_the_common_driver():
    data = nonlinear_network(samples=500, trials=3)
    options = {"target": ["x2", "x3"], "max_history": 2, "delay": [1, 2, 3], "surrogates": 39}
    assert links(xinfo.infer_network(data, **options)) == {("x1", "x2"): (2,), ("x1", "x3"): (3,)}
    pairwise = xinfo.transfer_entropy(data, source="x2", target="x3", test="shift", surrogates=39)
    assert pairwise.pvalue < 0.05


def test_a_random_network_is_recovered():
    data = autoregressive_network(channels=20, in_degree=2, samples=3000)
    linked = gaussian(data).linked
    right = (linked & data.true_link).sum()
    assert right / linked.sum() >= 0.95
    assert right / data.true_link.sum() >= 0.95


def test_one_link_among_many_channels_survives_the_correction():
    # Benjamini and Hochberg's threshold is 0.05 / 30, and these 400 samples have 76 shifts.
    data = autoregressive_network([(3, 7, 2, 0.4)], channels=30, samples=400)
    assert links(gaussian(data))[3, 7] == (2,)
    assert links(gaussian(data, delay=range(1, 9), rng=1))[3, 7] == (2,)


def test_eight_trials_can_reach_the_least_p_value():
    data = autoregressive_network([(3, 7, 2, 0.8)], channels=12, trials=8, samples=60)
    assert gaussian(data).pvalue.sel(source=3, target=7) == 1 / 200


def test_slow_unlinked_channels_seldom_give_any_link():
    data = autoregressive_network([], channels=6, memory=0.9, samples=300, trials=40)
    result = gaussian(data, dim="time", max_history=1, delay=[1, 2], surrogates=99)
    assert result.pvalue.count() > 0.8 * 40 * 30
    # 2 are expected, and 11 without the correction over targets.
    assert result.linked.any(["source", "target"]).sum() <= 5


@pytest.mark.parametrize(("estimator", "trials"), [("gaussian", 3), ("gaussian", 20), ("ksg", 3)])
def test_an_evoked_response_is_not_a_link(estimator, trials):
    data = evoked_trials([("F3", "P3", 1, 0.8)], channels=3, trials=trials, response=4, rhythm=0)
    options = {"estimator": estimator, "max_history": 2, "delay": [1, 2], "surrogates": 99}
    assert set(links(xinfo.infer_network(data, **options))) == {("F3", "P3")}


@pytest.mark.parametrize("estimator", ESTIMATORS)
def test_every_estimator_with_trials_and_gaps(estimator):
    data = autoregressive_network([("a", "b", 2, 1.5)], memory=0, trials=8, samples=60).signal
    data[0, :, 50:], data[3, 0, 20] = np.nan, np.nan
    options = {"max_history": 1, "delay": [1, 2], "surrogates": 39}
    result = xinfo.infer_network(suited_to(estimator, data), estimator=estimator, **options)
    assert 2 in links(result)["a", "b"]
    assert result.pvalue.count() == 2


@pytest.mark.parametrize("estimator", ["gaussian", "ksg", "binned"])
def test_chunks_scheduler_and_channel_order_change_nothing(estimator):
    def refuse(*args, **kwargs):
        raise AssertionError("values were read")

    data = chain(n_channels=3, n_times=200, subject=2)
    options = {"estimator": estimator, "max_history": 2, "delay": [1, 2], "surrogates": 39}
    result = xinfo.infer_network(data, **options)
    with dask.config.set(scheduler=refuse):
        lazy = xinfo.infer_network(data[:, ::-1].T.chunk(channel=1, time=70), **options)
    reordered = lazy.compute(scheduler="synchronous").sel(source=list("abc"), target=list("abc"))
    assert result.linked.any()
    assert_same_numbers(reordered, result)
    assert_same_numbers(xinfo.infer_network(data[1], **options), result.isel(subject=1))


@pytest.mark.parametrize("estimator", ["gaussian", "ksg"])
def test_flat_and_empty_channels_are_unknown_and_leave_the_rest_alone(estimator):
    data = chain(n_times=300)
    options = {"estimator": estimator, "max_history": 1, "delay": [1, 2], "surrogates": 39}
    data[2], data[3] = 1.0, np.nan
    with pytest.warns(xinfo.DataWarning, match="constant"):
        result = xinfo.infer_network(data, **options)
    for name, flag in ("c", "constant"), ("d", "too_few_samples"):
        for cell in result.sel(source=name, target="b"), result.sel(source="a", target=name):
            assert has_flag(cell, flag)
            assert cell.value.isnull() & cell.pvalue.isnull() & ~cell.linked
    sound = result.isel(source=[0, 1], target=[0, 1])
    assert sound.linked[0, 1]
    assert_same_numbers(sound, xinfo.infer_network(data[:2], **options))


def test_copies_are_unknown_rather_than_unlinked_or_linked_at_a_wrong_lag():
    data = chain(n_times=500)
    data[2], data[3] = data[0], data[0].roll(time=2)
    result = gaussian(data)
    assert result.linked.sel(source="a", target="b")
    for cell in result.sel(source="c", target="b"), result.sel(source="a", target="d"):
        assert has_flag(cell, "singular")
        assert cell.value.isnull() & ~cell.selected.any()


def test_random_walks_are_untestable():
    walks = chain(n_channels=2, n_times=400).cumsum("time").cumsum("time")
    cell = gaussian(walks).sel(source="a", target="b")
    assert has_flag(cell, "untestable")
    assert cell.pvalue.isnull()


def test_groups_durations_a_window_and_no_own_past():
    groups = {"ab": ["a", "b"], "c": ["c"]}
    result = gaussian(
        chain(n_times=400),
        source=groups,
        target=groups,
        max_history=0,
        delay="10ms",
        window=slice(1, 2.995),
    )
    assert result.linked.sel(source="ab", target="c")
    assert result.n_samples.sel(source="ab", target="c") == 200
    assert not result.selected.sel(source="c", target="c").any()


def test_the_result_is_saved_drawn_and_reported(tmp_path):
    result = gaussian(chain(n_times=400).assign_coords(x=("channel", [0.0, 1, 2, 3])))
    for name in "network.nc", "network.csv", "network.mat":
        result.infodyn.save(tmp_path / name)
    xr.testing.assert_identical(xr.load_dataset(tmp_path / "network.nc"), result)
    assert {"source_x", "target_x"} <= set(result.coords)
    assert set(result.infodyn.to_networkx().edges) == {("a", "b"), ("b", "c"), ("c", "d")}
    assert result.infodyn.plot().patches
    result.infodyn.report(tmp_path / "network.html")
    assert "xinfo.infer_network(" in (tmp_path / "network.html").read_text()
    assert json.loads(result.attrs["settings"])["test"] == "shift"


def test_real_fmri_has_fewer_direct_links_than_pairwise_ones():
    data = xr.load_dataset(shared_file("recordings/fmri_rois.nc"))
    regions = data.sel(channel=data.channel_type == "roi")
    result = gaussian(regions)
    pairwise = xinfo.transfer_entropy(regions, estimator="gaussian", history=5, test="auto")
    assert result.pvalue.count() == 28 * 27
    assert 0 < result.linked.sum() < (pairwise.pvalue < 0.05).sum()


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"alpha": 0}, "alpha=0"),
        ({"alpha": 0.001}, "needs 999 surrogates"),
        ({"surrogates": 10}, "Raise surrogates="),
        ({"window": slice(0.1, 0.2)}, "has no more here"),
        ({"window": 50}, "no time course"),
        ({"delay": []}, "one or more"),
        ({"delay": [-1]}, "at least 0"),
        ({"delay": xr.DataArray([1] * 4, {"channel": list("abcd")})}, "for every source"),
        ({"max_history": [1, 2]}, "single number"),
        ({"max_history": 500}, "too short for max_history=500"),
        ({"test": "bartlett"}, "only with surrogates"),
        ({"source": "a", "target": "a"}, "two or more channels"),
    ],
)
def test_bad_options_are_explained(options, message):
    with pytest.raises(xinfo.InputError, match=message):
        gaussian(chain(), **options)


def test_baselines_of_a_few_trials_make_no_links():
    rng = np.random.default_rng(0)
    values = rng.normal(size=(40, 3, 3, 200)) + 2 * rng.normal(size=(40, 3, 3, 1))
    values[:, 0, 0, 150:] = np.nan
    data = xr.DataArray(values, dims=("run", "trial", "channel", "time"))
    found = gaussian(data, max_history=2, delay=[1, 2], surrogates=39)
    assert found.linked.any(["source", "target"]).sum() <= 5
