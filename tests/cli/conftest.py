import shlex
from pathlib import Path

import pytest
import xarray as xr
from click.testing import CliRunner

from xinfo.cli import main

ROOT = Path(__file__).parents[2]


class Shell:
    """Runs the command line in this process, in an empty folder that holds eeg.nc."""

    def __call__(self, line, *more):
        outcome = CliRunner().invoke(main, [*shlex.split(line), *map(str, more)], prog_name="xinfo")
        assert outcome.exception is None or isinstance(outcome.exception, SystemExit)
        return outcome

    def prints(self, line, *more):
        outcome = self(line, *more)
        assert outcome.exit_code == 0, outcome.stderr
        return outcome.stdout

    def saves(self, line, *more):
        """The result without the record of its command, so as a Python call would give it."""
        self.prints(f"{line} -o saved.nc", *more)
        saved = xr.load_dataset("saved.nc")
        del saved.attrs["command"], saved.attrs["input"]
        return saved

    def refuses(self, line, *more):
        outcome = self(line, *more)
        assert outcome.exit_code != 0
        assert outcome.stderr.startswith("xinfo: error: ")
        assert outcome.stderr.count("\n") == 1
        assert "TRACEBACK" not in outcome.stderr
        return outcome.stderr


@pytest.fixture
def shell(tmp_path, monkeypatch):
    (tmp_path / "eeg.nc").write_bytes((ROOT / "data/eeg.nc").read_bytes())
    monkeypatch.chdir(tmp_path)
    return Shell()


@pytest.fixture
def eeg():
    return xr.load_dataset(ROOT / "data/eeg.nc")
