"""The all-pairs paths against the general one, bit for bit."""

import numpy as np
import pytest

from tests.blocks import (
    CHI2,
    assert_cells_stand_alone,
    assert_same_outputs,
    run_fast,
    run_general,
    surrogate_plan,
)
from xinfo.estimators.binned import Binned
from xinfo.estimators.discrete import Discrete
from xinfo.estimators.ordinal import Ordinal
from xinfo.estimators.symbols import pairs
from xinfo.nulls import Permute, Shift, Trials

TESTS = {"chi2": CHI2, "shift": surrogate_plan(Shift()), "permute": surrogate_plan(Permute())}
LAGS = {
    "plain": {},
    "long": {"history": 3, "source_history": 2},
    "no past": {"history": 0, "delay": 0},
    "given": {"given": (4,), "tau": 2, "history": 2, "delay": 3},
}


def symbols(alphabets, shape=(1500,)):
    rng = np.random.default_rng(0)
    data = np.array([rng.integers(size, size=shape) for size in alphabets])
    data[1, ..., 1:] = np.where(rng.random(shape) < 0.4, data[0], data[1])[..., :-1] % alphabets[1]
    return data


@pytest.fixture(params=["bits", "histograms"])
def counter(request, monkeypatch):
    monkeypatch.setattr(pairs, "_MOST_CELLS_FOR_BITS", 10**5 * (request.param == "bits"))
    monkeypatch.setattr(pairs, "_FEWEST_SAMPLES_PER_CELL", 1e-3)


def check(data, estimator, **options):
    fast, left = run_fast(data, estimator, **options)
    assert not left
    assert_same_outputs(fast, run_general(data, estimator, **options))


@pytest.mark.parametrize("test", TESTS.values(), ids=TESTS)
@pytest.mark.parametrize("lags", LAGS.values(), ids=LAGS)
@pytest.mark.parametrize("alphabets", [(2, 2, 2, 2, 2), (3, 5, 1, 2, 3)], ids=["binary", "mixed"])
def test_equals_the_general_path(counter, test, lags, alphabets):
    check(symbols(alphabets), Discrete("miller_madow"), test=test, **lags)


@pytest.mark.parametrize("n_samples", [13, 63, 64, 65, 512, 513, 60_000])
def test_sets_that_end_anywhere_in_a_word(counter, n_samples):
    check(symbols((2, 3, 2), (n_samples + 1,)), Discrete(), test=TESTS["shift"])


@pytest.mark.parametrize("estimator", [Binned(3), Ordinal()], ids=repr)
def test_trials_of_continuous_data(counter, estimator):
    data = np.random.default_rng(0).standard_normal((3, 7, 45))
    check(data, estimator, test=surrogate_plan(Trials()))


def test_only_constant_sources(counter):
    check(symbols((1, 2, 2)), Discrete(), sources=[0], test=TESTS["shift"])


@pytest.mark.parametrize("test", TESTS.values(), ids=TESTS)
def test_large_alphabets_and_long_histories(test):
    check(symbols((400, 100, 2)), Discrete(), test=test, history=12, source_history=2)


@pytest.mark.parametrize("test", TESTS.values(), ids=TESTS)
def test_a_cell_does_not_depend_on_its_company(test):
    assert_cells_stand_alone(symbols((2, 2, 2, 3, 40)), Discrete(), test=test, history=2)


def test_the_workspace_changes_no_bit(counter, monkeypatch):
    monkeypatch.setattr(pairs, "_WORKSPACE_BYTES", 1000)
    check(symbols((2, 3, 2, 2)), Discrete(), test=TESTS["shift"])


@pytest.mark.parametrize("estimator", [Discrete(), Ordinal(2)], ids=repr)
def test_gaps_that_all_channels_share_or_one_has(counter, estimator):
    data = symbols((2, 3, 2, 2), (3, 300)).astype(float)
    data[0, 1, 50:60] = np.nan
    check(data, estimator, history=2)
    data[:, 1, 50:60] = data[:, 2, 200:] = np.nan
    check(data, estimator, history=2, given=(3,))
