"""Surrogate values against least squares and counting, done by hand."""

from itertools import permutations

import numpy as np
import pytest
from scipy.signal import lfilter

from tests.nulls.blocks import AIS, GAUSSIAN, MI, MULTI, TE, null_of, run
from xinfo.block import orders
from xinfo.estimators.discrete import Discrete
from xinfo.estimators.ksg import KSG
from xinfo.nulls import Blocks, Local, Permute, Shift, TrialBlocks, Trials


def noise(*shape):
    return lfilter([1], [1, -0.5], np.random.default_rng(0).normal(size=shape))


def unexplained(y, *columns):
    matrix = np.column_stack([np.ones_like(y), *columns])
    return y - matrix @ np.linalg.lstsq(matrix, y)[0]


def information(source, y, *given):
    return np.log(unexplained(y, *given).std() / unexplained(y, *source, *given).std())


def assert_same_values(actual, expected):
    np.testing.assert_allclose(np.sort(actual), np.sort(expected), rtol=1e-7, atol=1e-12)


@pytest.mark.parametrize("general", [False, True])
def test_a_shift_rotates_embedded_rows_or_their_residuals(general):
    x, y = noise(2, 42)
    x += y
    rows, now, past = np.array([x[1:-1], x[:-2]]), y[2:], y[1:-1]
    residuals = np.array([unexplained(row, past) for row in rows])
    null = null_of(
        TE, Shift(residual="both"), [x], [y], surrogates=99, source_history=2, general=general
    )
    for version, moved in zip(null, (rows, residuals), strict=True):
        expected = [information(np.roll(moved, s, axis=1), now, past) for s in range(1, 40)]
        assert_same_values(version[:39], expected)
        assert np.isnan(version[39:]).all()


def test_one_order_serves_all_sources():
    x, y = noise(2, 6, 30)
    null = run(MI, "trials", [x, 2 * x + 1], [y]).null
    np.testing.assert_allclose(null[0], null[1])


def test_storage_surrogates_are_embedded_after_the_shuffle():
    # Any order of 0, 0, 1 repeated has the same values, but not the same overlapping pairs.
    series = np.array([0.0, 0, 0, 1, 0, 0])
    null = null_of(AIS, "auto", [], [series], estimator=Discrete(), surrogates=60)[0]
    one_inside = 2 * (0.2 * np.log(5) + 0.8 * np.log(1.25)) - (
        0.4 * np.log(5) + 0.6 * np.log(5 / 3)
    )
    assert set(null.round(9)) == {0, round(one_inside, 9)}


def test_storage_surrogates_draw_only_on_their_window():
    series = noise(200)
    other = np.concatenate([100 * series[:99], series[99:]])
    null, same = (
        null_of(AIS, "auto", [], [one], window=range(100, 200)) for one in (series, other)
    )
    np.testing.assert_array_equal(null, same)


def test_each_channel_of_a_set_moves_on_its_own():
    common, *private = np.random.default_rng(0).normal(size=(4, 400))
    outputs = run(MULTI, "shift", [], [common + 0.3 * one for one in private])
    assert outputs.value[0, 0, 0] > 2
    assert np.median(outputs.null) < 0.01


def with_gaps(values):
    values = values.copy()
    values[..., 1, 20:] = values[..., 3, 7] = values[..., 4, :] = np.nan
    return values


@pytest.mark.parametrize("gaps", [False, True])
@pytest.mark.parametrize("estimator", [GAUSSIAN, Discrete()], ids=repr)
@pytest.mark.parametrize(
    ("measure", "test"),
    [(TE, null(residual="both")) for null in (Shift, Trials, TrialBlocks, Blocks, Permute, Local)]
    + [(AIS, "auto"), (MULTI, "trials")],
    ids=str,
)
def test_dividing_the_surrogates_changes_no_bit(measure, test, estimator, gaps, monkeypatch):
    series = noise(3, 6, 30) if estimator is GAUSSIAN else 1.0 * (noise(3, 6, 30) > 0)
    series = list(with_gaps(series) if gaps else series)
    roles = {TE: (series[:2], series[2:]), AIS: ([], series[:1]), MULTI: ([], series)}[measure]

    def null(numbers=None):
        return run(measure, test, *roles, estimator=estimator, numbers=numbers).null

    whole = null()
    assert np.isfinite(whole).all()
    np.testing.assert_array_equal(np.concatenate([null(range(17)), null(range(17, 19))], -1), whole)
    monkeypatch.setattr(orders, "BATCH_VALUES", 1000)
    np.testing.assert_array_equal(null(), whole)


