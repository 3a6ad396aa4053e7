"""Every measure with every estimator."""

import numpy as np
import pytest
import xarray as xr

import xinfo
from tests.signals import ESTIMATORS, chain, has_flag, suited_to
from xinfo.measures import MEASURES

pytestmark = pytest.mark.filterwarnings("ignore::xinfo.DataWarning")

ENTROPIES = ("entropy", "entropy_rate")
INFORMATIONS = [name for name in MEASURES if name not in ENTROPIES]
CONTINUOUS = ["gaussian", "copula", "kernel", "ksg"]
SETS = ("multi_information", "dual_total_correlation", "o_information", "s_information")


def joint_selection(measure):
    if measure in SETS:
        return {"channel": {"all": ["a", "b", "c", "d"], "three": ["a", "b", "d"]}}
    if measure in ("mutual_information", "transfer_entropy", "separable_information"):
        return {"source": {"ab": ["a", "b"]}, "target": {"cd": ["c", "d"], "c": ["c"]}}
    return {"channel": {"ab": ["a", "b"], "c": ["c"]}}


@pytest.mark.parametrize("estimator", ESTIMATORS)
@pytest.mark.parametrize("measure", MEASURES)
def test_locals_of_joint_variables_average_to_the_value_over_trials_and_gaps(measure, estimator):
    data = chain(trial=3)
    data[0, 2, 40:44] = data[1, :, 100:] = np.nan
    call = getattr(suited_to(estimator, data).infodyn, measure)
    result = call(estimator=estimator, local=True, units="nats", **joint_selection(measure))
    assert np.isfinite(result.value).all()
    xr.testing.assert_equal(result.local.count(["trial", "time"]), result.n_samples)
    assert result.local.isel(trial=1, time=slice(100, None)).isnull().all()
    mean = result.local.mean(["trial", "time"])
    if measure in ENTROPIES and estimator in ("gaussian", "copula"):
        mean += np.array([2, 1]) / (2 * result.n_samples)  # the covariance has ddof = 1
    np.testing.assert_allclose(mean, result.value, atol=1e-10)
    in_bits = call(estimator=estimator, **joint_selection(measure))
    np.testing.assert_allclose(in_bits.value * np.log(2), result.value, atol=1e-10)


@pytest.mark.parametrize("estimator", ESTIMATORS)
@pytest.mark.parametrize("measure", INFORMATIONS)
def test_scale_and_offset_change_no_information(measure, estimator):
    data = suited_to(estimator, chain(n_times=200))
    units = xr.DataArray([1e-6, 1e-13, 1, 3e4], dims="channel")
    offsets = xr.DataArray([0.02, 0, 1e5, -1e6], dims="channel")
    plain, rescaled = (
        getattr(xinfo, measure)(one, estimator=estimator) for one in (data, data * units + offsets)
    )
    np.testing.assert_allclose(rescaled.value, plain.value, atol=1e-8)


@pytest.mark.parametrize("estimator", ESTIMATORS)
@pytest.mark.parametrize("measure", MEASURES)
def test_integers_give_what_the_same_floats_give(measure, estimator):
    counts = (suited_to(estimator, chain()) * 3000).round().astype(np.int16)
    as_integers, as_floats = (
        getattr(xinfo, measure)(one, estimator=estimator) for one in (counts, counts.astype(float))
    )
    xr.testing.assert_equal(as_integers, as_floats)


@pytest.mark.parametrize("estimator", CONTINUOUS)
@pytest.mark.parametrize("measure", ["mutual_information", "transfer_entropy"])
@pytest.mark.parametrize(("fill", "flag"), [(0.1, "constant"), (np.nan, "too_few_samples")])
def test_a_flat_or_empty_channel_spoils_only_its_own_cells(measure, estimator, fill, flag):
    data, good = chain(), ["a", "b", "d"]
    data.loc[{"channel": "c"}] = fill
    options = {"estimator": estimator, "test": "shift", "surrogates": 19, "correction": "max"}
    result = getattr(xinfo, measure)(data, **options)
    for cells in (result.sel(source="c", target=good), result.sel(source=good, target="c")):
        assert has_flag(cells, flag).all()
        assert cells[["value", "pvalue", "pvalue_corrected"]].isnull().to_dataarray().all()
    alone = getattr(xinfo, measure)(data.sel(channel=good), **options)
    xr.testing.assert_equal(result.sel(source=good, target=good), alone)


@pytest.mark.parametrize("estimator", ["gaussian", "copula", "ksg"])
def test_a_copied_channel_is_singular(estimator):
    data = chain()
    data.loc[{"channel": "d"}] = data.sel(channel="a")
    result = data.infodyn.mutual_information(estimator=estimator, test="permute", surrogates=19)
    copy = result.sel(source="a", target="d")
    assert has_flag(copy, "singular")
    assert np.isnan(copy.value)
    assert np.isnan(copy.pvalue)
    assert int(has_flag(result, "singular").sum()) == 2


def test_more_columns_than_samples_gives_no_number():
    result = chain(n_times=20).infodyn.transfer_entropy(
        history=12, estimator="gaussian", test="chi2"
    )
    assert result.value.isnull().all()
    assert result.pvalue.isnull().all()
    assert (result.flags != 0).all()


def test_constant_symbols_give_zero():
    symbols = np.random.default_rng(0).integers(2, size=100)
    result = xinfo.transfer_entropy(source=np.zeros(100, int), target=symbols, test="permute")
    assert float(result.value) == pytest.approx(0, abs=1e-12)
    assert float(result.pvalue) == 1


@pytest.mark.parametrize("estimator", ESTIMATORS)
def test_infinity_is_missing_and_flagged(estimator):
    infinite, missing = (suited_to(estimator, chain()) for _ in range(2))
    infinite[0, 50], missing[0, 50] = -np.inf, np.nan
    result = infinite.infodyn.transfer_entropy(estimator=estimator)
    xr.testing.assert_equal(
        result.value, missing.infodyn.transfer_entropy(estimator=estimator).value
    )
    uses_it = (result.source == "a") != (result.target == "a")
    assert (has_flag(result, "infinite") == uses_it).all()


@pytest.mark.parametrize("estimator", ["discrete", "gaussian"])
def test_set_measures_and_separable_information_are_their_sums(estimator):
    data = suited_to(estimator, chain(n_times=400))

    def value(measure, **options):
        return getattr(xinfo, measure)(data, estimator=estimator, **options).value

    labels = list(data.channel.values)
    joint = value("entropy", channel={"all": labels}).item()
    total = value("entropy").sum() - joint
    dual = joint - value("entropy", given=...).sum()
    for measure, expected in zip(SETS, (total, dual, total - dual, total + dual), strict=True):
        assert float(value(measure)) == pytest.approx(float(expected), abs=1e-10)
    transfer = value("transfer_entropy", history=2).sum("source")
    storage = value("active_information_storage", history=2)
    np.testing.assert_allclose(
        value("separable_information", history=2), transfer.values + storage.values
    )
