"""Each tutorial runs, and shows what its text says that it shows."""

import ast
import re
import tempfile
from pathlib import Path

import matplotlib
import numpy as np
import pytest
from matplotlib import pyplot

import xinfo
from tests.shared import shared_file

pytestmark = pytest.mark.filterwarnings("ignore::xinfo.DataWarning", "ignore:.*non-interactive")

ROOT = Path(__file__).parents[2]
SCRIPTS = sorted((ROOT / "tutorials").glob("*.py"))


@pytest.fixture
def run(monkeypatch, tmp_path):
    """Runs a tutorial with other values for its constants, and gives its variables."""
    matplotlib.use("agg")
    monkeypatch.setattr(tempfile, "tempdir", str(tmp_path))

    def run_tutorial(number, figures, **constants):
        tree = ast.parse(SCRIPTS[number - 1].read_text(encoding="utf-8"))
        for node in tree.body:
            if isinstance(node, ast.Assign) and (name := ast.unparse(node.targets[0])) in constants:
                node.value = ast.parse(repr(constants.pop(name)), mode="eval").body
        assert not constants
        names = {"__name__": "__main__"}
        exec(compile(tree, SCRIPTS[number - 1], "exec"), names)
        assert len(pyplot.get_fignums()) == figures
        return names

    yield run_tutorial
    pyplot.close("all")


def links(result):
    table = result.infodyn.edges()
    return set(zip(table.source, table.target, strict=True))


@pytest.mark.parametrize("script", SCRIPTS, ids=lambda path: path.stem)
def test_only_the_public_interface_is_used(script):
    text = script.read_text(encoding="utf-8")
    assert set(re.findall(r"\bxinfo\.(\w+)", text)) <= set(xinfo.__all__)
    assert "from xinfo" not in text


def test_first_steps(run):
    found = run(1, figures=4)
    for name, bits in {"forward": 1, "backward": 0, "joint": 1, "conditional": 1}.items():
        assert found[name].value.item() == pytest.approx(bits, abs=0.01)
    for name in ("ksg", "pooled"):
        assert found[name].value.item() == pytest.approx(found["exact"], abs=0.05)
    assert found["coarse"].value < found["fine"].value
    assert links(found["tested"]) == {("x", "y")}


def test_schreiber(run):
    found = run(2, figures=2, STEPS=5000, COUPLINGS=[0.1, 0.5], PATH=None)
    assert found["alpha"] == pytest.approx(0.77, abs=0.03)
    assert (found["ulam"].value.sel(source=0, target=1) > 0.3).all()


def test_schreiber_with_the_heart_and_breath_file(run):
    path = shared_file("reference/data/SFI-heartRate_breathVol_bloodOx.txt")
    found = run(2, figures=4, STEPS=100, COUPLINGS=[0.1, 0.5], PATH=str(path))
    flow = found["flow"].value.sel(source="heart", target="breath")
    np.testing.assert_allclose(flow[[0, -1]], [2.7425253434, 0.0309939752], 0, 1e-6)
    assert (found["storage"].value.idxmax("history") == 2).all()


def test_rule_54(run):
    found = run(3, figures=4, CELLS=1000, STEPS=200)
    # A glider that moves right is bright along the diagonals that run down and to the right.
    for name, way in (("rightward", 1), ("leftward", -1)):
        bright = found[name].local > 1
        along, across = ((bright & bright.roll(time=2, cell=2 * n)).sum() for n in (way, -way))
        assert along > 3 * across


def test_interaction_lags(run):
    found = run(4, figures=3)
    assert list(found["scan"].infodyn.edges().delay) == [2, 5]
    assert list(found["symbolic"].infodyn.edges().delay) == [1, 5]
    assert list(found["te"].value.idxmax("delay")) == [1] * 6
    assert list(found["momentary"].value.idxmax("delay")) == [2, 2, 2, 1, 1, 1]


def test_null_distributions(run):
    rates = run(5, figures=3, RUNS=100)["rates"]
    assert (rates.loc["slow", ["chi2", "permute"]] > 35).all()
    # 12 of 100 is the 99.9% point of the binomial distribution at 5%.
    assert (rates.loc["slow", ["shift", "bartlett"]] <= 12).all()
    assert (rates.loc["white"] <= 12).all()