def counted_information(x, y):
    joint = np.histogram2d(x, y, bins=[[0, 1, 2]] * 2)[0] / len(x)
    return np.sum(joint * np.log(joint / np.outer(joint.sum(1), joint.sum(0))))


def test_symbols_that_meet_a_gap_are_compared_with_the_unmoved_on_the_same_samples():
    x, y = 1.0 * (noise(2, 80) > 0)
    x[30:36] = np.nan
    present = ~np.isnan(x)
    value, expected = counted_information(x[present], y[present]), []
    for shift in range(1, 80):
        kept = present & np.roll(present, shift)
        moved, unmoved = (counted_information(one[kept], y[kept]) for one in (np.roll(x, shift), x))
        expected.append(value + moved - unmoved)
    null = null_of(MI, "shift", [x], [y], estimator=Discrete(), surrogates=79)
    assert_same_values(null[0], expected)


def test_gaps_leave_the_null_at_the_bias_of_the_observed_value():
    # Surrogates keep 60% of the samples, which alone would raise their mean by two thirds.
    rng = np.random.default_rng(0)
    values, means = [], []
    for _ in range(8):
        x, *targets = rng.normal(size=(61, 600))
        x[rng.random(600) < 0.4] = np.nan
        outputs = run(MI, "shift", [x], targets)
        values.append(outputs.value[0, 0, 0])
        means.append(outputs.null.mean())
    assert np.mean(means) == pytest.approx(np.mean(values), rel=0.15)


@pytest.mark.parametrize("estimator", [GAUSSIAN, Discrete()], ids=repr)
def test_rare_events_keep_their_ties_across_a_gap(estimator):
    x, y = np.zeros((2, 900))
    x[[100, 430, 700]] = y[[250, 510, 820]] = 1
    x[50] = np.nan
    outputs = run(MI, "shift", [x], [y], estimator=estimator, surrogates=99)
    assert np.mean(outputs.null >= outputs.value[0, 0, 0] * (1 - 1e-10)) > 0.9


def test_a_surrogate_with_too_few_samples_left_is_nan():
    x, y = noise(2, 4, 20)
    x[:2, 10:] = x[2:, :10] = np.nan
    null = null_of(MI, "trials", [x], [y], surrogates=23)[0]
    assert np.isnan(null).sum() == 4  # the orders that swap the early trials with the late


@pytest.mark.parametrize("general", [False, True])
def test_the_residual_trial_shuffle_fits_the_signals_without_their_response(general):
    x, y = noise(2, 4, 30) + 4 * np.sin(np.arange(30) / [[[3]], [[4]]])
    x += y

    def embedded(x, y):
        return x[:, :-1].ravel(), y[:, 1:].ravel(), y[:, :-1].ravel()

    source, now, past = embedded(x, y)
    value = information([source], now, past)
    source, now, past = embedded(x - x.mean(axis=0), y - y.mean(axis=0))
    residual = unexplained(source, past).reshape(4, -1)
    unmoved, *moved = (
        information([residual[list(order)].ravel()], now, past) for order in permutations(range(4))
    )
    both, alone, plain = (
        null_of(TE, Trials(residual=form), [x], [y], surrogates=23, general=general)
        for form in ("both", True, False)
    )
    assert_same_values(alone[0], value + np.array(moved) - unmoved)
    np.testing.assert_array_equal(both, [*plain, *alone])


# Jitter would make the trials differ.
@pytest.mark.parametrize("estimator", [GAUSSIAN, KSG(noise=0)], ids=repr)
def test_a_stimulus_that_is_the_same_in_all_trials_ties_with_its_surrogates(estimator):
    stimulus, y = np.tile(0.1 * noise(30), (6, 1)), noise(2, 6, 30)[1]
    outputs = run(TE, Trials(residual="both"), [stimulus], [y], estimator=estimator)
    plain, residual = outputs.null[0, 0, 0]
    np.testing.assert_allclose(plain, outputs.value.item(), atol=1e-12)
    assert np.isfinite(residual).all()  # so the larger p-value is 1, not NaN
