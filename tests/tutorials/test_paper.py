"""The published demonstrations, against the values that JIDT 1.6.1 gives for them."""

import json

import numpy as np
import pytest
import xarray as xr
from numpy.testing import assert_allclose
from scipy import stats

import xinfo
from tests.shared import DATA, shared_file

pytestmark = pytest.mark.filterwarnings("ignore::xinfo.DataWarning")

PAPER = json.loads((DATA / "demonstrations.json").read_text())
LATTICE = ("time", "cell")


def test_tent_map_lattice():
    known = PAPER["tent_map"]
    values = []
    for couplings in np.reshape(known["coupling"], (2, -1)):  # in halves, to spare memory
        ring = xinfo.simulate.map_lattice("tent", coupling=couplings, samples=100_000)
        bits = (ring.signal >= 0.5).rename(channel="cell")
        del ring
        values.extend(bits.infodyn.transfer_entropy(source=bits.roll(cell=1), dim=LATTICE).value)
    errors = (np.array(values) - known["te_mean"]) / known["te_sd_between_runs"]
    # A new run against the mean and spread of five follows Student's t, whose 99.5% point is 4.6.
    assert np.abs(errors).max() < 4.6 * np.sqrt(1 + 1 / 5)
    shape = np.square(known["coupling"]) / np.log(2)
    alpha = np.sqrt(np.dot(values, shape) / shape.dot(shape))
    assert alpha == pytest.approx(
        known["alpha"], abs=3 * np.std(known["alpha_of_each_run"], ddof=1)
    )


def test_ulam_map_lattice():
    known = PAPER["ulam_map"]
    ring = xinfo.simulate.map_lattice("ulam", coupling=known["coupling"], trials=5)
    pair = ring.signal.sel(channel=[0, 1])
    kernel = xinfo.Kernel(width=0.3, normalize=False, theiler=99)
    te = pair.infodyn.transfer_entropy(estimator=kernel, dim="time").value
    # At a fixed point a map is flat, which JIDT reports as 0 and xinfo as undefined.
    is_flat = (pair == pair.isel(time=0)).all("time").any("channel")
    te = te.where(~(is_flat & te.isnull()), 0)
    for name, source, target in (("te_forward", 0, 1), ("te_backward", 1, 0)):
        ours = te.sel(source=source, target=target).transpose("coupling", "trial").values
        theirs = np.array(known[name])
        chaotic = theirs.any(axis=1)
        assert_allclose(ours[~chaotic], 0, 0, 5e-5)
        assert stats.ttest_ind(ours[chaotic], theirs[chaotic], axis=1).pvalue.min() > 0.001
        assert ours.std(axis=1).max() < 3 * theirs.std(axis=1).max()


@pytest.fixture(scope="module")
def sleeper():
    path = shared_file("reference/data/SFI-heartRate_breathVol_bloodOx.txt")
    rows = np.loadtxt(path, comments="%")[2349:3550, :2]
    return xr.DataArray(rows, {"channel": ["heart", "breath"]}, ("time", "channel"))


@pytest.mark.parametrize("form", ["plain", "bias_corrected"])
def test_heart_and_breath_transfer(sleeper, form):
    known = PAPER["heart_breath_kernel_te"]
    for index, width in enumerate(known["width"]):
        kernel = xinfo.Kernel(width, theiler=99, bias_correction=form == "bias_corrected")
        te = sleeper.infodyn.transfer_entropy(estimator=kernel).value
        for direction, values in known[form].items():
            assert_allclose(te.loc[tuple(direction.split("_to_"))], values[index], 0, 1e-6)


@pytest.mark.parametrize("algorithm", [1, 2])
@pytest.mark.parametrize("form", ["noise", "no_noise"])
def test_heart_and_breath_storage_peaks_at_history_two(sleeper, algorithm, form):
    estimator = xinfo.KSG(algorithm=algorithm, noise=1e-8 * (form == "noise"))
    storage = sleeper.infodyn.active_information_storage(history=range(1, 16), estimator=estimator)
    for channel in ("heart", "breath"):
        known = PAPER["heart_breath_ksg_ais"][f"{channel}_algorithm_{algorithm}"]
        curve = storage.value.sel(channel=channel)
        assert curve.idxmax() == 2
        if form == "noise":  # one run against the mean of three
            tolerance = 3 * known["largest_sd_with_noise"] * np.sqrt(1 + 1 / 3)
        else:  # the data are quantised, so rounding decides ties
            tolerance = known["rounding_shift"]
        assert_allclose(curve, known[form], 0, tolerance + 5e-5)  # both are stored to four places


