"""A command gives what the Python call with the same options gives."""

import html
import inspect
import json
import re
import shlex
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from scipy.io import loadmat

import xinfo
from xinfo.cli import main
from xinfo.measures import MEASURES

pytestmark = pytest.mark.filterwarnings("ignore::xinfo.DataWarning")

TE = "transfer-entropy eeg.nc --estimator gaussian"


@pytest.mark.parametrize("name", MEASURES)
def test_every_measure_has_a_command(shell, eeg, name):
    found = shell.saves(f"{name.replace('_', '-')} eeg.nc --estimator gaussian --units nats")
    xr.testing.assert_identical(
        found, getattr(xinfo, name)(eeg, estimator="gaussian", units="nats")
    )


@pytest.mark.parametrize(
    ("words", "options"),
    [
        ("--source F3 --target P3,P4", {"source": "F3", "target": ["P3", "P4"]}),
        (
            "--source F3:F4 --target Oz --target Cz",
            {"source": ["F3", "P3", "F4"], "target": ["Oz", "Cz"]},
        ),
        ("--source a=F3,F4 --source b=Cz", {"source": {"a": ["F3", "F4"], "b": ["Cz"]}}),
        ("--given ...", {"given": ...}),
        ("--given Cz --given-delay 20ms", {"given": "Cz", "given_delay": "20ms"}),
        ("--history 1:5:2 --delay 1,3", {"history": [1, 3, 5], "delay": [1, 3]}),
        ("--history bic", {"history": "bic"}),
        ("--window -0.1:0.3 --local", {"window": slice(-0.1, 0.3), "local": True}),
        ("--window 0: --dim trial", {"window": slice(0, None), "dim": "trial"}),
        ("--window 200ms --step 30", {"window": "200ms", "step": 30}),
        ("--bias-correction", {"estimator": xinfo.Gaussian(bias_correction=True)}),
        ("--estimator ordinal --order 2 --ordinal-step 2", {"estimator": xinfo.Ordinal(2, 2)}),
        (
            "--test trials --null-neighbors 4 --surrogates 19 --keep-null --rng 5",
            {
                "test": xinfo.nulls.Trials(neighbors=4),
                "surrogates": 19,
                "keep_null": True,
                "rng": 5,
            },
        ),
    ],
)
def test_options_mean_what_they_mean_in_python(shell, eeg, words, options):
    expected = xinfo.transfer_entropy(eeg, **{"estimator": "gaussian"} | options)
    xr.testing.assert_identical(shell.saves(f"{TE} {words}"), expected)


def test_an_option_of_an_estimator_picks_that_estimator(shell, eeg):
    for words, estimator in {
        "--bins 3": xinfo.Binned(bins=3),
        "--neighbors 6 --no-normalize": xinfo.KSG(neighbors=6, normalize=False),
    }.items():
        found = shell.saves(f"mutual-information eeg.nc --source F3 --target P3 {words}")
        expected = xinfo.mutual_information(eeg, source="F3", target="P3", estimator=estimator)
        xr.testing.assert_identical(found, expected)


def test_selecting(shell, eeg):
    words = "--channels Oz,F3:P3 --times 0:0.3 --select condition=task --select trial=4:"
    part = eeg.sel(channel=["Oz", "F3", "P3"], time=slice(0, 0.3), trial=slice(5, None, 2))
    expected = xinfo.transfer_entropy(part, estimator="gaussian")
    xr.testing.assert_identical(shell.saves(f"{TE} {words}"), expected)


def test_numbered_channels_of_a_bare_array(shell, eeg):
    np.save("x.npy", eeg.eeg.values)
    words = "--dims trial,channel,time --sampling-rate 100 --source 0 --target 1 --delay 20ms"
    found = shell.saves(f"transfer-entropy x.npy --estimator gaussian {words}")
    expected = xinfo.transfer_entropy(eeg, source="F3", target="P3", delay=2, estimator="gaussian")
    assert found.value == expected.value


def test_a_toml_file_gives_options_and_the_command_line_overrides_them(shell, eeg):
    Path("job.toml").write_text(
        """
        units = "nats"
        history = 5
        estimator = {name = "binned", bins = 3}
        [entropy]
        channel = "Cz"
        [transfer-entropy]
        source = {front = ["F3", "F4"]}
        target = ["P3"]
        source-history = [1, 2]
        window = [0, 0.5]
        local = true
        test = {name = "trials", neighbors = 4}
        surrogates = 19
        """,
        encoding="utf-8-sig",
    )
    expected = eeg.infodyn.transfer_entropy(
        units="nats",
        estimator=xinfo.Binned(bins=2),
        source={"front": ["F3", "F4"]},
        target=["P3"],
        source_history=[1, 2],
        window=slice(0, 0.5),
        test=xinfo.nulls.Trials(neighbors=4),
        surrogates=19,
    )
    words = "--config job.toml --history 1 --bins 2 --no-local"
    xr.testing.assert_identical(shell.saves(f"transfer-entropy eeg.nc {words}"), expected)


