"""The values, sample counts, locals and p-values of JIDT, through the public calls."""

import json

import numpy as np
import pytest
import xarray as xr

import xinfo
from tests.shared import DATA, SHARED, shared_file

pytestmark = pytest.mark.filterwarnings("ignore::xinfo.DataWarning")

CLASSES = {name.lower(): name for name in xinfo.__all__ if name[0].isupper()}
OWN_CASES = json.loads((DATA / "cases.json").read_text())


def third_party_cases():
    path = SHARED / "reference" / "cases.json"
    if not path.exists():
        reason = "the cases on third-party data are not beside the project"
        return [pytest.param(None, marks=pytest.mark.skip(reason=reason))]
    own = {case["id"] for case in OWN_CASES}
    cases = json.loads(path.read_text())
    return [pytest.param(case, id=case["id"]) for case in cases if case["id"] not in own]


def run_case(case, path, **options):
    values = np.load(path) if path.suffix == ".npy" else np.loadtxt(path, comments="%")
    data = xr.DataArray(values, dims=("trial", "time", "channel")[-values.ndim :])
    data = data.isel(time=slice(*case.get("rows", [None])))
    settings = dict(case["estimator"])
    estimator = getattr(xinfo, CLASSES[settings.pop("name")])(**settings)
    measure = case["measure"].removeprefix("conditional_")
    if measure == "separable_information":
        options |= {"source": case["source"], "target": {"x": case["target"]}}
    elif "source" in case:
        options |= {"source": {"y": case["source"]}, "target": {"x": case["target"]}}
    else:
        options["channel"] = {"x": case["target"]}
    if "given" in case:
        options["given"] = case["given"]
    return getattr(xinfo, measure)(data, estimator=estimator, **case["params"], **options).squeeze()


def check_case(case, path, locals_path):
    result = run_case(case, path, local=True)
    assert float(result.value) == pytest.approx(case["value_bits"], abs=case["tolerance"])
    assert int(result.n_samples) == case["n_samples"]
    if "locals" in case:
        with np.load(locals_path) as stored:
            expected = stored[case["locals"]]
        np.testing.assert_allclose(result.local, expected, rtol=0, atol=case["tolerance"])
    # Without locals the fast paths run.
    result = run_case(case, path, **({"test": "chi2"} if "p_analytic" in case else {}))
    assert float(result.value) == pytest.approx(case["value_bits"], abs=case["tolerance"])
    if "p_analytic" in case:
        assert float(result.pvalue) == pytest.approx(case["p_analytic"], abs=1e-8)


@pytest.mark.parametrize("case", OWN_CASES, ids=lambda case: case["id"])
def test_case_on_simulated_data(case):
    check_case(case, DATA / case["data"], DATA / "locals.npz")


@pytest.mark.parametrize("case", third_party_cases())
def test_case_on_third_party_data(case):
    path = shared_file(f"reference/data/{case['data']}")
    check_case(case, path, shared_file("reference/locals.npz"))


@pytest.mark.parametrize(
    ("columns", "estimator", "bits"),
    [
        ([1], "gaussian", 0.24624325614134235),
        ([1, 2], "gaussian", 0.2951021302002587),
        ([1], xinfo.KSG(noise=0), 0.24613262214664197),
        ([1, 2], xinfo.KSG(noise=0), 0.31734378475144276),
    ],
)
@pytest.mark.parametrize("as_labels", [lambda x: x.astype(int), lambda x: x.astype(str)])
def test_information_between_a_label_and_numbers(columns, estimator, bits, as_labels):
    values = np.load(DATA / "mixed.npy")
    labels, numbers = as_labels(values[:, 0]), values[:, columns]
    for source, target in [(labels, numbers), (numbers, labels)]:
        result = xinfo.mutual_information(source=source, target=target, estimator=estimator)
        assert float(result.value) == pytest.approx(bits, abs=1e-8)