@pytest.mark.parametrize("known", PAPER["eca_rule_54"]["runs"], ids=lambda run: str(run["cells"]))
def test_rule_54(known):
    first_row = np.load(DATA / "eca_first_row.npy").ravel()[: known["cells"]]
    cells = xinfo.simulate.cellular_automaton(
        54, first_row=first_row, samples=known["steps"]
    ).signal
    left, right = cells.roll(cell=1), cells.roll(cell=-1)
    calls = {
        "active_information_storage": (xinfo.active_information_storage, {}),
        "entropy_rate": (xinfo.entropy_rate, {}),
        "te_right": (xinfo.transfer_entropy, {"source": left}),
        "te_left": (xinfo.transfer_entropy, {"source": right}),
        "separable_information": (xinfo.separable_information, {"source": [left, right]}),
    }
    for name, (measure, sources) in calls.items():
        result = measure(cells, **sources, history=16, dim=LATTICE, local=True)
        found = [result.value, result.local.min(), result.local.max()]
        expected = [known[name][key] for key in ("mean", "local_min", "local_max")]
        assert_allclose(found, expected, 0, 1e-8, err_msg=name)
        assert result.n_samples == known["n_samples"]


def test_source_memory_misleads_momentary_transfer_but_not_transfer_entropy():
    known = PAPER["lags_source_memory"]
    data = xinfo.simulate.source_memory(noise=known["noise"], samples=1_000_000)
    for delay in (1, 2):
        link = {"source": "x", "target": "y", "delay": delay}
        te = data.infodyn.transfer_entropy(**link)
        momentary = data.infodyn.transfer_entropy(**link, given="x", given_delay=delay + 1)
        # The binary entropy of a million flips has an SD of at most 0.001, here and in JIDT's run.
        assert_allclose(te.value, known[f"te_delay_{delay}"], 0, 0.004)
        assert_allclose(momentary.value, known[f"mit_delay_{delay}"], 0, 0.004)


def test_coupled_logistic_maps_peak_at_the_true_delay_in_every_run():
    known = PAPER["lags_coupled_logistic"]
    runs = xinfo.simulate.coupled_logistic_maps(trials=100)
    te = runs.infodyn.transfer_entropy(source="x", target="y", delay=known["delay"], dim="time")
    assert (te.value.idxmax("delay") == 2).sum() == known["runs_peaking_at_2"]
    spread = np.array(known["te_sd_between_runs"])
    errors = (te.value.mean("trial") - known["te_mean"]) / (spread * np.sqrt(2 / 100))
    assert abs(errors).max() < 3.5
    assert_allclose(te.value.std("trial", ddof=1), spread, rtol=0.35)


def test_the_stored_run_of_the_logistic_maps():
    known = PAPER["lags_coupled_logistic"]
    x, y = np.loadtxt(shared_file("reference/data/coupledLogisticMapXY.txt"), comments="%").T
    te = xinfo.transfer_entropy(
        source=x, target=y, delay=known["delay"], estimator=xinfo.KSG(noise=0)
    )
    assert_allclose(te.value, known["stored_run"], 0, 1e-6)


@pytest.mark.parametrize("known", PAPER["embedding_choice"]["choices"])
def test_embedding_choice(known):
    options = dict(known["estimator"])
    estimator = {"ksg": xinfo.KSG, "gaussian": xinfo.Gaussian}[options.pop("name")](**options)
    data = xr.DataArray(np.load(DATA / "coupled.npy"), dims=("time", "channel"))
    chosen = data.infodyn.select_embedding(
        criterion=known["criterion"].removeprefix("max_"),
        max_history=5,
        max_tau=3,
        estimator=estimator,
    )
    found = np.column_stack([chosen.history, chosen.tau])
    assert found.tolist() == known["history_and_tau_of_each_channel"]


@pytest.mark.parametrize("known", PAPER["mixed_mutual_information"]["values"])
def test_mutual_information_with_a_label(known):
    table = np.load(DATA / "mixed.npy")
    pair = {"source": table[:, 0].astype(int), "target": table[:, known["continuous"]]}
    for name, estimator in (("ksg_ross", xinfo.KSG(noise=0)), ("gaussian", xinfo.Gaussian())):
        value = xinfo.mutual_information(**pair, estimator=estimator).value
        assert_allclose(value, known[name], 0, 1e-8)