def test_without_an_output_the_links_are_printed(shell):
    printed = shell.prints(f"{TE} --history 2 --test trials --correction max")
    links = set(re.findall(r"^ *(\w+) +(\w+) +1 ", printed, re.MULTILINE))
    assert links == {("F3", "P3"), ("F4", "P4"), ("Cz", "Oz")}
    assert "and 60 more rows" in shell.prints(f"{TE} --window 30 --step 30")
    assert [path.name for path in Path().iterdir()] == ["eeg.nc"]


def test_the_suffix_picks_the_format(shell):
    pytest.importorskip("zarr")
    expected = shell.saves(TE).value
    for suffix in ("zarr", "csv", "mat"):
        assert shell.prints(f"{TE} -o te.{suffix}") == f"Wrote te.{suffix}\n"
    xr.testing.assert_equal(xr.open_zarr("te.zarr").value, expected)
    np.testing.assert_allclose(pd.read_csv("te.csv").value, expected.values.ravel())
    np.testing.assert_array_equal(loadmat("te.mat")["value"], expected)


def test_awkward_names_stay_text(shell, eeg):
    names = ["<script>", "=1+1", "$x$", "F3-A2", "Größe", "a,b:c"]
    pd.DataFrame(eeg.eeg[0].T, columns=names).to_csv("odd.csv", index=False)
    line = "transfer-entropy odd.csv --estimator gaussian"
    assert shell.saves(line).source.values.tolist() == names
    for name in names:
        assert shell.saves(line, "--source", name).source == name
    shell.prints(f"{line} -o te.csv --report te.html")
    assert pd.read_csv("te.csv").source.unique().tolist() == [n.replace("=", "'=") for n in names]
    page = Path("te.html").read_text(encoding="utf-8")
    assert "&lt;script&gt;" in page
    assert "<script>" not in page


def test_flags_are_summed_up_once(shell, eeg):
    eeg.eeg.loc[:, "Cz"] = 0
    eeg.to_netcdf("flat.nc")
    for output in ("", "-o te.nc", "-o te.csv"):
        told = shell(f"transfer-entropy flat.nc --estimator gaussian {output}").stderr
        assert told.startswith("xinfo: warning: ")
        assert told.count("- constant (10 of 30 cells)") == 1


@pytest.mark.parametrize("name", main.commands)
def test_help_has_examples_that_parse(shell, name):
    text = shell.prints(f"{name} --help").replace("\\\n", "")
    examples = re.findall(rf"^ +xinfo {name}(.*)", text, re.MULTILINE)
    assert examples
    for example in examples:
        main.commands[name].make_context(name, shlex.split(example))


def test_every_option_of_read_is_on_the_command_line():
    offered = {param.name for param in main.commands["entropy"].params}
    assert set(inspect.signature(xinfo.read).parameters) - offered == {"path"}


def test_version(shell):
    assert shell.prints("--version") == f"xinfo {xinfo.__version__}\n"


def test_the_command_line_replaces_an_estimator_and_adds_to_a_selection(shell, eeg):
    Path("job.toml").write_text(
        """
        estimator = {name = "ksg", neighbors = 8}
        select = {condition = "task", trial = "0:3"}
        [transfer-entropy]
        test = {name = "trials", neighbors = 4}
        correction = "max"
        """
    )
    changes = "--estimator gaussian --test none --correction none --select trial=0:19"
    found = shell.saves(f"transfer-entropy eeg.nc --config job.toml {changes}")
    kept = eeg.isel(trial=((eeg.condition == "task") & (eeg.trial <= 19)).values)
    xr.testing.assert_identical(found, kept.infodyn.transfer_entropy(estimator="gaussian"))


def test_a_selection_that_would_change_nothing_is_refused(shell, eeg):
    eeg.assign_coords(event_name=("event", ["T1", "T2"])).to_netcdf("events.nc")
    assert "use --events" in shell.refuses("entropy events.nc --select event_name=T1")


def test_a_padded_name_is_suggested_before_a_similar_one(shell, eeg):
    eeg.isel(channel=[0, 1]).assign_coords(channel=["Fc3.", "C3.."]).to_netcdf("padded.nc")
    assert "Did you mean 'C3..'?" in shell.refuses("entropy padded.nc --channels C3")


def test_a_result_records_its_command_and_input(shell):
    pytest.importorskip("matplotlib")
    Path("job.toml").write_text('select = {condition = "task"}')
    line = "entropy eeg.nc --estimator gaussian --times 0:0.3 --config job.toml -o '<b>.nc'"
    shell.prints(f"{line} --report page.html")
    attrs = xr.load_dataset("<b>.nc").attrs
    assert attrs["command"] == f"xinfo {line} --report page.html"
    assert json.loads(attrs["input"]) == {
        "files": ["eeg.nc"],
        "times": {"start": 0, "stop": 0.3},
        "select": [["condition", "task"]],
    }
    page = Path("page.html").read_text(encoding="utf-8")
    assert html.escape(attrs["command"]) in page
    assert html.escape('[["condition", "task"]]') in page
